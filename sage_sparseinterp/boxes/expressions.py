"""Symbolic expressions as a list of nodes: each shared part once, and with no recursion."""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from math import prod, ulp
from typing import NamedTuple

import numpy as np
from sage.rings import abc
from sage.rings.integer import Integer
from sage.rings.rational import Rational
from sage.rings.rational_field import QQ
from sage.structure.element import parent
from sage.symbolic.function import BuiltinFunction

from ..algebra.rings import in_pairs, power_terms
from ..algebra.scalars import is_missing
from ..aliases import Formula, Scalar
from .programs import Recorder


class Node(NamedTuple):
    expression: Formula
    #: One of sum, product, power, symbol, number, constant and function.
    kind: str
    #: The numbers of its operands, which come before it.
    operands: list[int]

    @property
    def name(self) -> str:
        """The name of a function that Sage knows."""
        function = self.expression.operator()
        if isinstance(function, BuiltinFunction):
            return function.name()
        return ""


class Graph:
    """The distinct parts of some expressions, each after its operands."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._by_hash: dict[int, list[int]] = defaultdict(list)

    def find(self, expression: Formula) -> int | None:
        """Return the number of an expression's node, if it has one."""
        for number in self._by_hash.get(hash(expression), ()):
            known = self.nodes[number].expression
            if known.is_trivially_equal(expression):
                return number
        return None

    def add(self, expression: Formula) -> int:
        """Return the number of an expression's node."""
        stack: list[tuple[Formula, list[Formula] | None]] = [(expression, None)]
        numbers: list[int] = []
        while stack:
            current, operands = stack.pop()
            if operands is not None:
                # Its operands are done, and their numbers are the last on the list.
                first = len(numbers) - len(operands)
                self._by_hash[hash(current)].append(len(self.nodes))
                self.nodes.append(Node(current, _kind(current), numbers[first:]))
                numbers[first:] = [len(self.nodes) - 1]
                continue
            number = self.find(current)
            if number is not None:
                numbers.append(number)
                continue
            operands = current.operands()
            stack.append((current, operands))
            stack += [(part, None) for part in reversed(operands)]
        return numbers[0]

    def reached(self, roots: Iterable[int], through: Callable[[int], bool]) -> list[int]:
        """Return the nodes below the roots, in order, looking only ``through`` some."""
        marked = set(roots)
        for number in range(max(marked, default=-1), -1, -1):
            if number in marked and through(number):
                marked.update(self.nodes[number].operands)
        return sorted(marked)


def _kind(expression: Formula) -> str:
    function = expression.operator()
    if function is None:
        if expression.is_symbol():
            return "symbol"
        return "number" if expression.is_numeric() else "constant"
    if function is operator.pow:
        return "power"
    kinds = {"add_vararg": "sum", "mul_vararg": "product"}
    return kinds.get(getattr(function, "__name__", ""), "function")


def number_parts(expression: Formula) -> tuple[Scalar, Scalar] | None:
    """Return a number's real and imaginary part, if they are rational or were typed as decimals."""
    number = expression.pyobject()
    if isinstance(number, int | Integer | Rational):
        return QQ(number), QQ.zero()
    if isinstance(number, float | complex | np.inexact):
        return _decimal(number.real), _decimal(number.imag)
    ring = parent(number)
    if isinstance(
        ring, abc.RealField | abc.RealDoubleField | abc.ComplexField | abc.ComplexDoubleField
    ):
        return _decimal(number.real()), _decimal(number.imag())
    with suppress(TypeError, ValueError, AttributeError, NotImplementedError):
        if ring.characteristic() == 0 and ring.is_exact():
            return QQ(number.real()), QQ(number.imag())
    return None


def _decimal(number: Scalar) -> Scalar:
    """Return the decimal that was typed; one that a few roundings have spoilt is mended."""
    if is_missing(number):
        raise ValueError(f"an entry holds {number}, which is no number")
    if getattr(number, "prec", lambda: 53)() != 53:
        text = number.str(truncate=True)
    else:
        value = float(number)
        text = f"{value:.14e}"
        if abs(float(text) - value) > 2 * ulp(value):
            text = repr(value)
    fraction = Fraction(text)
    return QQ((fraction.numerator, fraction.denominator))


def as_difference(equation: Formula) -> Formula:
    """Return an expression that is zero where the equation holds, which may be one already."""
    if not equation.is_relational():
        return equation
    if equation.operator() is not operator.eq:
        raise ValueError(f"{equation!s:.80} is no equation")
    return equation.lhs() - equation.rhs()


def exponent_of(graph: Graph, node: Node) -> Scalar | None:
    """Return the exponent of a power, if it is rational."""
    if node.kind != "power":
        return None
    exponent = graph.nodes[node.operands[1]]
    parts = number_parts(exponent.expression) if exponent.kind == "number" else None
    if parts is None or parts[1]:
        return None
    return parts[0]


def is_arithmetic(graph: Graph, node: Node) -> bool:
    """Tell whether a node is a sum, a product or an integer power."""
    if node.kind == "power":
        exponent = exponent_of(graph, node)
        return exponent is not None and exponent.denominator() == 1
    return node.kind in ("sum", "product")


def is_rational(graph: Graph, node: Node) -> bool:
    """Tell whether a node may be part of a rational function with exact rational coefficients."""
    if node.kind == "number":
        return isinstance(node.expression.pyobject(), int | Integer | Rational)
    return node.kind == "symbol" or is_arithmetic(graph, node)


def arithmetic_nodes(graph: Graph, roots: Iterable[int]) -> list[int]:
    """Return the nodes that arithmetic alone leads to."""
    return graph.reached(roots, lambda number: is_arithmetic(graph, graph.nodes[number]))


def record_graph(
    recorder: Recorder, graph: Graph, roots: list[int], leaf: Callable[[int], int]
) -> list[int]:
    """Record the roots as they are written. ``leaf`` records a node that is not arithmetic."""
    values: dict[int, int] = {}
    for number in arithmetic_nodes(graph, roots):
        node = graph.nodes[number]
        if not is_arithmetic(graph, node):
            values[number] = leaf(number)
        elif node.kind == "power":
            exponent = int(exponent_of(graph, node) or 0)
            values[number] = recorder.power(values[node.operands[0]], exponent)
        else:
            combine = recorder.add if node.kind == "sum" else recorder.multiply
            values[number] = in_pairs(combine, [values[k] for k in node.operands])
    return [values[root] for root in roots]


def expanded_terms(expression: Formula) -> float:
    """Return a bound on the terms that Sage's ``expand`` makes of any part of an expression."""
    graph = Graph()
    graph.add(expression)
    terms: list[float] = []
    for node in graph.nodes:
        own = [terms[k] for k in node.operands]
        if node.kind == "power":
            terms.append(power_terms(own[0], int(abs(exponent_of(graph, node) or 1))))
        elif node.kind == "sum":
            terms.append(sum(own))
        elif node.kind == "product":
            terms.append(prod(own))
        else:
            terms.append(1)
    return max(terms)
