"""The solver for an inexact ring: its algorithm, its bounds and its part of the report."""

from collections.abc import Callable
from functools import partial
from math import log2

import numpy as np
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.rings.real_mpfr import RealField

from ..algebra.rings import Target
from ..algebra.scalars import is_missing
from ..aliases import Array, Formula, Pair, Point, Row, Scalar, Value
from ..core.problem import Problem
from ..errors import BoundTooSmall, InterpolationError, NoValues, Unlucky
from ..methods.numeric.check.regions import warn_of_misfit
from ..methods.numeric.engine import Algorithm, Engine, Outcome
from ..methods.numeric.fit.equations import Data
from ..methods.numeric.fit.support import Support
from ..methods.numeric.output import Output
from ..methods.numeric.papers.polynomials import discover_polynomial
from ..methods.numeric.results.enclosures import enclosing, require_overlap
from ..methods.numeric.results.formulas import curve_of, largest_error, polynomials
from ..methods.numeric.results.rationals import exact_sides
from ..methods.numeric.sparse.discovery import discover
from ..options import Options
from ..plots import MOST_CURVES
from .algorithms import Choice

# The default adds probes by itself, so another attempt seldom helps it.
_DEFAULT_ATTEMPTS = 3
# Fewer digits tell no rational from another.
_FEWEST_DIGITS = 4
#: The errors of more digits underflow in doubles.
MOST_DIGITS = 280
# An enclosure is also held against the box at points so many times larger and smaller: in all
# the variables, and in each alone.
_FURTHER = 64.0


def with_digits(target: Target, options: Options) -> Target:
    """Return the ring of as many bits in which a box for ``digits`` is fitted."""
    assert options.digits is not None
    if target.field is not QQ:
        raise ValueError(f"digits needs a ring over QQ, not one over {target.base}")
    if not _FEWEST_DIGITS <= options.digits <= MOST_DIGITS:
        raise ValueError(
            f"digits must be from {_FEWEST_DIGITS} to {MOST_DIGITS}, not {options.digits}"
        )
    if options.series or options.prime_bits:
        raise ValueError("digits goes with neither series nor prime_bits")
    field = RealField(int(options.digits * log2(10)))
    return Target(PolynomialRing(field, target.variables, target.names))


def numeric_solver(
    choice: Choice,
    target: Target,
    options: Options,
    finish: Callable[..., Value],
    exact: Target | None = None,
) -> Callable[[Problem], list[Formula]]:
    """Return the solver for the chosen algorithm. With ``digits`` its results lie in ``exact``."""
    if options.modular or options.factors:
        raise ValueError(f"modular=True and factors need an exact ring, not one over {target.base}")
    named, scheme = choice
    algorithm: Algorithm
    if named is None:
        algorithm = discover
    elif scheme is None:
        algorithm = named.function
    elif scheme is named:
        algorithm = partial(discover_polynomial, scheme=named.function)
    else:
        algorithm = partial(named.function, scheme=scheme.function)
    return partial(_solve, algorithm=algorithm, finish=finish, exact=exact)


def _solve(
    problem: Problem, algorithm: Algorithm, finish: Callable[..., Value], exact: Target | None
) -> list[Formula]:
    try:
        with np.errstate(all="ignore"):
            outcomes = Engine(problem, algorithm).run()
            for outcome in outcomes:
                _check_bounds(problem.options, outcome.fit.support)
    except NoValues:
        raise
    except (Unlucky, BoundTooSmall) as error:
        # Terms that noise has made up can pass a bound too.
        last = algorithm is discover and problem.failures + 1 >= _DEFAULT_ATTEMPTS
        if exact:
            advice = f". With digits={problem.options.digits}, the box must have that many"
        else:
            advice = ""
        failure = InterpolationError if last else Unlucky
        raise failure(str(error) + advice) from None
    report = problem.report
    report.residual = 0.0
    report.noise = 0.0
    report._residuals = []
    report._curves = []
    return [finish(*_formula(outcome, exact)) for outcome in outcomes]


def _check_bounds(options: Options, support: Support) -> None:
    options.check_degrees(support.degrees, np.ptp(support.exponents, axis=0))
    if options.term_bound and max(map(len, support.sides)) > options.term_bound:
        raise BoundTooSmall("term_bound")


def _further_values(output: Output) -> list[tuple[Point, Scalar]]:
    """Return the box's own values at points of other sizes, where a small term may show."""
    probes = output.probes
    if probes.is_bounded or output.options.error_rate:
        return []

    def ask() -> list[tuple[Point, Row]]:
        rng = np.random.default_rng(output.problem.prober.check_rng.getrandbits(64))
        together = np.array([1, -1, 1, 0, -1])[:, None] * np.ones(probes.variables)
        alone = np.eye(probes.variables)
        sizes = _FURTHER ** np.vstack([together, alone, -alone])
        # The fit may have been made far from 1, where the user is likely to call the result.
        sizes[2:] /= probes.scales
        points = probes.at(rng.random(sizes.shape)) * sizes
        with output.problem.prober.aside("check"):
            return list(map(probes.risk_scalars, points))

    known = ((point, row[output.index]) for point, row in probes.shared("further", ask) if row)
    return [(point, scalar) for point, scalar in known if not is_missing(scalar)]


def _formula(outcome: Outcome, exact: Target | None) -> Pair:
    """Return an output in the user's ring, and add it to the report."""
    output, fit, fitted, fresh = outcome
    problem = output.problem
    probes = output.probes
    report = output.problem.report
    target = exact or problem.target
    numbers = probes.numbers

    def samples(rows: Array) -> tuple[list[Point], list[Scalar]]:
        points = [probes.arguments[row] for row in rows]
        return points, [probes.scalars[row][output.index] for row in rows]

    if exact and output.options.digits:
        sides = exact_sides(fit, probes.scales, exact, output.options.digits)
    else:
        sides = polynomials(fit, probes.scales, target, numbers, *samples(fitted))
    if numbers.encloses:
        points, scalars = samples(fresh)
        for point, scalar in _further_values(output):
            points.append(point)
            scalars.append(scalar)
        require_overlap(sides, target, numbers, points, enclosing(scalars, fit, numbers))
    misfit = largest_error(sides, target, numbers, *samples(fresh))
    if output.options.noise is None:
        with problem.prober.aside("check"):
            warn_of_misfit(output, fit, misfit, fresh)
    report.residual = max(report.residual or 0, misfit)
    report.noise = max(report.noise or 0, fit.scale)
    # Where outputs share their probes, each probe shows its worst residual.
    own = list(zip(fit.residuals.standardised.tolist(), fit.good.tolist()))
    others = report._residuals if len(report._residuals) == len(own) else own
    report._residuals = list(map(max, own, others))
    if len(report._curves) < MOST_CURVES:
        data = Data(
            probes.points[fitted] * probes.scales, probes.values[fitted, output.index], fit.noise
        )
        report._curves.append(curve_of(data, fit.good, sides, target, numbers))
    return sides
