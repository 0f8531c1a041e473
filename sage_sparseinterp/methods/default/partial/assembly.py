"""From a tree back to one numerator over the known denominator."""

from collections.abc import Sequence
from functools import cache, reduce
from itertools import groupby, pairwise, starmap
from math import prod
from typing import NamedTuple

from flint.utils.flint_exceptions import DomainError
from sage.rings.rational_field import QQ

from ....algebra.rings import Quotient, Sparse
from ....algebra.twins import FlintTwin
from ....aliases import FlintPolynomial, Pair, Scalar
from ....core.terms import View
from .gate import Grading
from .letters import Unpromising
from .tree import Tree


class _Sum(NamedTuple):
    top: FlintPolynomial
    #: The powers of letters in the denominator.
    below: dict[int, int]


def summed(
    tree: Tree,
    twin: FlintTwin,
    letters: Sequence[FlintPolynomial] | dict[int, FlintPolynomial],
    numbers: list[Scalar],
) -> Pair:
    """Add up the tree from these topmost nodes, and return a numerator and a denominator.

    False poles are divided out as soon as they cancel, or the sums would swell.
    """
    power = cache(lambda letter, k: letters[letter] ** k)

    def add(first: _Sum, second: _Sum) -> _Sum:
        (a, mine), (b, theirs) = first, second
        if mine == theirs:
            total, common, tied = a + b, dict(mine), mine
        else:
            common, tied = theirs | mine, {}
            for letter in common:
                if (excess := mine.get(letter, 0) - theirs.get(letter, 0)) > 0:
                    b *= power(letter, excess)
                elif excess:
                    a, common[letter] = a * power(letter, -excess), theirs[letter]
                else:
                    tied[letter] = common[letter]
            total = a + b
        for letter, order in tied.items():
            try:
                for _ in range(order):
                    total /= letters[letter]
                    common[letter] -= 1
                del common[letter]
            except DomainError:
                pass
        return _Sum(total, common)

    nodes = [_Sum(twin.constant(number), {}) for number in numbers]
    for variable, (starts, children) in zip(tree.order[::-1], tree.levels[::-1]):
        x, rows, parents = twin.variable(variable), list(zip(children.tolist(), nodes)), []
        for start, stop in pairwise(starts.tolist()):
            poles = []
            for letter, group in groupby(rows[start:stop], lambda row: row[0][0]):
                members = list(group)
                order = members[-1][0][1]
                top, below = reduce(
                    add,
                    (
                        _Sum(
                            node.top * (x**j * power(letter, order - s) if s < order else x**j)
                            if j or s < order
                            else node.top,
                            node.below,
                        )
                        for (_, s, j), node in members
                    ),
                )
                poles.append(_Sum(top, below | {letter: order} if order else below))
            parents.append(reduce(add, poles))
        nodes = parents
    return nodes[0].top, prod(starmap(power, nodes[0].below.items()), start=twin.one)


def numerator_terms(tree: Tree, twin: FlintTwin) -> int:
    """Return how many terms the numerator has in the variables so far; the twin is modulo the
    prime."""
    alphabet = tree.alphabet
    rest = {k: x for k, x in enumerate(alphabet.anchors.tolist()) if k not in tree.order}
    used = {letter for level in tree.levels for letter in level.children[:, 0].tolist()} - {-1}
    letters = {
        k: twin.polynomial(alphabet.twin.terms(alphabet.polynomials[k])).subs(rest) for k in used
    }
    return len(summed(tree, twin, letters, tree.values.tolist())[0])


def quotient_of(
    tree: Tree, scale: Scalar, leaves: list[int], view: View, gradings: list[Grading]
) -> Quotient:
    """Return the output whose tree has these leaves times ``scale``; the view holds its
    denominator."""
    alphabet, twin = tree.alphabet, tree.alphabet.twin
    total = summed(tree, twin, alphabet.polynomials, leaves)
    below, ones = [(f, -k) for f, k in view.factors if k < 0], dict.fromkeys(alphabet.fixed, 1)
    denominator = prod(
        (twin.polynomial(f.sparse).subs(ones) ** k for f, k in below), start=twin.one
    )
    (content, top), (divisor, bottom) = (side.primitive() for side in total)
    cofactor, remainder = divmod(denominator, bottom)
    if remainder:
        raise Unpromising
    exponents, integers = twin.terms(top * cofactor)
    for variable, weights, degree in gradings:
        degree += sum(k * int(f.exponents[0] @ weights) for f, k in below)
        exponents[:, variable] = degree - exponents @ weights
    if exponents.min() < 0:
        raise Unpromising
    scale *= QQ(int(content)) / int(divisor)
    above = int(scale.numerator())
    return view.quotient(
        Sparse(exponents, [c * above for c in integers]),
        Sparse(exponents[:1] * 0, [int(scale.denominator())]),
        True,
    )
