"""The wrong equations of an overdetermined linear system, by information-set decoding.

The residuals of the system give a syndrome, which is a combination of the columns of a check
matrix: those of the wrong equations. Each trial guesses all of them but one, and looks for the
last.
"""

from math import comb
from random import Random

import numpy as np

from ..aliases import Elements, Mask
from .field import Field

# The products to spend on one search in compiled code, which take a few milliseconds.
_EFFORT = 3_000_000
# The same with Sage's elements.
_GENERIC_EFFORT = 20_000


# A trial costs so many products besides its elimination.
_OVERHEAD = 500
# So many times the expected trials miss a solution once in 55 searches.
_PATIENCE = 4


def wrong_equations(
    field: Field, system: Elements, spare: int, rate: float, rng: Random
) -> Mask | None:
    """Mark the equations without which an augmented system is solved with ``spare`` to spare.

    The search gives up early where so many are likely to be wrong that it has little hope.
    """
    count = len(system)
    unknowns = system.shape[1] - 1
    checks = field.kernel(system[:, :-1].T)
    syndrome = field.dots(checks, system[None, :, -1])
    wrong = np.zeros(count, bool)
    most = len(checks) - spare
    if len(checks) != count - unknowns or most < 0:
        return None
    if not syndrome.any():
        return wrong
    effort = _GENERIC_EFFORT if field.dtype is object else _EFFORT
    affordable = effort // (len(checks) ** 2 * count + _OVERHEAD)

    def trials(errors: int) -> int:
        """Return the trials that it takes on average to find so many wrong equations."""
        # A trial guesses all the wrong ones but one, among ``most - 1`` equations.
        return comb(count, errors - 1) // (errors * comb(most - 1, errors - 1)) + 1

    if not most:
        return None
    likely_errors = max(min(round(rate * count / 2), most), 1)
    if trials(likely_errors) > affordable:
        return None
    attempts = min(_PATIENCE * trials(most), affordable)
    found = field.sparse_combination(checks, syndrome[:, 0], most, attempts, rng)
    if found is None:
        return None
    # Some of the columns may be in the combination with a coefficient of zero.
    combination = field.kernel(np.hstack([checks[:, found], syndrome]))[-1]
    wrong[found] = combination[:-1].astype(bool)
    return wrong
