"""One run: all that an algorithm is given."""

from __future__ import annotations

from dataclasses import dataclass
from random import Random

from ..algebra.rings import Target
from ..options import Options
from ..probing.access import Access
from ..probing.prober import Prober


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
