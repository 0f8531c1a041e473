"""The algebraic numbers in symbolic expressions, as one number field."""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from contextlib import suppress
from functools import cached_property
from math import prod

from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.rings.integer_ring import ZZ
from sage.rings.qqbar import QQbar, number_field_elements_from_algebraics
from sage.rings.rational_field import QQ

from ...algebra.subfields import MOST_DEGREE
from ...aliases import Formula, SageMatrix, Scalar
from ...boxes.expressions import Graph, exponent_of, number_parts


def algebraic_values(graph: Graph) -> dict[int, Scalar]:
    """Return the value of each node that is made of numbers and their roots.

    The degree of a number takes very long to work out if it is high. So a node is left out if the
    orders of its roots multiply to more than ``MOST_DEGREE``.
    """
    values: dict[int, Scalar] = {}
    roots: dict[int, set[tuple[int, int]]] = defaultdict(set)
    for number, node in enumerate(graph.nodes):
        with suppress(TypeError, ValueError, ArithmeticError):
            if node.kind == "number":
                parts = number_parts(node.expression) or (QQbar(node.expression.pyobject()), 0)
                values[number] = parts[0] + parts[1] * QQbar.gen() if parts[1] else parts[0]
            elif node.operands and all(k in values for k in node.operands):
                operands = [values[k] for k in node.operands]
                roots[number].update(*(roots[k] for k in node.operands))
                exponent = exponent_of(graph, node)
                if exponent is not None:
                    order = int(exponent.denominator())
                    roots[number].add((node.operands[0], order))
                    if prod(k for _, k in roots[number]) <= MOST_DEGREE:
                        base = operands[0] if order == 1 else QQbar(operands[0])
                        values[number] = base ** (ZZ(exponent) if order == 1 else exponent)
                elif node.kind in ("sum", "product"):
                    values[number] = (sum if node.kind == "sum" else prod)(operands)
    return values


class Constants:
    """The field that some numbers generate. Its elements are written back in those numbers."""

    def __init__(self, numbers: Mapping[Hashable, tuple[Formula, Scalar]]) -> None:
        """Each number comes as the user's expression and its value."""
        self.field = QQ
        self.images = dict[Hashable, Scalar]()
        kept: dict[Hashable, Scalar] = {}
        for key, (_, value) in numbers.items():
            if self.field.degree() * QQbar(value).degree() <= MOST_DEGREE:
                kept[key] = QQbar(value)
                found = number_field_elements_from_algebraics(list(kept.values()), minimal=True)
                self.field = found[0]
                self.images = dict(zip(kept, found[1]))
        self._expressions = {key: numbers[key][0] for key in kept}

    @cached_property
    def _basis(self) -> tuple[list[Formula], SageMatrix]:
        """Products of the numbers that span the field, and the way from coordinates to them."""
        elements = [self.field.one()]
        expressions = [1]
        for key, image in self.images.items():
            for element, expression in zip(elements, expressions):  # these lists grow meanwhile
                if matrix([e.list() for e in (*elements, element * image)]).rank() > len(elements):
                    elements.append(element * image)
                    expressions.append(expression * self._expressions[key])
        return expressions, ~matrix(QQ, [element.list() for element in elements])

    def expression(self, element: Scalar) -> Formula:
        if self.field is QQ:
            return element
        expressions, inverse = self._basis
        return sum(c * e for c, e in zip(vector(QQ, element.list()) * inverse, expressions) if c)
