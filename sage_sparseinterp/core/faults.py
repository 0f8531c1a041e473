"""How wrong values are treated. ``Problem.faults`` chooses once, and no method asks the rate."""

from math import ceil, log2

from ..aliases import Mask
from ..errors import FieldTooSmall, Inconsistent
from ..kernels.field import Field
from ..probing.access import CONFIDENCE_BITS
from .correction import CorrectingSolver
from .curves import CurveSolver, Layout
from .family import Family
from .terms import View

# A path or a witness is misled by wrong values once in 2^this times. That only costs an attempt,
# since the final check follows.
_PATH_BITS = 14
# Up to so many unknowns the share of wrong values varies greatly, so each gets four more probes.
_SHORT = 100
# Every path gets so many on top. Empirical.
_SPARE = 40


class Faultless:
    """No value is wrong, so a contradiction ends the attempt."""

    possible = False
    #: How many random probes test a guess, so that they are not all wrong.
    witnesses = 1

    def solver(self, family: Family, view: View, layout: Layout) -> CurveSolver:
        return CurveSolver(family, view, layout)

    def most_probes(self, needed: int) -> int:
        """Return when to give up on a path that needs so many right values."""
        return needed

    def believes(self, wrong: Mask, *, unaided: bool) -> bool:
        """Tell whether a fit that misses these values stands; ``unaided`` if it is the first."""
        if wrong.any():
            raise Inconsistent
        return True

    def verdict(self, right: int, wrong: int, field: Field, bits: float) -> bool | None:
        """Judge a formula by its record at points worth so many bits; None asks for more."""
        return not wrong


class Faulty(Faultless):
    """A share of the values is wrong, so every path gets spare probes."""

    possible = True

    def __init__(self, rate: float, *, wary: bool) -> None:
        self._rate = rate
        self._safe_lead = _decisive_lead(rate, _PATH_BITS)
        self.witnesses = ceil(-_PATH_BITS / log2(rate))
        # The right values must outnumber the wrong ones only if those agree with one another, as
        # zeros do, and the first attempt is the one to find out.
        self._lead = self._safe_lead if wary else 0

    def solver(self, family: Family, view: View, layout: Layout) -> CurveSolver:
        return CorrectingSolver(family, view, layout, self._rate, self._lead, self._plenty)

    def most_probes(self, needed: int) -> int:
        return min(self._plenty(needed), 2 * needed + self._plenty(_SHORT))

    def believes(self, wrong: Mask, *, unaided: bool) -> bool:
        lead = len(wrong) - 2 * wrong.sum()
        return lead >= (self._safe_lead if unaided else self._lead)

    def verdict(self, right: int, wrong: int, field: Field, bits: float) -> bool | None:
        chance = self._rate + 2**-bits
        if chance >= 0.5:
            raise FieldTooSmall(field.parent)
        decided = abs(right - wrong) >= _decisive_lead(chance, CONFIDENCE_BITS)
        return right > wrong if decided else None

    def _plenty(self, unknowns: int) -> int:
        """Return how many probes surely hold enough right values, and the lead to tell them."""
        needed = unknowns + 4 * (min(unknowns, _SHORT) + self._safe_lead) + _SPARE
        return int(needed / (1 - 2 * self._rate))


def _decisive_lead(rate: float, bits: float) -> int:
    """Return by how many the wrong values outnumber the right ones only once in 2^bits runs."""
    return ceil(bits / log2((1 - rate) / rate))
