"""Exponents read off the values of monomials, by Kronecker's substitution and logarithms.

At the point (g, g^r, g^(r^2), ...), a monomial is g to the power of the number whose digits in base
r are its exponents. A discrete logarithm gives that number, if it is small enough for the field.
"""

from random import Random

import numpy as np
from sage.rings.integer_ring import ZZ

from ..aliases import Elements, Integers
from ..errors import FieldTooSmall
from ..kernels.logarithms import Logarithms


class Encoding:
    """The variables in blocks, each as large as one logarithm can tell apart.

    The ratio of a family encodes the first block and is random in the others. Each further block
    is read from the change in the amplitudes when the start point is multiplied by its ``marker``.
    """

    def __init__(self, logarithms: Logarithms, variables: int, degree: int, rng: Random) -> None:
        self._logarithms = logarithms
        self._field = logarithms.field
        self._variables = variables
        capacity = ZZ(logarithms.capacity)
        if degree >= capacity:
            raise FieldTooSmall(self._field.parent)
        size = min(variables, int(capacity.exact_log(max(degree + 1, 2))))
        self.blocks = [slice(k, min(k + size, variables)) for k in range(0, variables, size)]
        #: The base of the digits; it is as large as can be, so that it serves a larger degree too.
        self.radix = int(capacity.nth_root(size, truncate_mode=True)[0])
        self.ratio = self._field.random(rng, variables)
        self.ratio[self.blocks[0]] = self.marker(self.blocks[0])[self.blocks[0]]

    @property
    def direct(self) -> bool:
        """Whether a monomial's value at ``ratio`` gives all its exponents."""
        return len(self.blocks) == 1

    def marker(self, block: slice) -> Elements:
        """Return the point that encodes a block and is 1 in the other variables."""
        places = np.zeros(self._variables, np.int64)
        places[block] = self.radix ** np.arange(block.stop - block.start)
        return self._field.powers(self._logarithms.base, places)

    def decode(self, values: Elements, block: slice | None = None) -> Integers:
        """Return the exponents in a block for values at its marker; -1 where there are none."""
        block = block or self.blocks[0]
        size = block.stop - block.start
        numbers = self._logarithms(values, self.radix**size)[:, None]
        digits = (numbers // self.radix ** np.arange(size)) % self.radix
        return np.where(numbers < 0, -1, digits)
