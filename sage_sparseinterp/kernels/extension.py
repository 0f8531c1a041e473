"""Arrays over a large extension of a prime field, whose elements Sage keeps in PARI."""

import numpy as np
from sage.libs.pari import pari

from ..aliases import Elements, Mask
from .field import Field

# Up to this length, NumPy's convolution beats the way to PARI and back. Measured.
_SCHOOLBOOK = 4


class ExtensionField(Field):
    """Hands the loops that take quadratic and cubic time to PARI as a whole."""

    def solve_systems(self, systems: Elements) -> tuple[Elements, Mask]:
        count, rows, columns = systems.shape
        solutions = self.zeros((count, columns - 1))
        solved = np.zeros(count, bool)
        for index, system in enumerate(systems):
            kernel = pari.matrix(rows, columns, self.elements(system)).matker()
            # One solution is one vector in the kernel, and it must involve the right side.
            if len(kernel) == 1:
                vector = self.array(kernel[0])
                if vector[-1]:
                    solutions[index] = self.scale(vector[:-1], -~vector[-1])
                    solved[index] = True
        return solutions, solved

    def _whole_product(self, a: Elements, b: Elements) -> Elements:
        if min(len(a), len(b)) <= _SCHOOLBOOK:
            return super()._whole_product(a, b)
        first, second = (pari(self.elements(factor)).Polrev() for factor in (a, b))
        return self.array((first * second).Vecrev())
