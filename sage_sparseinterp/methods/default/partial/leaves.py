"""The leaves of a finished tree as rational numbers: a further prime costs a probe for each long
one."""

from collections.abc import Iterator
from itertools import islice
from random import Random

import numpy as np
from sage.rings.rational_field import QQ

from ....algebra.modular.lifting import RationalLift
from ....aliases import Scalar
from ....core.probes import Probes
from ....core.terms import View
from ....kernels.compiled.trees import Walker
from ....kernels.field import Array
from ....kernels.word import WordField
from .letters import Unpromising
from .tree import Grid, Tree

_MOST_PRIMES = 4000


class Prime:
    """A further prime with its own grid, shared by all outputs."""

    def __init__(self, probes: Probes, rng: Random) -> None:
        assert isinstance(probes.field, WordField)
        self.probes, self.field = probes, probes.field
        self.axes = Grid(self.field, probes.variables, rng).axes
        self.witness = self.field.random(rng, probes.variables)


class Leaves:
    """If they share a long factor, one of them carries it and the others are ratios to that one."""

    def __init__(self, tree: Tree, view: View, rng: Random) -> None:
        self._tree, self._view, self._scaled = tree, view, False
        field = tree.alphabet.field
        self._lift = RationalLift(tree.values, field.p, rng)
        self._lift.search()
        if self._lift.settled.mean() < 0.25:
            ratios = RationalLift(_ratios(field, tree.values), field.p, rng)
            ratios.search()
            if ratios.settled.mean() >= 0.25:
                self._lift, self._scaled = ratios, True

    def lifted(self, primes: Iterator[Prime]) -> tuple[Scalar, list[int]]:
        """Return the leaves as a multiple of integers, once a fresh prime has confirmed them."""
        lift = self._lift
        for prime in islice(primes, _MOST_PRIMES):
            field, walker = prime.field, self._tree.walker_over(prime.field)
            try:
                guess = lift.modulo(field)
            except ZeroDivisionError:
                continue
            if self._agrees(prime, walker, guess):
                first = QQ(lift.numerators[0]) / lift.denominators[0]
                if self._scaled:
                    lift.numerators[0] = lift.denominators[0] = 1
                integers = lift.integers()
                return first / integers[0], integers
            # A long number may look short.
            for afresh, known in enumerate((lift.settled, np.zeros_like(lift.settled))):
                if not known.all() and self._agrees(
                    prime, walker, found := self._refit(prime, walker, guess, known)
                ):
                    lift.absorb(found, field.p, bool(afresh))
                    lift.search()
                    break
            else:
                break
        raise Unpromising

    def _placed(self, point: Array) -> Array:
        point = point.copy()
        point[list(self._tree.alphabet.fixed)] = 1
        return point

    def _read(self, prime: Prime, points: Array) -> Array:
        if ((rows := prime.probes.probe(points, "further primes")) < 0).any():
            raise Unpromising
        return prime.probes.read(self._view, rows)

    def _agrees(self, prime: Prime, walker: Walker, vector: Array) -> bool:
        leaves, point = vector.copy(), self._placed(prime.witness)[None]
        if self._scaled:
            leaves[1:] = prime.field.scale(vector[1:], vector[0])
        return bool(walker.evaluate(leaves, point) == self._read(prime, point))

    def _refit(self, prime: Prime, walker: Walker, guess: Array, known: Array) -> Array:
        field, wanted, anchors = (
            prime.field,
            (~known).astype(np.uint8),
            self._placed(prime.axes[:, 0]),
        )
        wanted[0] |= self._scaled
        values = self._read(prime, walker.needs(wanted, prime.axes, anchors))

        def recover(given: Array, roots: Array) -> Array:
            if not walker.recover(wanted, found := given.copy(), roots, prime.axes, anchors):
                raise Unpromising
            return found

        if not self._scaled:
            return recover(guess, values)
        # The leaves are linear in the values and in the known ratios, which the first leaf
        # multiplies.
        fixed, moving = recover(0 * guess, values), recover(guess, 0 * values)
        scale = field.div(fixed[:1], field.sub(field.array([1]), moving[:1]))
        return _ratios(field, field.add(fixed, field.mul(moving, scale)))


def _ratios(field: WordField, leaves: Array) -> Array:
    return np.append(leaves[:1], field.div(leaves[1:], leaves[:1]))
