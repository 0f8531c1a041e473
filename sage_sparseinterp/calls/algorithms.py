"""The one table of the named algorithms, and the check of the options against it."""

from collections.abc import Callable
from functools import partial
from math import inf
from typing import NamedTuple

from ..algebra.numbers import is_numeric
from ..algebra.rings import Target
from ..aliases import Value
from ..errors import InterpolationError
from ..methods.numeric.papers import cuyt_lee as numeric_cuyt_lee
from ..methods.numeric.papers import exponentials
from ..methods.numeric.papers import kaltofen_yang as numeric_kaltofen_yang
from ..methods.papers.ben_or_tiwari import ben_or_tiwari
from ..methods.papers.cuyt_lee import cuyt_lee
from ..methods.papers.kaltofen_yang import kaltofen_yang
from ..methods.papers.linear_system import linear_system
from ..methods.papers.newton import newton
from ..methods.papers.zippel import MOST_ROUNDS, racing, zippel, zippel_deterministic
from ..options import Options, check_name

_BOTH_BOUNDS = ("degree_bound", "term_bound")
# A singular value decomposition of this order takes minutes.
_MOST_ON_A_LINE = 5000
# The highest order of a root of unity whose powers are listed.
_MOST_ORDER = 10**6


class Named(NamedTuple):
    """A published algorithm, with what it needs and what it takes."""

    name: str
    function: Callable[..., Value]
    #: The bounds without which it cannot run.
    needs: tuple[str, ...] = ()
    #: The options that stand for the choices of its paper.
    choices: tuple[str, ...] = ()
    #: Whether it takes ``error_rate``.
    rejects_values: bool = False
    #: Whether it runs a polynomial algorithm inside, which ``polynomial_algorithm`` names.
    has_plug: bool = False
    #: Whether it must find roots, which takes a finite field or characteristic zero.
    needs_roots: bool = False
    #: Whether it must work in the ring's own field, since a prime of our choice is random.
    is_deterministic: bool = False
    #: If its work follows the bounds and not the answer, the highest that it takes. Beyond them it
    #: would run for hours, or fill the memory.
    most_degree: float = inf
    most_terms: float = inf


_EXACT_FRACTIONS = [
    Named("cuyt_lee", cuyt_lee, choices=("shift",), rejects_values=True, has_plug=True),
    Named("kaltofen_yang", kaltofen_yang, rejects_values=True),
    Named("linear_system", linear_system),
]
_EXACT_POLYNOMIALS = [
    Named("ben_or_tiwari", ben_or_tiwari, choices=("base_point", "threshold"), needs_roots=True),
    Named("zippel", zippel, choices=("base_point", "threshold")),
    Named(
        "zippel_deterministic",
        zippel_deterministic,
        needs=_BOTH_BOUNDS,
        needs_roots=True,
        is_deterministic=True,
        most_degree=MOST_ROUNDS,
        most_terms=MOST_ROUNDS,
    ),
    Named("racing", racing, choices=("base_point", "threshold")),
    Named("newton", newton, choices=("threshold",)),
]
_INEXACT_FRACTIONS = [
    Named(
        "cuyt_lee",
        numeric_cuyt_lee.cuyt_lee,
        choices=("shift", "base_point"),
        has_plug=True,
        most_degree=_MOST_ON_A_LINE,
    ),
    Named(
        "kaltofen_yang",
        numeric_kaltofen_yang.kaltofen_yang,
        needs=("degree_bound",),
        rejects_values=True,
        most_degree=_MOST_ON_A_LINE,
    ),
]
_on_roots_of_unity = partial(Named, choices=("base_point",), most_degree=_MOST_ORDER)
_INEXACT_POLYNOMIALS = [
    _on_roots_of_unity("prony", exponentials.prony, _BOTH_BOUNDS, most_terms=_MOST_ON_A_LINE),
    _on_roots_of_unity("pencil", exponentials.pencil, _BOTH_BOUNDS, most_terms=_MOST_ON_A_LINE),
    _on_roots_of_unity("qd", exponentials.qd),
]


class Choice(NamedTuple):
    """The algorithm that a call names, if any, and the polynomial algorithm that it runs."""

    named: Named | None = None
    #: The named algorithm itself if it finds polynomials, or else the one that it plugs in.
    scheme: Named | None = None


