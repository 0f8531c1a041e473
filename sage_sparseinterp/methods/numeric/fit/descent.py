"""The one descent to a least sum of squares: damped steps of Gauss and Newton.

The damping is that of Levenberg and Marquardt. SciPy's ``least_squares`` takes no complex unknowns,
and cannot leave out the common scale of a fraction's two sides.
"""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np
from scipy.linalg import qr

from ....aliases import Array
from .noise import TINY

# The most steps. With these the certified sums of NIST's rational fits are reached.
_STEPS = 60
# The damping, relative to the largest squared singular value: at first, at least and at most; and
# the factor by which it changes after each trial.
_FIRST_DAMPING = 1e-6
_LEAST_DAMPING = 1e-30
_MOST_DAMPING = 1e4
_DAMPING_STEP = 30


class HasTotal(Protocol):
    @property
    def total(self) -> float:
        """The sum of the squares of the residuals."""


State = TypeVar("State", bound=HasTotal)


def descended(
    state: State,
    linearised: Callable[[State], tuple[Array, Array]],
    moved: Callable[[State, Array], State],
    *,
    has_scale: bool,
    converged: float,
    floor: float = 0,
) -> State:
    """Return the state after the last step that gains at least the share ``converged`` of the sum.

    ``linearised`` gives the Jacobian of the model and the residuals, and ``moved`` takes a step. If
    the model ``has_scale``, one direction leaves it as it is. A sum below ``floor`` is rounding.
    """
    damping = _FIRST_DAMPING
    for _ in range(_STEPS):
        if not floor < state.total < np.inf:
            break
        jacobian, residuals = linearised(state)
        count = jacobian.shape[1]
        if count <= has_scale or not (np.isfinite(jacobian).all() and jacobian.any()):
            break
        # A column may be the direction of the scale itself, and must then stay as small as it is.
        norms = 1.0 if has_scale else np.linalg.norm(jacobian, axis=0) + TINY
        triangle = qr(np.column_stack([jacobian / norms, residuals]), mode="raw")[1]
        left, singular, right = np.linalg.svd(triangle[:count, :count], full_matrices=False)
        pull = left.conj().T @ triangle[:count, count]
        if has_scale and len(pull) == count:
            pull[-1] = 0
        before = state
        while state is before and damping < _MOST_DAMPING:
            shares = pull * singular / (singular**2 + damping * singular[0] ** 2)
            trial = moved(before, right.conj().T @ shares / norms)
            if trial.total < before.total:
                state = trial
                damping = max(damping / _DAMPING_STEP, _LEAST_DAMPING)
            else:
                damping *= _DAMPING_STEP
        if state.total > before.total * (1 - converged):
            break
    return state
