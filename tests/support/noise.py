"""Noisy boxes, drawn as in the experiments of Kaltofen and Yang, and the error of a result."""

from math import prod
from random import Random

import numpy as np
from sage.rings.real_double import RDF

from sage_sparseinterp import InterpolationError, interpolate_rational
from sage_sparseinterp.algebra.rings import exponent_tuple

from .formulas import random_polynomial
from .sage_names import QQ, PolynomialRing


def coprime_pair(rng, variables, degrees, terms):
    """Return two coprime polynomials with coefficients from -5 to 5."""
    ring = PolynomialRing(QQ, variables, "x")
    while True:
        top, bottom = (random_polynomial(ring, rng, *side, 5) for side in zip(terms, degrees))
        if top.gcd(bottom).is_constant():
            return top, bottom


class NoisyBox:
    """Each value is multiplied by 1 + r exp(i phi), with r uniform in a range.

    The range is that of the outliers at a share of the points. Close points share that fate.
    """

    def __init__(self, top, bottom, noise, rate=0, outliers=(1, 2)):
        self._sides = [terms_of(side) for side in (top, bottom)]
        self._arrays = [(np.array(list(s)), np.array(list(s.values()))) for s in self._sides]
        self._noise, self._rate, self._outliers, self.lies = noise, rate, outliers, set()

    def __call__(self, *point):
        at = np.array(list(map(complex, point)))
        top, bottom = ((at**exponents).prod(axis=1) @ values for exponents, values in self._arrays)
        wrong = Random(np.round(np.log(at), 3).tobytes()).random() < self._rate
        self.lies.update([point] * wrong)
        rng = Random(at.tobytes())
        size = rng.uniform(*(self._outliers if wrong else self._noise))
        return complex(top / bottom * (1 + size * np.exp(2j * np.pi * rng.random())))


def terms_of(polynomial):
    return {exponent_tuple(key): complex(c) for key, c in polynomial.dict().items()}


def squared_error(result, top, bottom):
    """Return the relative squared error under the best scalar; None if the terms differ."""
    sides = (
        (result.numerator(), result.denominator())
        if result.parent().is_field()
        else (result, result.parent().one())
    )
    found, true = ([terms_of(side) for side in pair] for pair in (sides, (top, bottom)))
    if any(set(a) != set(b) for a, b in zip(found, true)):
        return None
    ours, theirs = (
        np.array([s[key] for s, t in zip(pair, true) for key in t]) for pair in (found, true)
    )
    scaled = ours * np.vdot(ours, theirs) / np.vdot(ours, ours)
    return float(np.linalg.norm(scaled - theirs) ** 2 / np.linalg.norm(theirs) ** 2)


def _sides(f):
    return [terms_of(f.numerator()), terms_of(f.denominator())]


def _same_sides(found, true, tolerance):
    if any(a.keys() != b.keys() for a, b in zip(found, true)):
        return False
    ratios = [a[e] / b[e] for a, b in zip(found, true) for e in a]
    return all(abs(ratio / ratios[0] - 1) < tolerance for ratio in ratios)


def same_terms(found, true, tolerance=1e-6):
    """Tell whether two fractions have the same terms, and each coefficient to a tolerance."""
    return _same_sides(_sides(found), _sides(true), tolerance)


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


def scaled_outcome(seed, with_domain):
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
    return "found" if _same_sides(_sides(f), sides, 1e-4) else "wrong", report.probes
