"""Names for what Sage, FLINT and NumPy leave untyped, so that a signature says what it takes."""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

from numpy.typing import NDArray

#: A parent of Sage. ``Field`` is our own wrapper of one, which works on arrays.
Ring: TypeAlias = Any
#: An element of a parent.
Scalar: TypeAlias = Any
#: One of Sage's polynomials.
Polynomial: TypeAlias = Any
#: A polynomial, a fraction or a symbolic expression.
Formula: TypeAlias = Any
SageMatrix: TypeAlias = Any
FlintPolynomial: TypeAlias = Any
#: What a box returns: a scalar, or containers of scalars.
Value: TypeAlias = Any
Graphics: TypeAlias = Any
#: What a user passed, before it is checked.
Unchecked: TypeAlias = Any

Point: TypeAlias = tuple[Scalar, ...]
#: The scalars of a box's value at one point; None at a pole.
Row: TypeAlias = list[Scalar] | None
#: A numerator and a denominator.
Pair: TypeAlias = tuple[Polynomial, Polynomial]
#: The total degrees of a numerator and a denominator.
Degrees: TypeAlias = tuple[int, int]

#: An array of any kind. Code that knows the kind says so with one of the names below.
Array: TypeAlias = NDArray[Any]
#: Elements of a ``Field``: residues in words modulo a short prime, and else Sage's own objects.
Elements: TypeAlias = NDArray[Any]
#: Monomials, one in each row, with a column for each variable.
Exponents: TypeAlias = NDArray[Any]
#: Places in another array.
Indices: TypeAlias = NDArray[Any]
#: Degrees, weights, counts and other whole numbers.
Integers: TypeAlias = NDArray[Any]
#: A truth value for each entry of another array.
Mask: TypeAlias = NDArray[Any]
#: Real or complex doubles.
Floats: TypeAlias = NDArray[Any]


class Box(Protocol):
    """A user's function, which takes one scalar for each variable."""

    def __call__(self, *point: Scalar) -> Value: ...


class Pending(Protocol):
    """What we use of a future."""

    def result(self, timeout: float | None = None) -> Value: ...

    def done(self) -> bool: ...

    def cancel(self) -> object: ...

    def add_done_callback(self, callback: Callable[[Any], object], /) -> None: ...


class Executor(Protocol):
    """What we use of a ``concurrent.futures`` pool or a dask client."""

    def submit(self, function: Callable[..., Value], /, *arguments: Any) -> Pending: ...
