"""The exact algorithms by name, and what each needs of the ring and the options."""

from collections.abc import Callable
from functools import partial

from ..algebra.rings import Quotient, Target
from ..core.degrees import HugeDegree
from ..core.fields import over_any_field, over_own_field
from ..core.problem import Problem
from ..methods.counting import count_up
from ..methods.default.schedule import discover
from ..methods.default.structure.hints import hint_polynomials
from ..methods.papers.ben_or_tiwari import ben_or_tiwari
from ..methods.papers.cuyt_lee import cuyt_lee
from ..methods.papers.kaltofen_yang import kaltofen_yang
from ..methods.papers.linear_system import linear_system
from ..methods.papers.newton import newton
from ..methods.papers.scheme import Scheme, discover_polynomials
from ..methods.papers.zippel import racing, zippel, zippel_deterministic
from ..methods.supersparse.polynomials import supersparse_polynomials
from ..options import Options, check_name
from ..probing.access import FiniteAccess
from ..probing.integers import IntegerAccess
from ..probing.rationals import RationalAccess
from .paper_choices import check_choices
from .parameters import has_parameters, interpolate_with_parameters
from .solvers import Algorithm

Driver = Callable[..., list[Quotient]]

SCHEMES: dict[str, Scheme] = {
    scheme.__name__: scheme
    for scheme in (ben_or_tiwari, zippel, zippel_deterministic, racing, newton)
}


def fraction_algorithm(target: Target, options: Options) -> Algorithm:
    names = "cuyt_lee", "kaltofen_yang", "linear_system"
    check_name("algorithm", options.algorithm, names, target.base)
    _check_common(target, options)
    if options.algorithm == "cuyt_lee":
        name = options.polynomial_algorithm or "racing"
        check_name("polynomial_algorithm", name, SCHEMES, target.base)
        driver = _driver(name, target, options, bounds=("term_bound",))
        return partial(driver, discover=partial(cuyt_lee, scheme=SCHEMES[name]))
    if options.algorithm is None:
        return default_engine
    if options.algorithm == "kaltofen_yang":
        named = kaltofen_yang
    else:
        named = linear_system
    return partial(over_any_field, discover=named)


def polynomial_algorithm(target: Target, options: Options) -> Algorithm:
    check_name("algorithm", options.algorithm, SCHEMES, target.base)
    _check_common(target, options)
    if options.algorithm is None:
        return default_engine
    if target.laurent:
        raise ValueError(f"{options.algorithm!r} finds no negative exponents: use algorithm=None")
    driver = _driver(options.algorithm, target, options, bounds=("degree_bound", "term_bound"))
    scheme = SCHEMES[options.algorithm]
    return partial(driver, discover=partial(discover_polynomials, scheme=scheme))


def default_engine(problem: Problem) -> list[Quotient]:
    if isinstance(problem.access, IntegerAccess):
        return count_up(problem)
    if isinstance(problem.access, RationalAccess | FiniteAccess):
        try:
            return over_any_field(problem, discover)
        except HugeDegree as first_curve:
            return supersparse_polynomials(problem, first_curve)
    faulty = problem.faults.possible
    if has_parameters(problem.target.field) and not faulty:
        return interpolate_with_parameters(problem, default_engine)
    # With no logarithms to read exponents from, the variables are taken one at a time.
    if problem.polynomial and not faulty:
        frame = discover_polynomials
    else:
        frame = cuyt_lee
    return over_own_field(problem, partial(frame, scheme=racing))


def _check_common(target: Target, options: Options) -> None:
    hint_polynomials(target, options.factors)
    powers = ["ben_or_tiwari", "zippel", "racing"]
    early = [*powers, "newton"]
    plugged = options.polynomial_algorithm or "racing"
    takers = {
        "base_point": powers + ["cuyt_lee"] * (plugged in powers),
        "threshold": early + ["cuyt_lee"] * (plugged in early),
    }
    check_choices(options, target, {"shift": ["cuyt_lee"], **takers})
    if not target.field.is_exact():
        raise TypeError(f"the coefficients must be exact, real or complex, not in {target.base}")
    if options.noise:
        raise ValueError(f"noise needs an inexact ring, such as one over RDF, not {target.base}")
    if options.error_rate and options.algorithm not in (None, "cuyt_lee", "kaltofen_yang"):
        raise ValueError(f"{options.algorithm!r} cannot reject values: use algorithm=None")
    if options.polynomial_algorithm and options.algorithm != "cuyt_lee":
        raise ValueError("polynomial_algorithm goes with algorithm='cuyt_lee' only")


def _driver(name: str, target: Target, options: Options, bounds: tuple[str, ...]) -> Driver:
    """Return the way into the ring's field for a polynomial algorithm, if it suits that field."""
    field = target.field
    has_roots = field.is_finite() or not field.characteristic()
    if name in ("ben_or_tiwari", "zippel_deterministic") and not has_roots:
        raise ValueError(f"{name!r} needs a finite field or characteristic zero: use 'zippel'")
    if name != "zippel_deterministic":
        return over_any_field
    options.require(name, *bounds, instead="'zippel'")
    # Modulo a prime of our choice it would not be deterministic.
    if field.characteristic() or options.modular:
        return over_any_field
    return over_own_field
