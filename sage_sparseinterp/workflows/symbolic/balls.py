"""Symbolic expressions at a point, with their true functions, in ball arithmetic.

A translation may miss a relation among its functions, and so take a zero for a pivot. A ball that
does not hold zero proves that it has not.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from math import inf, prod
from random import Random

from sage.rings.complex_arb import ComplexBallField
from sage.rings.complex_mpfr import ComplexField
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.symbolic.function import BuiltinFunction

from ...aliases import Scalar
from ...boxes.expressions import Graph, Node, exponent_of, number_parts

_OF_COMPLEX_NUMBERS = {"conjugate": "conjugate", "real_part": "real", "imag_part": "imag"}


class Evaluation:
    """One point, at which an unknown function takes a random value for each new argument."""

    def __init__(self, graph: Graph, bits: int, sign: int, seed: int) -> None:
        """Symbols have this sign, unless they are known to have the other."""
        self._graph = graph
        self.field = ComplexBallField(bits)
        self._sign = sign
        self._seed = seed
        # Who conjugates a symbol does not mean it to be real.
        self._is_complex = any(node.name in _OF_COMPLEX_NUMBERS for node in graph.nodes)
        self._values: dict[int, Scalar] = {}
        self._calls: dict[str, list[tuple[list[Scalar], Scalar]]] = defaultdict(list)

    def __call__(self, roots: Sequence[int]) -> list[Scalar]:
        for number in self._graph.reached(roots, lambda k: k not in self._values):
            if number not in self._values:
                rng = Random(f"{self._seed} {number}")
                self._values[number] = self._value(self._graph.nodes[number], rng)
        return [self._values[root] for root in roots]

    def _value(self, node: Node, rng: Random) -> Scalar:
        expression = node.expression
        field = self.field
        operands = [self._values[k] for k in node.operands]
        share = QQ(rng.randrange(2**60, 2**62)) / (2**62 + 135)
        if node.kind == "symbol" and self._is_complex and not expression.is_real():
            return field(self._sign * share, rng.random())
        if node.kind == "symbol":
            if expression.is_positive():
                sign = 1
            elif expression.is_negative():
                sign = -1
            else:
                sign = self._sign
            return field(sign * (rng.randrange(5, 40) if expression.is_integer() else share))
        if node.kind == "number" and (parts := number_parts(expression)):
            return field(*parts)
        if node.kind in ("sum", "product"):
            return (sum if node.kind == "sum" else prod)(operands)
        if node.kind == "power":
            exponent = exponent_of(self._graph, node)
            return operands[0] ** (ZZ(exponent) if exponent in ZZ else operands[1])
        if node.operands and not isinstance(expression.operator(), BuiltinFunction):
            calls = self._calls[str(expression.operator())]
            calls.append((operands, field(share)))
            for known, value in calls:
                if all(a.overlaps(b) for a, b in zip(known, operands)):
                    return value
        if node.name in _OF_COMPLEX_NUMBERS:
            return field(getattr(operands[0], _OF_COMPLEX_NUMBERS[node.name])())
        if node.name in ("binomial", "factorial"):
            top, *below = (x + 1 for x in operands)
            return top.gamma() * prod(k.rgamma() * (top - k + 1).rgamma() for k in below)
        with suppress(Exception):
            return field(expression.operator()(*operands) if operands else expression)
        try:  # not every function takes balls
            floats = ComplexField(field.precision())
            middles = [floats(x.mid()) for x in operands]
            value = floats(expression.operator()(*middles) if operands else expression)
        except Exception:
            raise ValueError(
                f"{expression!s:.80} has no numerical value, so a hidden zero cannot be ruled out"
            ) from None
        return field(value).add_error(abs(value) / 2 ** (field.precision() // 2))


def is_nonzero(ball: Scalar) -> bool:
    return not (ball.contains_zero() or ball.is_NaN())


def are_independent(columns: list[dict[int, Scalar]]) -> bool:
    """Tell whether sparse columns of balls are certainly independent."""
    done: list[tuple[int, dict[int, Scalar]]] = []
    for column in columns:
        for row, other in done:
            factor = column.pop(row, None)
            if factor is not None:
                for k, entry in other.items():
                    column[k] = column.get(k, 0) - factor * entry
        usable = [k for k, entry in column.items() if is_nonzero(entry)]
        if not usable:
            return False
        row = max(usable, key=lambda k: abs(column[k].mid()))
        pivot = column.pop(row)
        done.append((row, {k: entry / pivot for k, entry in column.items()}))
    return True


def is_finite(ball: Scalar) -> bool:
    return not ball.is_NaN() and ball.rad() < inf
