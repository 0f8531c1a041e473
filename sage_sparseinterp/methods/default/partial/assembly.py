"""From a tree back to one numerator over the known denominator.

The tree is added up from its leaves, level by level, in FLINT's polynomials. Denominators stay
products of letters, so no greatest common divisor is needed.
"""

from collections.abc import Callable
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
    """Adds up trees. False poles are divided out as soon as they cancel, or the sums would
    swell."""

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
        """Return it times these poles."""
        powers = (self._power(k, order - below * (k == letter)) for k, order in poles)
        return prod(powers, start=self._backend.variable(variable) ** above)

    def _of_numbers(self, variable: int, kinds: list[_Kind], numbers: list[int]) -> _Sum:
        content = gcd(*numbers) * (1 if numbers[0] > 0 else -1) or 1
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
        (a, mine) = first
        (b, theirs) = second
        tied = []
        common = theirs | mine
        for letter in common:
            excess = mine.get(letter, 0) - theirs.get(letter, 0)
            if excess > 0:
                b = b * self._power(letter, excess)
            elif excess:
                a = a * self._power(letter, -excess)
                common[letter] = theirs[letter]
            else:
                tied.append(letter)
        total = a + b
        for letter in tied:
            try:
                while common[letter]:
                    total = total / self._letter(letter)
                    common[letter] -= 1
                del common[letter]
            except DomainError:
                pass
        return _Sum(total, common)


def numerator_terms(tree: Tree, backend: FlintBackend) -> int:
    """Return the numerator's terms in the variables so far; the backend is modulo the prime."""
    alphabet = tree.alphabet
    rest = {k: x for k, x in enumerate(alphabet.anchors.tolist()) if k not in tree.order}
    terms = lambda k: alphabet.backend.terms(alphabet.polynomials[k])
    letter = lambda k: backend.polynomial(terms(k)).subs(rest)
    return len(Adder(backend, letter)(tree, tree.values.tolist())[0])


def quotient_of(
    adder: Adder, tree: Tree, scale: Scalar, leaves: list[int], view: View, gradings: list[Grading]
) -> Quotient:
    """Return the output whose tree has these leaves times ``scale``; the view holds its
    denominator."""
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
    for variable, weights, degree in gradings:
        degree += sum(k * int(f.exponents[0] @ weights) for f, k in below)
        exponents[:, variable] = degree - exponents @ weights
    if exponents.min() < 0:
        raise Unpromising
    scale *= QQ(int(content)) / int(divisor)
    above = int(scale.numerator())
    constant = Sparse(exponents[:1] * 0, [int(scale.denominator())])
    return view.quotient(Sparse(exponents, [c * above for c in integers]), constant, True)
