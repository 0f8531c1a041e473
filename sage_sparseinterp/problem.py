"""One run: all that an algorithm is given."""

from __future__ import annotations

from dataclasses import dataclass
from random import Random

from .boxes.access import Access
from .boxes.prober import Prober
from .options import Options
from .rings import Target


@dataclass
class Problem:
    target: Target
    options: Options
    prober: Prober
    access: Access
    rng: Random
    #: Whether the answer is known to have no denominator.
    polynomial: bool
    #: How many variables, at the end, can be changed without a new probe.
    free_variables: int = 0

    @property
    def failures(self) -> int:
        return self.prober.failures
