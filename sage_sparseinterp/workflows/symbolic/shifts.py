"""Functions whose arguments differ by integers, as rational multiples of one of them.

That holds for ``gamma``, ``factorial`` and ``binomial``, which are products of gamma functions, and
for powers. Each such family is written through the member with the lowest arguments.
"""

import operator
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ
from sage.structure.element import parent
from sage.symbolic.ring import SR

from ...aliases import Formula
from ...boxes.expressions import Graph, Node, arithmetic_nodes, expanded_terms, is_arithmetic

# A longer shift would raise the degrees by more than the relation is likely to be worth.
_MOST_SHIFT = 100
# The longest argument to expand in search of its constant term.
_MOST_TERMS = 100


class _Member(NamedTuple):
    """The arguments of a node's gamma functions, or its exponent, as rests and integers."""

    node: int
    rests: list[Formula]
    shifts: list[int]


def without_shifts(values: Sequence[Formula]) -> Sequence[Formula]:
    """Return the values with each family of functions written through one member."""
    graph = Graph()
    families = defaultdict(list)
    roots = [graph.add(value) for value in values]
    reached = arithmetic_nodes(graph, roots)
    for number in reached:
        node = graph.nodes[number]
        arguments = _arguments(graph, node)
        if arguments:
            rests, shifts = map(list, zip(*map(_split, arguments)))
            base = node.operands[0] if node.kind == "power" else None
            families[base, *map(graph.add, rests)].append(_Member(number, rests, shifts))
    new: dict[int, Formula] = {}
    for (base, *_), members in families.items():
        first = min(members, key=lambda member: member.shifts)
        for member in members:
            steps = list(map(operator.sub, member.shifts, first.shifts))
            if member is not first and max(map(abs, steps)) <= _MOST_SHIFT:
                power = None if base is None else graph.nodes[base].expression ** steps[0]
                ratio = _ratio(first, steps) if power is None else power
                new[member.node] = graph.nodes[first.node].expression * ratio
    if not new:
        return values
    for number in reached:
        node = graph.nodes[number]
        if is_arithmetic(graph, node) and any(k in new for k in node.operands):
            operands = (new.get(k, graph.nodes[k].expression) for k in node.operands)
            new[number] = node.expression.operator()(*operands)
    return [new.get(root, value) for root, value in zip(roots, values)]


def _arguments(graph: Graph, node: Node) -> list[Formula]:
    """Return the exponent of a power, or the arguments of a node's gamma functions.

    Of those functions, the first is in the numerator and the others are below.
    """
    if node.kind == "power":
        exponent = graph.nodes[node.operands[1]]
        if exponent.kind == "number":
            return []
        return [exponent.expression]
    operands = [graph.nodes[k].expression for k in node.operands]
    if node.name == "binomial":
        return [operands[0] + 1, operands[1] + 1, operands[0] - operands[1] + 1]
    if node.name in ("gamma", "factorial") and len(operands) == 1:
        return [operands[0] + 1] if node.name == "factorial" else operands
    return []


def _split(argument: Formula) -> tuple[Formula, int]:
    """Return an argument as a rest and an integer."""
    if expanded_terms(argument) <= _MOST_TERMS:
        argument = argument.expand()
    is_sum = getattr(argument.operator(), "__name__", "") == "add_vararg"
    numbers = [term.pyobject() for term in argument.operands() if is_sum and term.is_numeric()]
    if numbers and parent(numbers[0]) in (ZZ, QQ):
        shift = int(QQ(numbers[0]).floor())
    else:
        shift = 0
    return argument - shift, shift


def _ratio(first: _Member, steps: list[int]) -> Formula:
    """Return a member's gamma functions, with their arguments moved, over the unmoved ones."""
    ratio = SR.one()
    for place, (rest, shift, step) in enumerate(zip(first.rests, first.shifts, steps)):
        rising = SR.one().mul(*(rest + shift + k for k in range(min(step, 0), max(step, 0))))
        ratio *= rising if (step > 0) == (place == 0) else 1 / rising
    return ratio
