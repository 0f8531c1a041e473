"""The front door for sparsest fractions and shifts, and for the zero test."""

import numpy as np
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.structure.element import parent

from ..algebra.numbers import Numbers, is_numeric
from ..algebra.rings import Target
from ..aliases import Box, Pair, Polynomial, Ring, Scalar, Unchecked, Value
from ..methods.numeric.fit.noise import Noise
from ..methods.numeric.results.formulas import largest_error, values_at
from ..methods.numeric.results.shifts import shifted
from ..methods.supersparse import fractions, gks
from ..methods.supersparse.shifts import sparsify
from ..methods.supersparse.zero import vanishes
from ..options import Options, check_name
from ..report import Report
from .frame import run, shaped_in, target_in, target_of, tower_of
from .interpolate import interpolate_rational
from .solvers import checked

_GKS = "grigoriev_karpinski_singer"
_NOT_FOR_SPARSEST = (
    "error_rate noise factors polynomial_algorithm domain digits series form primes shift "
    "base_point threshold"
)
# The error that a shift adds is measured at so many of the probes.
_MEASURED = 20


def sparsest_fraction(box: Box, ring: Ring, term_bound: Unchecked, **options: Unchecked) -> Value:
    r"""
    Return the numerator and the denominator with the fewest terms in all, whatever their degree.

    INPUT:

    - ``box`` -- a box with one scalar as its value, which takes elements of any ``GF(p)``
    - ``ring`` -- a polynomial ring over ``QQ`` or ``ZZ``. For exponents beyond Sage's multivariate
      rings, a univariate one with ``sparse=True`` or a tower of those, innermost variable first
    - ``term_bound`` -- the most terms on each side; at most 16, since the search is exponential
    - ``options`` -- such as ``seed``, ``workers`` and ``full_output``; ``help(sage_sparseinterp)``
      has them all.
      ``algorithm="grigoriev_karpinski_singer"`` runs that
      paper's algorithm, for a bound of at most 2, at rational points

    OUTPUT: a pair of elements of ``ring`` that is not cancelled. Over ``QQ`` the denominator's
    leading coefficient is 1. Where several pairs have the fewest terms, any may be returned.

    The pair is checked on fresh probes. That no sparser one exists rests on a random search, which
    misses one with a chance of a few percent at worst, and far less if it is much sparser.

    EXAMPLES::

        sage: from sage_sparseinterp import sparsest_fraction
        sage: R.<x> = PolynomialRing(QQ, sparse=True)
        sage: sparsest_fraction(lambda x: sum(x^k for k in range(100)), R, 2)
        (x^100 - 1, x - 1)
        sage: S.<y> = PolynomialRing(R, sparse=True)
        sage: sparsest_fraction(lambda x, y: (x^(2^40) - y^(2^40))/(x - y), S, 2)
        (y^1099511627776 - x^1099511627776, y - x)
    """
    tower = tower_of(box, ring)
    target = target_in(tower)
    settings = Options.from_keywords({**options, "term_bound": term_bound})
    check_name("algorithm", settings.algorithm, [_GKS], target.base)
    limit = gks.TERM_LIMIT if settings.algorithm else fractions.TERM_LIMIT
    if target.field is not QQ or tower.has_units:
        raise TypeError(
            f"sparsest_fraction needs a polynomial ring over QQ or ZZ, not {target.ring}"
        )
    if settings.term_bound is None or settings.term_bound > limit:
        raise ValueError(
            f"term_bound must be at most {limit} for algorithm={settings.algorithm!r}, since the "
            f"search is exponential in it, not {term_bound}"
        )
    if settings.algorithm and (target.variables > gks.VARIABLE_LIMIT or settings.modular):
        raise ValueError(
            f"{_GKS!r} takes at most {gks.VARIABLE_LIMIT} variables, and rational points"
        )
    settings.refuse("sparsest_fraction", _NOT_FOR_SPARSEST)
    if settings.algorithm:
        algorithm = gks.grigoriev_karpinski_singer
    else:
        algorithm = fractions.sparsest

    def finish(top: Polynomial, bottom: Polynomial, *, primitive: bool) -> Pair:
        if target.ring is tower.ring:
            return target.pair(top, bottom, primitive=primitive)
        top, bottom = target.pair(top, bottom, primitive=primitive, integral=tower.base is ZZ)
        one = target.polynomials.one()
        return tower.element(top, one), tower.element(bottom, one)

    solve = checked(algorithm, finish)
    return run(box, target, settings, solve, shaped_in(tower.ring), look=not settings.algorithm)


