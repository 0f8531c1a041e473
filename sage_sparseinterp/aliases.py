"""Names for what Sage and FLINT leave untyped, so that a signature says what it takes."""

from typing import Any, TypeAlias

#: A parent of Sage, and an element of one. ``Field`` is our own wrapper, which works on arrays.
Ring: TypeAlias = Any
Scalar: TypeAlias = Any
#: One of Sage's polynomials; and a polynomial, a fraction or a symbolic expression.
Polynomial: TypeAlias = Any
Formula: TypeAlias = Any
SageMatrix: TypeAlias = Any
FlintPolynomial: TypeAlias = Any
#: A user's callable, and what it returns: a scalar, or containers of scalars.
Box: TypeAlias = Any
Value: TypeAlias = Any
#: A ``concurrent.futures`` pool or a dask client, and a future of either.
Executor: TypeAlias = Any
Pending: TypeAlias = Any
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
