"""A box for a known fraction over the rationals, quick enough for 200,000 terms."""

import numpy as np

from sage_sparseinterp.algebra.rings import Target
from sage_sparseinterp.kernels.word import WordField


class FractionBox:
    """Evaluates each side as a bilinear form in the monomials of two halves of the variables."""

    def __init__(self, top, bottom):
        self._polynomials = top, bottom
        self._sides = [_Side(*Target(side.parent()).terms(side)) for side in self._polynomials]

    def __call__(self, *point):
        parent = point[0].parent()
        if not parent.characteristic():
            top, bottom = (side(*point) for side in self._polynomials)
            return top / bottom
        field = WordField(int(parent.order()))
        top, bottom = (parent(side(field, field.array(point)[None])) for side in self._sides)
        return top / bottom


class _Side:
    def __init__(self, exponents, coefficients):
        half = exponents.shape[1] // 2
        self._parts = [
            (part, *np.unique(exponents[:, part], axis=0, return_inverse=True))
            for part in (slice(half), slice(half, None))
        ]
        self._coefficients, self._reduced = coefficients, (0, None)

    def __call__(self, field, point):
        if self._reduced[0] != field.p:
            self._reduced = field.p, field.array(map(field.parent, self._coefficients))
        left, right = (
            field.monomials(point[:, part], distinct)[0].take(index.ravel())
            for part, distinct, index in self._parts
        )
        return int(field.dots(field.mul(left, right)[None], self._reduced[1][None])[0, 0])