def sparsest_shift(box: Box, ring: Ring = None, **options: Unchecked) -> Value:
    r"""
    Return ``(shift, g)`` with ``box(x) = g(x - shift)`` and few terms in ``g``.

    INPUT: as for :func:`interpolate_rational`, with one scalar as the value, and no balls or
    intervals

    OUTPUT: a tuple with one element of the base field for each variable; and a polynomial, or a
    fraction in lowest terms. With ``full_output=True``, that pair and a report.

    In one variable no shift in the base field leaves fewer terms, numerator and denominator
    counted together. In several, each variable is shifted in turn for as long as that helps: ``g``
    never has more terms than the box's own formula, but a shift that helps only if two variables
    move at once is missed. The formula is recovered first, so the probes are those of its terms
    before the shift.

    EXAMPLES::

        sage: from sage_sparseinterp import sparsest_shift
        sage: R.<x> = QQ[]
        sage: sparsest_shift(lambda x: (x - 3)^20 + 5*(x - 3)^7 + 1, R)
        ((3,), x^20 + 5*x^7 + 1)
        sage: S.<x, y> = QQ[]
        sage: sparsest_shift(lambda x, y: (x + 1)^5/((y - 2)^4 + x + 1), S)
        ((-1, 2), x^5/(y^4 + x))

    In floating point, a term counts as zero if it is within the noise::

        sage: shift, g = sparsest_shift(lambda x: (x - 0.3)^9 + 2*(x - 0.3)^2 + 1, RDF["x"])
        sage: shift, g.exponents()  # abs tol 1e-9
        ((0.3,), [0, 2, 9])
    """
    target = target_of(box, ring)
    inexact = is_numeric(target.field)
    settings = Options.from_keywords(options)
    if not tower_of(box, ring).is_plain or (inexact and Numbers(target.field).encloses):
        raise TypeError(
            "sparsest_shift needs a polynomial ring over an exact field or floating point, not "
            f"{target.ring}"
        )
    if settings.form:
        raise ValueError("a shifted formula is always multiplied out: leave out form")
    keywords = {**options, "full_output": True}
    fraction, report = interpolate_rational(box, target.polynomials, **keywords)
    if parent(fraction) is not target.polynomials.fraction_field():
        raise TypeError("sparsest_shift needs a box whose value is one scalar")
    sides = fraction.numerator(), fraction.denominator()
    if inexact:
        shift, moved = _shift_inexactly(sides, target, settings, report)
    else:
        shift, moved = sparsify(sides)
    g = target.fraction(*moved)
    if g.denominator().is_unit():
        g = g.numerator() if inexact else target.ring(g)
    if settings.full_output:
        return ((tuple(shift), g), report)
    return (tuple(shift), g)


def _shift_inexactly(
    sides: Pair, target: Target, options: Options, report: Report
) -> tuple[list[Scalar], Pair]:
    (fitted,) = report._curves
    numbers = Numbers(target.field)
    noise = Noise(options.noise, numbers.floor, 0, is_complex=bool(fitted.points.imag.any()))
    with np.errstate(all="ignore"):
        shift, moved = shifted(sides, fitted, noise, target)
    points = [tuple(map(numbers.ball, point)) for point in fitted.points[:_MEASURED].tolist()]
    before = values_at(sides, target, numbers, points)
    points = [tuple(x - numbers.ball(s) for x, s in zip(point, shift)) for point in points]
    # The terms that were dropped add to the error.
    report.residual = (report.residual or 0) + largest_error(moved, target, numbers, points, before)
    return shift, moved


def is_zero(
    box: Box,
    ring: Ring = None,
    *,
    term_bound: Unchecked = None,
    degree_bound: Unchecked = None,
    seed: Unchecked = None,
) -> bool:
    r"""
    Return whether the box is zero wherever it has a value; all of its scalars, if it has several.

    INPUT:

    - ``box``, ``ring`` -- as for :func:`interpolate_rational`, with an exact ring
    - ``term_bound`` -- a bound on the terms of numerator and of denominator
    - ``degree_bound`` -- a bound on the numerator's total degree; 10,000 if it is left out
    - ``seed`` -- fixes the random points

    The answer ``False`` is certain. Over ``QQ`` with ``term_bound`` so is ``True``, by the test of
    Grigoriev, Karpinski and Singer at the points `(2^j, 3^j, 5^j, \ldots)`. Otherwise the points
    are random, and a box within the degree bound that is not zero passes with a chance below
    `2^{-30}`.

    EXAMPLES::

        sage: from sage_sparseinterp import is_zero
        sage: R.<x, y> = QQ[]
        sage: is_zero(lambda x, y: 1/(x - y) - 1/(x + y) - 2*y/(x^2 - y^2), R)
        True
        sage: is_zero(lambda x, y: (x - 2)*(y - 9), R, term_bound=4)
        False
    """
    target = target_of(box, ring)
    keywords = {"term_bound": term_bound, "degree_bound": degree_bound, "seed": seed}
    settings = Options.from_keywords(keywords)
    if not target.field.is_exact():
        raise TypeError(f"is_zero needs an exact ring, not one over {target.base}")
    return run(box, target, settings, vanishes, look=not settings.term_bound)
