"""The irreducible polynomials that may be poles of a node, and how they beget one another.

In the partial fractions of N/(pq) in one variable, the coefficient of 1/p has the resultant of p
and q in its denominator. The polynomial part has their leading coefficients there. So the factors
of those are the letters of the next level, and all poles are known before any probe.
"""

from functools import cache, partial

import numpy as np

from ....algebra.backends import FlintBackend
from ....aliases import Array, Elements, Exponents, FlintPolynomial, Indices
from ....core.terms import Factor, Terms
from ....kernels.word import WordField

#: The letters that a node may have in its denominator, each with a bound on its power.
PoleOrders = dict[int, int]

# A resultant of letters of a higher degree is slow, and no real function has had one.
_MOST_DEGREE = 24
# The same holds for letters of more terms.
_MOST_TERMS = 400


class Unpromising(Exception):
    """This output is better left to the other stages."""


class Alphabet:
    """Letters by number. The variables in ``fixed`` are set to 1 in all of them."""

    def __init__(
        self, backend: FlintBackend, field: WordField, anchors: Elements, fixed: frozenset[int]
    ) -> None:
        self.backend = backend
        self.field = field
        self.fixed = fixed
        #: Where the variables stay until their stage comes.
        self.anchors = anchors.copy()
        self.anchors[list(fixed)] = 1
        self.polynomials: list[FlintPolynomial] = []
        #: For each letter, its degree in each variable.
        self.degrees: list[list[int]] = []
        self._numbers: dict[str, int] = {}
        self._terms: list[Terms] = []
        # Nodes of many outputs have the same poles.
        self._families: dict[object, list[PoleOrders]] = {}
        nothing = np.zeros((1, len(anchors)), np.int64), field.zeros(1)
        self._table: tuple[Array, ...] = *nothing, np.zeros(0, np.int64)
        self.of_factor = cache(self._of_factor)
        #: A letter along the line through the anchors.
        self.along = cache(partial(self.through, self.anchors))
        #: The letters of the resultant of two letters.
        self.meeting = cache(self._resultant)
        self._leading = cache(self._leading_coefficient)

    def _of_factor(self, factor: Factor) -> PoleOrders:
        whole = self.backend.polynomial(factor.sparse)
        return self._spelled(whole.subs(dict.fromkeys(self.fixed, 1)) if self.fixed else whole)

    def _spelled(self, polynomial: FlintPolynomial) -> PoleOrders:
        """Return the letters of a polynomial, with their powers."""
        if polynomial.is_constant():
            return {}
        return {self._number(part): int(power) for part, power in polynomial.factor()[1]}

    def _number(self, letter: FlintPolynomial) -> int:
        key = str(letter)
        if key not in self._numbers:
            if letter.total_degree() > _MOST_DEGREE or len(letter) > _MOST_TERMS:
                raise Unpromising
            self._numbers[key] = len(self.polynomials)
            exponents, coefficients = self.backend.terms(letter)
            self.polynomials.append(letter)
            self.degrees.append(exponents.max(axis=0).tolist())
            self._terms.append(Terms(exponents, self.field.array(coefficients)))
        return self._numbers[key]

    def _resultant(self, first: int, second: int, variable: int) -> PoleOrders:
        return self._spelled(self.polynomials[first].resultant(self.polynomials[second], variable))

    def _leading_coefficient(self, letter: int, variable: int) -> PoleOrders:
        """Return the letters of a letter's leading coefficient in a variable."""
        polynomial = self.polynomials[letter]
        for _ in range(self.degrees[letter][variable]):
            polynomial = polynomial.derivative(variable)
        return self._spelled(polynomial)

    def through(self, point: Elements, letter: int, variable: int) -> Elements:
        """Return a letter as a polynomial in one variable, with the others as in the point."""
        exponents, coefficients = self._terms[letter]
        point = point.copy()
        point[variable] = 1
        values = self.field.mul(self.field.monomials(point[None], exponents), coefficients)
        powers = np.arange(self.degrees[letter][variable] + 1)
        has_power = (exponents[:, variable] == powers[:, None]).astype(np.uint64)
        return self.field.dots(values, has_power)[0]

    def table(self, field: WordField) -> tuple[Exponents, Elements, Indices]:
        """Return all letters as ``Walker`` takes them."""
        exponents, coefficients, ends = self._table
        new = self._terms[len(ends) :]
        if new:
            first = ends.max(initial=0)
            more = Terms.joined(new)
            exponents = np.concatenate([exponents[:first], more.exponents])
            coefficients = np.concatenate([coefficients[:first], more.coefficients])
            ends = np.concatenate([ends, first + np.cumsum([len(t.exponents) for t in new])])
            self._table = exponents, coefficients, ends
        if field is not self.field:
            coefficients = field.array(c for letter in self.polynomials for c in letter.coeffs())
        return exponents, coefficients, ends

    def of_children(
        self, parent: PoleOrders, variable: int, kinds: tuple[tuple[int, int], ...]
    ) -> list[PoleOrders]:
        """Return the poles of a node's children, given the letter and its power for each."""
        rest = tuple((k, power) for k, power in parent.items() if not self.degrees[k][variable])
        key = (rest, variable, kinds)
        if key not in self._families:
            poles = {letter: power for letter, power in kinds if power}
            own = {
                kind: self._inherited(dict(rest), poles, variable, *kind, len(kinds))
                for kind in dict.fromkeys(kinds)
            }
            self._families[key] = list(map(own.__getitem__, kinds))
        return self._families[key]

    def _inherited(
        self,
        found: PoleOrders,
        poles: PoleOrders,
        variable: int,
        pole: int,
        power: int,
        children: int,
    ) -> PoleOrders:
        """Add the poles of the coefficient of ``1 / pole ** power`` to ``found``.

        The pole -1 stands for the polynomial part.
        """
        for other, order in poles.items():
            if pole in (other, -1):
                letters = self._leading(other, variable)
                times = children
            else:
                letters = self.meeting(min(pole, other), max(pole, other), variable)
                times = order + poles[pole] - power
            for letter, multiplicity in letters.items():
                found[letter] = found.get(letter, 0) + multiplicity * times
        return found
