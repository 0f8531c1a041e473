"""Boxes that lie: noise and outliers beside the papers' tables, wrong exact values, enclosures."""

from math import inf
from random import Random
from statistics import geometric_mean, median

from sage.rings.complex_arb import CBF
from sage.rings.complex_double import CDF

from sage_sparseinterp import InterpolationError, interpolate_rational
from sage_sparseinterp.algebra.rings import exponent_tuple
from tests.support.fast_box import FractionBox
from tests.support.formulas import Liar, box_of, proportional, ring_over
from tests.support.noise import NoisyBox, coprime_pair, squared_error
from tests.support.processes import isolated
from tests.support.sage_names import QQ, PolynomialRing

from .families import SHAPES, random_sides
from .measure import Table, measure, medians, peak_megabytes, timed, yardstick
from .noisy_tables import CUYT_LEE, CUYT_LEE_EXAMPLE, KALTOFEN_YANG

INSTANCES = 10


def run_row(row, first_seed, **options):
    """Return each instance's probes, engine time and error; no error if it is wrong."""
    runs, unit = [], yardstick()
    for seed in range(first_seed, first_seed + INSTANCES):
        top, bottom = coprime_pair(Random(f"{row} {seed}"), row.variables, row.degrees, row.terms)
        if row is CUYT_LEE_EXAMPLE:
            x, y, z = top.parent().gens()
            top, bottom = x**4 + 3 * y**5 + z**2, 2 * x * y * z**2 + 3 * y
        rate = 1 / row.one_in if row.one_in else 0
        box = NoisyBox(top, bottom, row.noise, rate, row.outliers)

        def attempt(plain, seed=seed, rate=rate):
            ring = PolynomialRing(CDF, row.variables, "x")
            try:
                return interpolate_rational(
                    plain,
                    ring,
                    degree_bound=row.bounds,
                    noise=row.noise[1],
                    error_rate=rate,
                    seed=seed,
                    **options,
                )
            except InterpolationError:
                return None

        result, plain, engine = timed(attempt, box)
        runs.append(
            (
                plain.probes,
                engine / unit,
                None if result is None else squared_error(result, top, bottom),
                result is None,
            )
        )
    return runs, peak_megabytes()


def _print(title, rows, arguments, options=lambda row: {}):
    columns = "right", "refused", "probes", "paper", "error", "paper", "engine", "MB"
    table, ratios, total = (
        Table(f"{title}: medians of {INSTANCES} instances", "row", *columns),
        [],
        0,
    )
    for number, row in rows:
        if arguments.only and not any(part in f"{title} row {number}." for part in arguments.only):
            continue
        runs, megabytes = isolated(
            lambda row=row: run_row(row, arguments.first_seed, **options(row))
        )
        probes, engine, errors, refused = zip(*runs)
        right, error = (
            sum(e is not None for e in errors),
            median(inf if e is None else e for e in errors),
        )
        table.row(
            str(number),
            right,
            sum(refused),
            round(median(probes)),
            row.probes,
            error,
            row.error,
            median(engine),
            round(megabytes),
        )
        ratios.append((median(probes) / row.probes, error / (row.error or 1)))
        total += right
    if ratios and rows[0][1].error:
        probes, error = map(geometric_mean, zip(*ratios))
        print(
            f"Right: {total} of {INSTANCES * len(ratios)}. "
            f"Over the paper's, geometric mean: probes {probes:.2f}, error {error:.2g}"
        )
    return True


def run(arguments):
    outcomes = [
        _print(f"Default, {name}", list(enumerate(rows, 1)), arguments)
        for name, rows in KALTOFEN_YANG.items()
    ]
    return all(outcomes)


def run_named(arguments):
    rows = [*enumerate(CUYT_LEE, 1), ("example", CUYT_LEE_EXAMPLE)]
    _print(
        "cuyt_lee, Figure 2",
        rows,
        arguments,
        lambda row: {"algorithm": "cuyt_lee", "term_bound": max(row.terms)},
    )
    for name, table in KALTOFEN_YANG.items():
        _print(
            f"kaltofen_yang, {name}",
            list(enumerate(table, 1)),
            arguments,
            lambda _: {"algorithm": "kaltofen_yang"},
        )
    return True


def run_liar(rate, seed):
    top, bottom = random_sides(SHAPES["sparse, 10 variables"], seed)
    liar = Liar(FractionBox(top, bottom), rate, lambda value, rng: value + rng.randrange(1, 2**60))
    result, cost = measure(interpolate_rational, liar, top.parent(), error_rate=rate, seed=seed)
    cost.right = proportional(result, top, bottom)
    return cost


def run_exact(arguments):
    title = f"Wrong values, 400 terms in 10 variables: medians of {arguments.seeds} instances"
    table, costs = Table(title, "rate", "probes", "ratio", "engine", "right"), []
    for rate in (0, 0.05, 1 / 3):
        costs.append(
            cost := medians([isolated(run_liar, rate, seed) for seed in range(arguments.seeds)])
        )
        table.row(
            f"{rate:.2f}", cost.probes, cost.probes / costs[0].probes, cost.engine, cost.right
        )
    return all(cost.right for cost in costs)


def enclosure_bits(seed):
    """Return the good bits of the worst coefficient; None unless all the true ones are inside."""
    rng = Random(seed)
    variables = rng.randint(1, 3)
    top, bottom = coprime_pair(
        rng,
        variables,
        [rng.randint(1, 6) for _ in range(2)],
        [rng.randint(1, 4), rng.randint(2, 4)],
    )
    result = interpolate_rational(
        box_of(top, bottom), ring_over(CBF, top.parent().variable_names())[0], seed=seed
    )
    bits = []
    for found, true in ((result.numerator(), top), (result.denominator(), bottom)):
        found = {exponent_tuple(key): c for key, c in found.dict().items()}
        true = {tuple(key): c / bottom.lc() for key, c in true.dict().items()}
        if set(found) != set(true) or not all(
            found[key].contains_exact(QQ(c)) for key, c in true.items()
        ):
            return None
        bits += [min(c.accuracy(), 53) for c in found.values()]
    return min(bits)


def run_enclosures(arguments):
    bits = isolated(lambda: list(map(enclosure_bits, range(1000))))
    inside = [b for b in bits if b is not None]
    print(
        f"\nEnclosures at 53 bits: inside in {len(inside)} of {len(bits)}; "
        f"good bits: median {median(inside)}, least {min(inside)}"
    )
    return len(inside) == len(bits)
