"""Random fractions with terms of all sizes, over balls and intervals and by every algorithm."""

import warnings
from random import Random

from sage.rings.complex_arb import ComplexBallField
from sage.rings.complex_interval_field import ComplexIntervalField
from sage.rings.real_arb import RealBallField
from sage.rings.real_mpfi import RealIntervalField

import sage_sparseinterp as ssi

from .sage_names import QQ

FIELDS = [ComplexBallField, ComplexIntervalField, RealBallField, RealIntervalField]
FOR_FRACTIONS = [None, None, "cuyt_lee", "kaltofen_yang"]
FOR_POLYNOMIALS = ["prony", "pencil", "qd"]


def random_side(rng, smallest):
    powers = rng.sample([(i, j) for i in range(4) for j in range(4 - i)], rng.randint(1, 3))
    sizes = [0, *(rng.choice([0, rng.randint(0, smallest)]) for _ in powers[1:])]
    terms = [(QQ(rng.randint(1, 9)) / 7 / 10**size, *own) for size, own in zip(sizes, powers)]
    return lambda x, y: sum(c * x**i * y**j for c, i, j in terms)


def enclosure_trial(seed):
    """Return "right" or "refused"; raise if a result does not overlap its box at a new point."""
    rng = Random(seed)
    bits = rng.choice([53, 100, 200])
    field = rng.choice(FIELDS)(bits)
    top, bottom = (random_side(rng, bits // 3) for _ in range(2))
    algorithm = rng.choice(FOR_FRACTIONS + FOR_POLYNOMIALS)
    options = {"algorithm": algorithm, "seed": seed}
    if algorithm:
        options |= {"degree_bound": 3, "term_bound": 4}
    is_polynomial = algorithm in FOR_POLYNOMIALS
    box = top if is_polynomial else lambda x, y: top(x, y) / bottom(x, y)
    call = ssi.interpolate_polynomial if is_polynomial else ssi.interpolate_rational
    try:
        with warnings.catch_warnings(action="ignore"):
            found = call(box, field["x, y"], **options)
    except ssi.InterpolationError:
        return "refused"
    for _ in range(3):
        point = [field(QQ(rng.randint(1, 80)) / 16) for _ in range(2)]
        assert found(*point).overlaps(box(*point))
    return "right"
