"""The keyword options, checked once before the first probe."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import partial
from operator import index
from os import PathLike, fsdecode

from flint import fmpz
from sage.structure.element import Vector

from .algebra.forms.finishing import EXPANDED, FACTORED, PARTIAL_FRACTIONS
from .aliases import Degrees, Executor, Point, Polynomial, Ring, Unchecked
from .errors import BoundTooSmall

#: The highest order of a series, each of whose coefficients is an object of its own.
MOST_ORDER = 10**6
#: The bound on the degree in a variable that has none.
UNBOUNDED = 2**62
AUTO = "auto"
INTERPOLATION = "interpolation"
METHODS = AUTO, INTERPOLATION, "minors", "bareiss", "gcds", "flint", "sage"


@dataclass(frozen=True)
class Options:
    method: str | None = None
    #: None if results are multiplied out.
    form: str | None = None
    algorithm: str | None = None
    polynomial_algorithm: str | None = None
    degree_bound: Degrees | None = None
    #: ``degree_bound`` as a dictionary: pairs of a name and a bound, until ``for_variables`` makes
    #: it one bound for each variable.
    variable_bounds: tuple[Unchecked, ...] = ()
    term_bound: int | None = None
    shift: Point | None = None
    base_point: Point | None = None
    threshold: int | None = None
    error_rate: float = 0.0
    noise: float | None = None
    domain: Unchecked = None
    digits: int | None = None
    series: tuple[str, int] | None = None
    prime_bits: int | None = None
    primes: tuple[int, ...] = ()
    timeout: float | None = None
    factors: tuple[Polynomial, ...] = ()
    modular: bool | None = None
    batch: bool = False
    threads: int | None = None
    workers: int | None = None
    executor: Executor | None = None
    checkpoint: str | None = None
    progress: bool | None = None
    max_probes: int | None = None
    seed: int | None = None
    full_output: bool = False

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Unchecked]) -> Options:
        """Check and convert what the user passed; ``None`` always means the default."""
        names = list(_CHECKS)
        for name in keywords:
            if name not in names:
                close = get_close_matches(name, names, 1)
                hint = f"; did you mean {close[0]!r}?" if close else ""
                raise TypeError(f"unknown option {name!r}{hint}")
        given = {name: value for name, value in keywords.items() if value is not None}
        bounds: tuple[tuple[str, int], ...] = ()
        if isinstance(given.get("degree_bound"), Mapping):
            each = given.pop("degree_bound").items()
            bounds = tuple((str(x), integer("degree_bound", bound, 0)) for x, bound in each)
        checked = {name: _CHECKS[name](name, value) for name, value in given.items()}
        if checked.get("form") == EXPANDED:
            del checked["form"]
        if "form" in checked and "digits" in checked:
            raise ValueError("form does not go with digits: leave one out")
        return cls(variable_bounds=bounds, **checked)

    def refuse(self, function: str, keywords: str) -> None:
        """Raise if one of these options is set, which the function does not take."""
        given = [name for name in keywords.split() if getattr(self, name)]
        if given:
            raise ValueError(f"{function} takes none of {', '.join(given)}: leave that out")

    def require(self, name: str, *bounds: str, instead: str = "algorithm=None") -> None:
        """Raise unless these bounds are set, which the algorithm of this name needs."""
        missing = [bound for bound in bounds if getattr(self, bound) is None]
        if missing:
            raise ValueError(f"{name!r} needs {' and '.join(missing)}; {instead} does not")

    def check_degrees(self, degrees: Degrees, each: Iterable[int]) -> None:
        """Raise if a result's total degrees, or its degrees in each variable, pass their bounds."""
        pairs = *zip(degrees, self.degree_bound or ()), *zip(each, self.variable_bounds)
        if any(degree > bound for degree, bound in pairs):
            raise BoundTooSmall("degree_bound")

    def for_variables(self, names: Sequence[str]) -> Options:
        """Return the options with a bound for each variable, and in all if each has one."""
        if not (self.variable_bounds and isinstance(self.variable_bounds[0], tuple)):
            return self
        given = dict(self.variable_bounds)
        strangers = sorted(given.keys() - set(names))
        if strangers:
            name = f"{strangers[0]:.80}"
            raise ValueError(f"degree_bound names {name}, which is no variable of the ring")
        total = (sum(given.values()),) * 2 if len(given) == len(names) else None
        bounds = tuple(given.get(name, UNBOUNDED) for name in names)
        return replace(self, variable_bounds=bounds, degree_bound=total)


def integer(name: str, value: Unchecked, least: int | None = None) -> int:
    """Return a user's value as an integer of at least ``least``, or raise."""
    try:
        if isinstance(value, bool):
            raise TypeError
        number = index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {value!r}") from None
    if least is not None and number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    return number


def _positive(name: str, value: Unchecked) -> int:
    return integer(name, value, 1)


def _real(name: str, value: Unchecked) -> float:
    with suppress(TypeError):
        if not isinstance(value, str | bool):
            return float(value)
    raise TypeError(f"{name} must be a real number, not {value!r}")


def _share(name: str, value: Unchecked, below: float) -> float:
    number = _real(name, value)
    if not 0 <= number < below:
        raise ValueError(f"{name} must be at least 0 and below {below}, not {value}")
    return number


