"""The values of the algebraic numbers in symbolic expressions."""

from collections import defaultdict
from contextlib import suppress
from math import prod

from sage.rings.integer_ring import ZZ

from ..algebra.subfields import MOST_DEGREE
from ..aliases import Scalar
from .expressions import Graph, exponent_of, number_parts


def algebraic_values(graph: Graph) -> dict[int, Scalar]:
    """Return the value of each node that is made of numbers and their roots.

    The degree of a number takes very long to work out if it is high. So a node is left out if the
    orders of its roots multiply to more than ``MOST_DEGREE``.
    """
    # Sage's algebraic numbers are an optional part of its wheels.
    from sage.rings.qqbar import QQbar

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
