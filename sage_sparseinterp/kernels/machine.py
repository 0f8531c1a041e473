"""How much of the machine the kernels use: which vector instructions, and how many threads.

Neither changes a value that a kernel returns.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from ..runtime.limits import usable_cores
from .compiled.simd import has_instructions

Setting = TypeVar("Setting")

#: The vector kernels hold residues in doubles, which serves primes of up to so many bits.
VECTOR_BITS = 50
SCALAR = "scalar"
#: The instruction sets that this processor has, the widest first.
INSTRUCTION_SETS = (*filter(has_instructions, ("avx512", "avx2", "neon")), SCALAR)

#: The threads of the current run; None stands for the default.
THREADS: ContextVar[int | None] = ContextVar("threads", default=None)
#: Only the tests and the benchmark ask for other instructions than the widest.
INSTRUCTIONS: ContextVar[str] = ContextVar("instructions", default=INSTRUCTION_SETS[0])


@contextmanager
def using(variable: ContextVar[Setting], value: Setting | None) -> Iterator[None]:
    """Set ``THREADS`` or ``INSTRUCTIONS`` for a while; None leaves it as it is."""
    token = variable.set(variable.get() if value is None else value)
    try:
        yield
    finally:
        variable.reset(token)


def thread_count() -> int:
    """Return the run's threads: by default ``OMP_NUM_THREADS``, or else the cores it may use."""
    threads = THREADS.get()
    if threads is not None:
        return threads
    # OpenMP takes a list, with one number for each level of nesting.
    asked = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if asked.isdecimal() and int(asked):
        return int(asked)
    return usable_cores()


def instructions_for(p: int) -> str:
    """Return the instruction set that works modulo this prime."""
    return INSTRUCTIONS.get() if p < 2**VECTOR_BITS else SCALAR
