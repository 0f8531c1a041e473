"""A function as nested partial fractions, grown by one variable at a time.

The coefficients of the partial fractions in one variable are functions of the others, and are the
nodes of the next level. With the new variable at a fixed value, the tree so far is linear in its
topmost nodes. So a *slice* of as many probes as there are nodes gives one value of each. Every node
is then a fraction in the new variable with known poles, and finishes as soon as its values allow.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import chain
from math import inf
from random import Random
from typing import NamedTuple, Protocol

import numpy as np

from ....aliases import Array, Elements, Indices, Integers, Mask
from ....kernels.compiled.trees import Fractions, Walker
from ....kernels.polynomials import Nodes
from ....kernels.word import WordField
from .letters import Alphabet, PoleOrders, Unpromising

# A shortcut is tried on at most so many nodes to save one probe.
_NODES_A_PROBE = 3


class Level(NamedTuple):
    #: Where each parent's children start.
    starts: Indices
    #: For each child: its letter or -1, that letter's power below, and the variable's power above.
    children: Integers


class Axis(NamedTuple):
    """The first values of a variable, as ``Fractions.finish`` takes them."""

    values: Elements
    weights: Elements
    lagrange: Elements
    vanishing: Elements


class Grid:
    """One list of random values for each variable, the first its anchor. All outputs share them."""

    LENGTH = 160

    def __init__(self, field: WordField, variables: int, rng: Random) -> None:
        self._field = field
        self.axes = field.random(rng, variables * self.LENGTH).reshape(variables, -1)
        self.axis = cache(self._axis)

    def _axis(self, variable: int, count: int) -> Axis:
        nodes = Nodes(self._field, self.axes[variable, :count])
        return Axis(nodes.nodes, nodes.weights, nodes.lagrange_basis.T.copy(), nodes.vanishing)


class Source(Protocol):
    """Where the values of the root come from."""

    #: How many points are worth asking for at once.
    width: int

    def __call__(self, points: Elements) -> Elements: ...

    def stored(self, points: Elements) -> Elements | None:
        """Return the values if they cost no probe."""

    def lacks(self, points: Elements) -> int:
        """Return how many of these values would cost a probe."""


#: Finishes nodes from their values so far, sooner than counting would.
Shortcut = Callable[[Fractions, Array], None]


@dataclass(eq=False)
class Tree:
    """A function that is known in the variables of ``order``, with the others at their anchors.

    Its topmost nodes are the coefficients that are left; once all variables are done they are
    numbers.
    """

    alphabet: Alphabet
    grid: Grid
    #: The denominator of the root.
    poles: PoleOrders
    values: Elements
    order: tuple[int, ...] = ()
    levels: tuple[Level, ...] = ()
    below: Tree | None = None

    @cached_property
    def walker(self) -> Walker:
        return self.walker_over(self.alphabet.field)

    def walker_over(self, field: WordField) -> Walker:
        return Walker(list(self.levels), self.order, self.alphabet.table(field), field.p)

    @cached_property
    def pole_orders(self) -> list[PoleOrders]:
        """The possible poles of each topmost node."""
        if self.below is None:
            return [self.poles]
        starts = self.levels[-1].starts.tolist()
        table = self.levels[-1].children
        children = list(zip(*table.T[:2].tolist()))
        found: list[PoleOrders] = []
        for parent, start, stop in zip(self.below.pole_orders, starts, starts[1:]):
            kinds = tuple(children[start:stop])
            found += self.alphabet.of_children(parent, self.order[-1], kinds)
        return found

    def slice(self, variable: int, place: int, wanted: Mask | None = None) -> Elements:
        """Return where the root gives the wanted nodes, or all, at one value of a variable."""
        point = self.alphabet.anchors.copy()
        point[variable] = self.grid.axes[variable, place]
        if wanted is None:
            wanted = np.ones(len(self.values), np.uint8)
        return self.walker.needs(wanted, self.grid.axes, point)

    def grown(
        self, variable: int, source: Source, shortcut: Shortcut | None = None, most: float = inf
    ) -> Tree:
        """Return the tree in one more variable, from at most so many probes."""
        nodes, letters = self._nodes(variable)
        axes = self.grid.axes
        rows = [self.values]

        def wanted() -> Elements:
            return self.slice(variable, len(rows), nodes.open)

        def finish(*, searching: bool) -> None:
            axis = self.grid.axis(variable, len(rows))
            is_root = not self.order
            is_full = len(rows) == Grid.LENGTH
            if is_full:
                raise Unpromising
            if not nodes.finish(np.array(rows), *axis, exact=is_root, searching=searching):
                raise Unpromising

        while True:
            points = wanted()
            if not len(points):
                break
            values = source.stored(points)
            if values is None:
                # Only a slice that costs probes is worth the slower ways to finish a node.
                finish(searching=True)
                points = wanted()
                if shortcut and 0 < len(points) <= _NODES_A_PROBE * source.lacks(points):
                    shortcut(nodes, np.array(rows))
                    points = wanted()
                if not len(points):
                    break
                most -= source.lacks(points)
                if most < 0:
                    raise Unpromising
                # Workers that would be idle take the same slice at the next values.
                ahead = axes[variable, len(rows) :][: max(source.width // len(points), 1)]
                batch = np.tile(points, (len(ahead), 1))
                batch[:, variable] = ahead.repeat(len(points))
                values = source(batch)[: len(points)]
            rows.append(nodes.at(points[0, variable]))
            if not self.walker.recover(nodes.open, rows[-1], values, axes, points[0]):
                raise Unpromising
            finish(searching=False)
        expansion = nodes.expand()
        if expansion is None:
            raise Unpromising
        (starts, children), values = expansion
        children[:, 0] = np.array([*letters, -1])[children[:, 0]]
        order = (*self.order, variable)
        levels = (*self.levels, Level(starts, children))
        return Tree(self.alphabet, self.grid, self.poles, values, order, levels, self)

    def _nodes(self, variable: int) -> tuple[Fractions, list[int]]:
        """Return the topmost nodes, all open, and the letters that their own numbers stand for."""
        alphabet = self.alphabet
        # Many nodes share one dictionary of poles, and so one row.
        distinct = {id(pole_orders): pole_orders for pole_orders in self.pole_orders}
        rows = [
            [(letter, bound) for letter, bound in own.items() if alphabet.degrees[letter][variable]]
            for own in distinct.values()
        ]
        sizes = np.array(list(map(len, rows)))
        possible = np.full((len(rows), sizes.max() + 1), -1, np.int32)
        bounds = np.zeros_like(possible)
        used = np.arange(possible.shape[1]) < sizes[:, None]
        flat = list(chain.from_iterable(rows))
        numbers: dict[int, int] = {}
        possible[used] = [numbers.setdefault(letter, len(numbers)) for letter, _ in flat]
        bounds[used] = [bound for _, bound in flat]
        row_of = dict(zip(distinct, range(len(rows))))
        places = [row_of[id(pole_orders)] for pole_orders in self.pole_orders]
        degrees = np.array([*(alphabet.degrees[letter][variable] for letter in numbers), 0])
        table = alphabet.field.zeros((len(degrees), degrees.max() + 1))
        for row, letter, degree in zip(table, numbers, degrees):
            row[: degree + 1] = alphabet.along(letter, variable)
        nodes = Fractions(table, degrees, possible[places], bounds[places], alphabet.field.p)
        return nodes, list(numbers)

    def rearranged(self, order: tuple[int, ...], most: float = inf) -> Tree:
        """Return the same function with its variables in another order, which costs no probe."""
        tree = self
        while tree.order != order[: len(tree.order)]:
            assert tree.below is not None
            tree = tree.below
        for variable in order[len(tree.order) :]:
            if len(tree.values) > most:
                raise Unpromising
            tree = tree.grown(variable, _Known(self))
        return tree

    def smallest(self) -> Tree:
        """Try the newest variable at each place in the order, and keep the fewest nodes."""
        best = self
        *old, new = self.order
        for place in reversed(range(len(old))):
            with suppress(Unpromising):
                other = self.rearranged((*old[:place], new, *old[place:]), len(best.values))
                best = min(best, other, key=lambda tree: len(tree.values))
        return best


class _Known:
    """A finished tree as the source of another, at no cost in probes."""

    width = 1

    def __init__(self, tree: Tree) -> None:
        self._tree = tree

    def __call__(self, points: Elements) -> Elements:
        return self._tree.walker.evaluate(self._tree.values, points)

    stored = __call__

    def lacks(self, points: Elements) -> int:
        return 0
