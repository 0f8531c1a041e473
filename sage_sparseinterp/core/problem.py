"""One run: all that an algorithm is given."""

from dataclasses import dataclass
from random import Random

from ..algebra.rings import Target
from ..options import Options
from ..probing.access import Access
from ..probing.prober import Prober
from ..report import Report
from .faults import Faultless, Faulty


@dataclass
class Problem:
    target: Target
    options: Options
    report: Report
    prober: Prober
    access: Access
    rng: Random
    #: Whether the answer is known to have no denominator.
    polynomial: bool
    #: How many variables, at the end, can be changed without a new probe.
    free_variables: int = 0
    #: How many attempts have failed. After one, an algorithm takes fewer chances.
    failures: int = 0

    @property
    def faults(self) -> Faultless:
        rate = self.options.error_rate
        return Faulty(rate, wary=self.failures > 0) if rate else Faultless()
