"""Keeps BLAS to one thread in our own linear algebra, but not in the user's box."""

from collections.abc import Callable
from functools import cache, wraps
from typing import ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_controller = cache(ThreadpoolController)


def one_thread(function: Callable[Parameters, Result]) -> Callable[Parameters, Result]:
    """Return the function, run with BLAS on one thread.

    On small matrices the two pools of NumPy and SciPy fight, and take many times as long.
    """

    @wraps(function)
    def limited(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        with _controller().limit(limits=1, user_api="blas"):
            return function(*arguments, **keywords)

    return limited
