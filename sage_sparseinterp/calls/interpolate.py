"""The front door: a box and a ring in, Sage's polynomials and fractions out."""

import logging
from collections.abc import Callable

from ..algebra.numbers import is_numeric
from ..algebra.towers import Tower
from ..aliases import Box, Formula, Ring, Unchecked, Value
from ..core.problem import Problem
from ..options import Options
from ..probing.prober import WHOLE_JOB, JobState
from .exact import exact_algorithm
from .frame import run, shaped_in, tower_of
from .numeric import numeric_solver
from .request import Request
from .series import interpolate_series
from .solvers import checked, resumed

_log = logging.getLogger(__name__)


def interpolate_rational(box: Box, ring: Ring = None, **options: Unchecked) -> Value:
    r"""
    Return the rational function that ``box`` evaluates.

    INPUT:

    - ``box`` -- a callable that takes one field element for each variable. Its value is a scalar,
      or a list, tuple, dictionary, vector, matrix or polynomial of scalars
    - ``ring`` -- a polynomial ring or its fraction field; it may be left out if ``box`` has one
    - ``options`` -- none is needed. ``form`` and ``series`` shape the result. ``noise``,
      ``error_rate``, ``domain`` and ``digits`` describe the box. ``workers``, ``checkpoint`` and
      ``progress`` serve long runs. ``algorithm``, ``degree_bound`` and ``term_bound`` steer the
      search, and ``full_output`` adds a report. ``help(sage_sparseinterp)`` has them all

    OUTPUT: elements of ``ring.fraction_field()``, in lowest terms, in the shape of the box's value

    EXAMPLES::

        sage: from sage_sparseinterp import interpolate_rational
        sage: R.<a, b, c> = QQ[]
        sage: def box(a, b, c):
        ....:     return matrix([[a, b, 0], [b, a, c], [0, c, a]]).solve_right(vector([1, 0, 0]))
        sage: interpolate_rational(box, R)[0]
        (a^2 - c^2)/(a^3 - a*b^2 - a*c^2)

    The box is called modulo primes if it can take them, and otherwise with rationals::

        sage: interpolate_rational(lambda a, b, c: {"mean": 1/2*a + 1/2*b, "ratio": a/c}, R)
        {'mean': 1/2*a + 1/2*b, 'ratio': a/c}

    Every result is checked on fresh probes. A box that is not rational is refused::

        sage: interpolate_rational(lambda a, b, c: abs(a - b), R)
        Traceback (most recent call last):
        ...
        InterpolationError: ...the box is not rational...

    ALGORITHM:

    See :ref:`engine`.
    """
    return interpolate(box, tower_of(box, ring), Options.from_keywords(options), in_ring=False)


def interpolate_polynomial(box: Box, ring: Ring = None, **options: Unchecked) -> Value:
    r"""
    Return the polynomial that ``box`` evaluates.

    INPUT: as for :func:`interpolate_rational`; ``ring`` may be a Laurent polynomial ring

    OUTPUT: elements of ``ring``, in the shape of the box's value

    EXAMPLES::

        sage: from sage_sparseinterp import interpolate_polynomial
        sage: R.<x, y, z> = ZZ[]
        sage: interpolate_polynomial(lambda x, y, z: matrix([[x, y], [z, x^500]]).det(), R)
        x^501 - y*z
        sage: L.<s, t> = LaurentPolynomialRing(QQ)
        sage: interpolate_polynomial(lambda s, t: (s + 1/t)^2, L)
        s^2 + 2*s*t^-1 + t^-2

    A box with a denominator is refused::

        sage: interpolate_polynomial(lambda x, y, z: 1/(1 + x), R)
        Traceback (most recent call last):
        ...
        InterpolationError: the box is not a polynomial of this ring: use interpolate_rational
    """
    return interpolate(box, tower_of(box, ring), Options.from_keywords(options), in_ring=True)


def interpolate(
    box: Box, tower: Tower, options: Options, *, in_ring: bool, job: JobState = WHOLE_JOB
) -> Value:
    """Return the box's formulas in the tower's ring, or else in its fraction field."""
    if options.series and not options.digits:
        return interpolate_series(box, tower.flat, options.for_variables(tower.names), job)
    request = Request.of(tower, options, in_ring=in_ring)
    _log.debug("%s in %s", options.algorithm or "the default algorithm", request.probed.ring)
    result = run(
        box,
        request.probed,
        request.options,
        _solver(request),
        shaped_in(request.result_ring),
        polynomial=request.has_no_denominator,
        job=job,
    )
    if options.full_output:
        _, report = result
        report.factors = list(map(request.in_users_ring, report.factors))
    return result


def _solver(request: Request) -> Callable[[Problem], list[Formula]]:
    """Return the function that finds, checks and converts all the outputs."""
    in_form = request.in_form if request.finisher else None
    if is_numeric(request.probed.field):
        exact = request.target if request.options.digits else None
        return numeric_solver(
            request.choice, request.probed, request.options, request.expanded, exact
        )
    algorithm = exact_algorithm(request.choice, request.target, request.options)
    return checked(resumed(algorithm), request.expanded, in_form)