def _seconds(name: str, value: Unchecked) -> float:
    number = _real(name, value)
    if not number > 0:
        raise ValueError(f"{name} must be a positive number of seconds, not {value}")
    return number


def _degrees(name: str, value: Unchecked) -> Degrees:
    pair = value if isinstance(value, tuple | list) else (value, value)
    if len(pair) != 2:
        raise ValueError(f"{name} must be an integer or a pair of integers, not {value!r}")
    return integer(name, pair[0], 0), integer(name, pair[1], 0)


def _point(name: str, value: Unchecked) -> Point:
    if isinstance(value, Iterable) and not isinstance(value, str):
        point = tuple(value)
    else:
        point = (value,)
    if any(isinstance(x, str) for x in point):  # Sage would evaluate it
        raise TypeError(f"{name} must hold numbers, not {value!r}")
    return point


def _flag(name: str, value: Unchecked) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _text(name: str, value: Unchecked) -> str:
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {value!r}")
    return value


def _one_of(name: str, value: Unchecked, names: tuple[str, ...]) -> str:
    if _text(name, value) not in names:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, names))}, not {value!r}")
    return value


def _path(name: str, value: Unchecked) -> str:
    if not isinstance(value, str | PathLike):
        raise TypeError(f"{name} must be a path, not {value!r}")
    return fsdecode(value)


def _series(name: str, value: Unchecked) -> tuple[str, int]:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise TypeError(f"{name} must be a pair of a variable and an order, not {value!r}")
    order = integer(f"the order of {name}", value[1])
    if abs(order) > MOST_ORDER:
        raise ValueError(f"the order of {name} may be at most {MOST_ORDER:,}, not {order:,}")
    return str(value[0]), order


def _primes(name: str, value: Unchecked) -> tuple[int, ...]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        raise TypeError(f"{name} must be a list of primes, not {value!r}")
    primes = tuple(dict.fromkeys(integer(name, p) for p in value))
    for p in primes or [0]:
        if not (2**15 < p < 2**63 and fmpz(p).is_prime()):
            raise ValueError(f"{name} must hold primes between 2^15 and 2^63, and {p} is none")
    return primes


def _executor(name: str, value: Unchecked) -> Executor:
    if isinstance(value, ThreadPoolExecutor):
        raise ValueError(
            "Sage crashes outside the main thread, so a thread pool cannot run a box: pass "
            "workers=, a ProcessPoolExecutor or a dask client"
        )
    if not callable(getattr(value, "submit", None)):
        raise TypeError(
            f"{name} must be a process pool or a dask client, not {type(value).__name__}"
        )
    return value


def _polynomials(name: str, value: Unchecked) -> tuple[Polynomial, ...]:
    if not isinstance(value, list | tuple | set | frozenset):
        raise TypeError(f"{name} must be a list of polynomials, not {value!r}")
    return tuple(sorted(value, key=str) if isinstance(value, set | frozenset) else value)


_CHECKS: dict[str, Callable[[str, Unchecked], Unchecked]] = {
    "method": partial(_one_of, names=METHODS),
    "form": partial(_one_of, names=(EXPANDED, FACTORED, PARTIAL_FRACTIONS)),
    "algorithm": _text,
    "polynomial_algorithm": _text,
    "degree_bound": _degrees,
    "term_bound": _positive,
    "shift": _point,
    "base_point": _point,
    "threshold": _positive,
    "error_rate": partial(_share, below=0.5),
    "noise": partial(_share, below=1),
    "domain": lambda _, value: value,
    "digits": _positive,
    "series": _series,
    "prime_bits": partial(integer, least=16),
    "primes": _primes,
    "timeout": _seconds,
    "factors": _polynomials,
    "modular": _flag,
    "batch": _flag,
    "threads": _positive,
    "workers": _positive,
    "executor": _executor,
    "checkpoint": _path,
    "progress": _flag,
    "max_probes": _positive,
    "seed": integer,
    "full_output": _flag,
}


def check_name(keyword: str, name: str | None, names: Iterable[str], base: Ring) -> None:
    if name is not None and name not in names:
        choices = ", ".join(map(repr, names))
        raise ValueError(f"{keyword} must be None or one of {choices} over {base}, not {name!r}")


def listed(things: Unchecked) -> list[Unchecked]:
    """Return a user's collection as a list, or a list of the one thing that was given."""
    many = isinstance(things, list | tuple | set | frozenset | Vector | Iterator)
    return list(things) if many else [things]


def _is_list(value: Unchecked) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def domain_pairs(domain: Unchecked, variables: int) -> list[tuple[Unchecked, Unchecked]]:
    """Return the two ends for each variable."""
    pairs = list(domain) if _is_list(domain) else []
    if variables == 1 and pairs and not _is_list(pairs[0]):
        pairs = [pairs]
    if len(pairs) != variables or not all(_is_list(pair) and len(pair) == 2 for pair in pairs):
        raise ValueError(
            f"domain must have a pair (low, high) for each of the {variables} variables, "
            f"not {domain!r:.80}"
        )
    return [(low, high) for low, high in pairs]
