"""The candidate terms of Kaltofen and Yang, for their exact and their numerical algorithm.

When a variable joins, each term so far may be multiplied by any power of it that its axis has
shown. If e values are wrong, both sides are also multiplied by an unknown polynomial of degree e
that vanishes there. The candidates are the terms that such products can have.
"""

import numpy as np

from ..aliases import Exponents, Integers
from ..errors import InterpolationError

#: The equations beyond the unknowns, which the paper calls L_0.
OVERSAMPLING = 10


def extended(support: Exponents, variable: int, powers: Integers, degree: int | None) -> Exponents:
    """Return the terms that a support may have in one more variable: (18) and (19) of the paper."""
    candidates = np.repeat(support, len(powers), axis=0)
    candidates[:, variable] = np.tile(powers, len(support))
    if degree is None:
        return candidates
    return candidates[candidates.sum(axis=1) <= degree]


def with_locator(candidates: Exponents, variable: int, errors: int) -> Exponents:
    """Return the terms of their products with a polynomial of this degree in one variable."""
    shifted = np.tile(candidates, (errors + 1, 1))
    shifted[:, variable] += np.repeat(np.arange(errors + 1), len(candidates))
    return np.unique(shifted, axis=0)


def locator_variable(sides: list[Exponents], last: int, errors: int) -> int:
    """Return the variable in which the error locator adds the fewest terms (Remark 2.3)."""

    def size(variable: int) -> int:
        return sum(len(with_locator(side, variable, errors)) for side in sides)

    used = np.count_nonzero(np.concatenate(sides), axis=0)
    earlier = [variable for variable in reversed(range(last)) if used[variable]]
    return min([last, *earlier], key=size)


def too_many_errors() -> InterpolationError:
    return InterpolationError(
        "the error locator of 'kaltofen_yang' outgrows its linear system: too many values "
        "are wrong for so many terms, or the box is not rational. algorithm=None takes "
        "any error_rate below 1/2"
    )
