"""Extensions of a small finite field, large enough that random choices are seldom unlucky."""

from functools import cache
from math import ceil, log2
from zlib import crc32

from sage.categories.homset import Hom
from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.rings.finite_rings.finite_field_constructor import GF

from ...aliases import Ring, Scalar
from ...errors import InterpolationError

#: A field with at least this many bits needs no extension.
LARGE_BITS = 28


class Extension:
    """A private field that contains ``base``, so that constants in a box coerce into it."""

    def __init__(self, base: Ring, steps: int) -> None:
        self.base = base
        degree = base.degree() * steps
        p = base.characteristic()
        # Its own name keeps the coercion away from any field that the user builds.
        name = f"w{crc32(f'{base} {base.modulus()}'.encode())}_"
        self.field = GF(p**degree, name, modulus="adleman-lenstra", impl="pari_ffelt")
        root = self.field.one()
        if base.degree() > 1:
            root = min(base.modulus().change_ring(self.field).roots(multiplicities=False), key=str)
            self.field.register_coercion(Hom(base, self.field)([root]))
        self._basis = matrix(GF(p), [self._vector(root**k) for k in range(base.degree())])

    def _vector(self, element: Scalar) -> Scalar:
        return vector(element.polynomial().padded_list(self.field.degree()))

    def descend(self, element: Scalar) -> Scalar:
        """Return an element of the extension as one of the base."""
        try:
            coordinates = self._basis.solve_left(self._vector(element))
        except ValueError:
            raise InterpolationError(f"the box has coefficients outside {self.base}") from None
        return sum(c * self.base.gen() ** k for k, c in enumerate(coordinates))


extension_of_degree = cache(Extension)


def extension_of(base: Ring, *, for_check: bool = False) -> Extension | None:
    """Return the extension to work in, or None if ``base`` is large enough.

    That of the check has the next degree, so exponents that wrap around in one differ in the other.
    """
    if base.order() >= 2**LARGE_BITS:
        return None
    steps = ceil(LARGE_BITS / log2(base.order()))
    if for_check:
        steps += 1
    return extension_of_degree(base, steps)
