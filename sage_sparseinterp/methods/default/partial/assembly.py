"""From a tree back to one numerator over the known denominator.

The tree is added up from its leaves, level by level, in FLINT's polynomials. Denominators stay
products of letters, so no greatest common divisor is needed.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache, partial, reduce
from itertools import groupby, pairwise, starmap
from math import gcd, prod
from operator import add
from typing import NamedTuple

from flint.utils.flint_exceptions import DomainError
from sage.rings.rational_field import QQ

from ....algebra.backends import FlintBackend
from ....algebra.rings import Quotient, Sparse
from ....aliases import FlintPolynomial, Pair, Scalar, Value
from ....core.terms import View
from .gate import Grading
from .letters import Unpromising
from .tree import Tree

# The most sums of leaves that are remembered, which bounds their memory.
_KEPT_SUMS = 4096
#: A child's letter, that letter's power below, and the variable's power above.
_Kind = tuple[int, int, int]


class _Sum(NamedTuple):
    top: FlintPolynomial
    #: The powers of letters in the denominator.
    below: dict[int, int]


class Adder:
    """Adds up trees. False poles are divided out once they cancel, or the sums would swell."""

    def __init__(self, backend: FlintBackend, letter: Callable[[int], FlintPolynomial]) -> None:
        self._backend = backend
        self._letter = cache(letter)
        self._power = cache(lambda number, k: self._letter(number) ** k)
        self._basis = cache(self._basis_function)
        # Most nodes of the last level are multiples of a few fractions.
        self._leaves = lru_cache(_KEPT_SUMS)(self._sum_of_leaves)

    def __call__(self, tree: Tree, numbers: list[int]) -> Pair:
        """Return a numerator and a denominator, given the topmost nodes."""
        nodes: list[Value] = numbers
        for variable, (starts, children) in zip(tree.order[::-1], tree.levels[::-1]):
            kinds = list(zip(*children.T.tolist()))
            join = self._of_numbers if nodes is numbers else self._of_sums
            nodes = [join(variable, kinds[a:b], nodes[a:b]) for a, b in pairwise(starts.tolist())]
        top, below = nodes[0]
        return top, prod(starmap(self._power, below.items()), start=self._backend.one)

    def _basis_function(
        self, variable: int, poles: tuple[tuple[int, int], ...], letter: int, below: int, above: int
    ) -> FlintPolynomial:
        """Return the basis function of one kind of child, times all these poles."""
        product = self._backend.variable(variable) ** above
        for pole, order in poles:
            product *= self._power(pole, order - below if pole == letter else order)
        return product

    def _of_numbers(self, variable: int, kinds: list[_Kind], numbers: list[int]) -> _Sum:
        """Return the sum of a node whose children are numbers."""
        content = gcd(*numbers) or 1
        if numbers[0] <= 0 and any(numbers):
            content = -content
        top, poles = self._leaves(variable, tuple(kinds), tuple(c // content for c in numbers))
        return _Sum(top * content, poles)

    def _sum_of_leaves(
        self, variable: int, kinds: tuple[_Kind, ...], numbers: tuple[int, ...]
    ) -> _Sum:
        poles = {letter: power for letter, power, _ in kinds if power}
        key = tuple(poles.items())
        terms = [self._basis(variable, key, *kind) * c for kind, c in zip(kinds, numbers)]
        return _Sum(reduce(add, terms), poles)

    def _of_sums(self, variable: int, kinds: list[_Kind], nodes: list[_Sum]) -> _Sum:
        """Return the sum of a node whose children are fractions in the later variables."""
        parts = []
        for letter, group in groupby(zip(kinds, nodes), lambda child: child[0][0]):
            children = list(group)
            pole = ((letter, children[-1][0][1]),) if letter >= 0 else ()
            basis = partial(self._basis, variable, pole)
            terms = [_Sum(node.top * basis(*kind), node.below) for kind, node in children]
            top, below = reduce(self._add, terms)
            parts.append(_Sum(top, below | dict(pole)))
        return reduce(self._add, parts)

    def _add(self, first: _Sum, second: _Sum) -> _Sum:
        """Return the sum of two fractions. Only a letter of equal power in both may cancel."""
        first_top = first.top
        second_top = second.top
        tied = []
        common = second.below | first.below
        for letter in common:
            excess = first.below.get(letter, 0) - second.below.get(letter, 0)
            if excess > 0:
                second_top = second_top * self._power(letter, excess)
            elif excess < 0:
                first_top = first_top * self._power(letter, -excess)
                common[letter] = second.below[letter]
            else:
                tied.append(letter)
        total = first_top + second_top
        for letter in tied:
            with suppress(DomainError):  # the division is not exact
                while common[letter]:
                    total = total / self._letter(letter)
                    common[letter] -= 1
                del common[letter]
        return _Sum(total, common)


def numerator_terms(tree: Tree, backend: FlintBackend) -> int:
    """Return the numerator's terms in the variables so far; the backend is modulo the prime."""
    alphabet = tree.alphabet
    rest = {k: x for k, x in enumerate(alphabet.anchors.tolist()) if k not in tree.order}

    def letter(number: int) -> FlintPolynomial:
        terms = alphabet.backend.terms(alphabet.polynomials[number])
        return backend.polynomial(terms).subs(rest)

    top, _ = Adder(backend, letter)(tree, tree.values.tolist())
    return len(top)


def quotient_of(
    adder: Adder, tree: Tree, scale: Scalar, leaves: list[int], view: View, gradings: list[Grading]
) -> Quotient:
    """Return the output whose tree has these leaves times ``scale``.

    The view holds its denominator.
    """
    alphabet = tree.alphabet
    backend = tree.alphabet.backend
    total = adder(tree, leaves)
    below = [(f, -k) for f, k in view.factors if k < 0]
    ones = dict.fromkeys(alphabet.fixed, 1)
    powers = (backend.polynomial(f.sparse).subs(ones) ** k for f, k in below)
    denominator = prod(powers, start=backend.one)
    (content, top), (divisor, bottom) = (side.primitive() for side in total)
    cofactor, remainder = divmod(denominator, bottom)
    if remainder:
        raise Unpromising
    exponents, integers = backend.terms(top * cofactor)
    # The variables that were set to 1 get their exponents back from the homogeneity.
    for variable, weights, degree in gradings:
        degree += sum(k * int(f.exponents[0] @ weights) for f, k in below)
        exponents[:, variable] = degree - exponents @ weights
    if exponents.min() < 0:
        raise Unpromising
    scale *= QQ(int(content)) / int(divisor)
    above = int(scale.numerator())
    constant = Sparse(exponents[:1] * 0, [int(scale.denominator())])
    return view.quotient(Sparse(exponents, [c * above for c in integers]), constant, primitive=True)