def choice_of(target: Target, options: Options, *, polynomial: bool) -> Choice:
    """Return the algorithms that the options name; raise unless they suit the ring and the rest."""
    is_inexact = is_numeric(target.field)
    schemes = _INEXACT_POLYNOMIALS if is_inexact else _EXACT_POLYNOMIALS
    fractions = _INEXACT_FRACTIONS if is_inexact else _EXACT_FRACTIONS
    # Kaltofen and Yang take a polynomial as a fraction over 1 (Remark 2.1).
    for_polynomials = schemes + [row for row in fractions if row.name == "kaltofen_yang"]
    table = for_polynomials if polynomial else fractions
    named = _look_up("algorithm", options.algorithm, table, target)
    scheme = named if named in schemes else None
    if named and named.has_plug:
        plug = options.polynomial_algorithm or _default_plug(options, is_inexact=is_inexact)
        scheme = _look_up("polynomial_algorithm", plug, schemes, target)
    elif options.polynomial_algorithm:
        raise ValueError("polynomial_algorithm goes with algorithm='cuyt_lee' only")
    choice = Choice(named, scheme)
    _check_choices(choice, target, options)
    if named is None:
        return choice
    if options.error_rate and not named.rejects_values:
        raise ValueError(f"{named.name!r} cannot reject values: use algorithm=None")
    if target.laurent and (polynomial or is_inexact):
        raise ValueError(f"{named.name!r} finds no negative exponents: use algorithm=None")
    if is_inexact and (options.domain is not None or options.digits):
        raise ValueError(
            f"{named.name!r} needs complex points of its own: with domain or digits, use "
            "algorithm=None"
        )
    _check_needs(scheme or named, target, options, is_plugged=named.has_plug)
    _check_sizes(named, options)
    return choice


def _look_up(keyword: str, name: str | None, table: list[Named], target: Target) -> Named | None:
    check_name(keyword, name, [row.name for row in table], target.base)
    return next((row for row in table if row.name == name), None)


def _default_plug(options: Options, *, is_inexact: bool) -> str:
    if not is_inexact:
        return "racing"
    return "pencil" if options.term_bound else "qd"


def _check_sizes(named: Named, options: Options) -> None:
    limits = {
        "degree_bound": (max(options.degree_bound or [0]), named.most_degree),
        "term_bound": (options.term_bound or 0, named.most_terms),
    }
    for keyword, (given, most) in limits.items():
        if given > most:
            raise InterpolationError(
                f"the work of {named.name!r} follows its bounds, and it takes none above {most:,}: "
                f"lower {keyword}, or use algorithm=None"
            )


def _check_needs(named: Named, target: Target, options: Options, *, is_plugged: bool) -> None:
    field = target.field
    if named.needs_roots and field.characteristic() and not field.is_finite():
        raise ValueError(
            f"{named.name!r} needs a finite field or characteristic zero: use 'zippel'"
        )
    needs = list(named.needs)
    # A line tells the degree of a plugged algorithm's polynomials, and a given point needs none.
    if "degree_bound" in needs and (is_plugged or options.base_point):
        needs.remove("degree_bound")
    instead = "'zippel'" if named.is_deterministic else "algorithm=None"
    options.require(named.name, *needs, instead=instead)


def _check_choices(choice: Choice, target: Target, options: Options) -> None:
    """Raise unless each choice in the options is one that the algorithm makes, and can work."""
    allowed = set(choice.named.choices if choice.named else ())
    if choice.scheme and target.field.is_exact():
        allowed.update(choice.scheme.choices)
    for keyword in "shift", "base_point", "threshold":
        value = getattr(options, keyword)
        if value is None:
            continue
        if keyword not in allowed:
            raise ValueError(
                f"algorithm={options.algorithm!r} makes no choice of {keyword} over {target.base}: "
                "leave it out, or name an algorithm that does"
            )
        if keyword != "threshold":
            _check_point(keyword, value, target)


def _check_point(keyword: str, value: Value, target: Target) -> None:
    if len(value) != target.variables:
        raise ValueError(f"{keyword} must have {target.variables} coordinates, not {len(value)}")
    try:
        point = list(map(target.field if target.field.is_exact() else complex, value))
    except (TypeError, ValueError, ZeroDivisionError):
        raise TypeError(f"{keyword} must be a point over {target.field}, not {value}") from None
    if keyword == "base_point" and len({0, 1, *point}) < len(point) + 2:
        raise ValueError(
            f"at the powers of base_point={value} some monomials are equal: its coordinates "
            "must differ from 0, from 1 and from one another, as (2, 3, 5) do"
        )
