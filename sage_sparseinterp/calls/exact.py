"""The algorithm for an exact ring, and its way into that ring's field."""

import logging
from functools import partial

from ..algebra.rings import Quotient, Target
from ..core.degrees import HugeDegree
from ..core.fields import Discover, over_any_field, over_own_field
from ..core.problem import Problem
from ..methods.counting import count_up
from ..methods.default.schedule import discover
from ..methods.default.structure.hints import hint_polynomials
from ..methods.papers.cuyt_lee import cuyt_lee
from ..methods.papers.scheme import discover_polynomials
from ..methods.papers.zippel import racing
from ..methods.supersparse.polynomials import supersparse_polynomials
from ..options import Options
from ..probing.access import FiniteAccess
from ..probing.integers import IntegerAccess
from ..probing.rationals import RationalAccess
from .algorithms import Choice
from .parameters import has_parameters, interpolate_with_parameters
from .solvers import Algorithm

_log = logging.getLogger(__name__)


def exact_algorithm(choice: Choice, target: Target, options: Options) -> Algorithm:
    """Return the chosen algorithm as a function of the problem; refuse options that it lacks."""
    hint_polynomials(target, options.factors)
    if not target.field.is_exact():
        raise TypeError(f"the coefficients must be exact, real or complex, not in {target.base}")
    if options.noise:
        raise ValueError(f"noise needs an inexact ring, such as one over RDF, not {target.base}")
    named, scheme = choice
    if named is None:
        return default_engine
    find: Discover = named.function
    if scheme is named:
        find = partial(discover_polynomials, scheme=named.function)
    elif scheme:
        find = partial(named.function, scheme=scheme.function)
    may_leave_field = target.field.characteristic() or options.modular
    if scheme and scheme.is_deterministic and not may_leave_field:
        return partial(over_own_field, discover=find)
    return partial(over_any_field, discover=find)


def default_engine(problem: Problem) -> list[Quotient]:
    """Return the outputs, by the method that suits the elements that the box takes."""
    if isinstance(problem.access, IntegerAccess):
        _log.debug("the box gets small integers only")
        return count_up(problem)
    if isinstance(problem.access, RationalAccess | FiniteAccess):
        try:
            return over_any_field(problem, discover)
        except HugeDegree as first_curve:
            _log.debug("the first curve shows a huge degree, so the exponents are lifted too")
            return supersparse_polynomials(problem, first_curve)
    faulty = problem.faults.possible
    if has_parameters(problem.target.field) and not faulty:
        _log.debug("the parameters of the base field become further variables")
        return interpolate_with_parameters(problem, default_engine)
    _log.debug("the field has no logarithms, so the variables are taken one at a time")
    frame = discover_polynomials if problem.polynomial and not faulty else cuyt_lee
    return over_own_field(problem, partial(frame, scheme=racing))
