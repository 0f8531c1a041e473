"""Random fractions in units from 10^-12 to 10^12, with and without their domain."""

from collections import Counter
from math import prod
from random import Random
from statistics import median

from sage.rings.real_double import RDF

from sage_sparseinterp import InterpolationError, interpolate_rational

from ..noise import coprime_pair, terms_of
from ..sage_names import PolynomialRing
from .measure import Table, isolated


def scaled_case(seed):
    """Return the terms of both sides in the variables' own units, and those units."""
    rng = Random(f"units {seed}")
    variables = rng.randint(1, 3)
    degrees, terms = [rng.randint(1, 5) for _ in range(2)], [rng.randint(1, 4), rng.randint(2, 4)]
    units = [10 ** rng.uniform(-12, 12) for _ in range(variables)]
    sides = [
        {e: c.real / prod(map(pow, units, e)) for e, c in terms_of(side).items()}
        for side in coprime_pair(rng, variables, degrees, terms)
    ]
    return sides, units


def outcome(seed, with_domain):
    sides, units = scaled_case(seed)

    def box(*point):
        point = list(map(complex if not with_domain else float, point))
        top, bottom = (sum(c * prod(map(pow, point, e)) for e, c in s.items()) for s in sides)
        return top / bottom

    domain = [(unit / 10, unit * 10) for unit in units] if with_domain else None
    ring = PolynomialRing(RDF, len(units), "x")
    try:
        f, report = interpolate_rational(box, ring, domain=domain, seed=seed, full_output=True)
    except InterpolationError:
        return "refused", None
    found = [terms_of(f.numerator()), terms_of(f.denominator())]
    if any(a.keys() != b.keys() for a, b in zip(found, sides)):
        return "wrong", report.probes
    ratios = [a[e] / b[e] for a, b in zip(found, sides) for e in a]
    right = all(abs(ratio / ratios[0] - 1) < 1e-4 for ratio in ratios)
    return "found" if right else "wrong", report.probes


def run(arguments):
    seeds = range(arguments.first_seed, arguments.first_seed + (arguments.count or 1000))
    table, wrong = Table("Fractions in real units", "", "found", "refused", "wrong", "probes"), []
    for name, with_domain in ("no domain", False), ("domain", True):
        runs = isolated(lambda w=with_domain: [outcome(seed, w) for seed in seeds])
        counts = Counter(kind for kind, _ in runs)
        probes = round(median(probes for _, probes in runs if probes))
        table.row(name, counts["found"], counts["refused"], counts["wrong"], probes)
        wrong += [(name, seed) for seed, (kind, _) in zip(seeds, runs) if kind == "wrong"]
    if wrong:
        print("Wrong:", wrong)
    return not wrong
