"""The leaves of a finished tree as rationals. A further prime costs a probe for each long one."""

from collections.abc import Callable, Iterator
from random import Random

import numpy as np
from sage.rings.rational_field import QQ

from ....algebra.modular.lifting import RationalLift
from ....algebra.rings import Quotient
from ....aliases import Array, Elements, Mask, Scalar
from ....core.faults import Faultless
from ....core.lifting.loop import STAGE, Finished, Prime
from ....core.terms import View
from ....kernels.compiled.trees import Walker
from ....kernels.word import WordField
from ....probing.channels import ModularChannel
from .letters import Unpromising
from .tree import Grid, Tree

# If fewer than this share of the leaves are short, they may have a long common factor. Empirical.
_SHORT_SHARE = 0.25


class GridPrime(Prime):
    """A further prime with its own grid, shared by all trees."""

    def __init__(self, channel: ModularChannel, rng: Random) -> None:
        super().__init__(channel, rng, Faultless(), remembered=None)
        self.axes = Grid(self.field, channel.variables, rng).axes
        self.point = self.field.random(rng, channel.variables)


class Leaves:
    """The leaves of one tree, on their way through the loop over primes.

    If they share a long factor, the first carries it and the others are ratios to that one.
    """

    def __init__(
        self,
        tree: Tree,
        view: View,
        rng: Random,
        primes: Iterator[GridPrime],
        assemble: Callable[[Scalar, list[int]], Quotient],
    ) -> None:
        """``assemble`` makes the output of a rational number and the leaves divided by it."""
        self._tree = tree
        self._view = view
        self._scaled = False
        self._assemble = assemble
        field = tree.alphabet.field
        self._lift = RationalLift(tree.values, field.p, rng)
        self._lift.search()
        if self._lift.settled.mean() < _SHORT_SHARE:
            ratios = RationalLift(_ratios(field, tree.values), field.p, rng)
            ratios.search()
            if ratios.settled.mean() >= _SHORT_SHARE:
                self._lift = ratios
                self._scaled = True
        self._primes = primes
        self.is_finished = False

    @property
    def bits(self) -> int:
        return self._lift.modulus.bit_length()

    def next_prime(self) -> GridPrime:
        return next(self._primes)

    def confirm(self, prime: GridPrime) -> Iterator[Finished]:
        lift = self._lift
        if self._agrees(prime, self._tree.walker_over(prime.field), lift.modulo(prime.field)):
            first = QQ(lift.numerators[0]) / lift.denominators[0]
            self.is_finished = True
            if self._scaled:
                lift.numerators[0] = lift.denominators[0] = 1
            integers = lift.integers()
            yield self._view.column, self._assemble(first / integers[0], integers)

    def learn(self, prime: GridPrime) -> bool:
        lift = self._lift
        walker = self._tree.walker_over(prime.field)
        guess = lift.modulo(prime.field)
        # A long number may look short.
        nothing = np.zeros_like(lift.settled)
        for known in lift.settled, nothing:
            if not known.all():
                found = self._refit(prime, walker, guess, known)
                if self._agrees(prime, walker, found):
                    lift.absorb(found, prime.field.p, afresh=known is nothing)
                    lift.search()
                    return True
        raise Unpromising

    def _placed(self, point: Elements) -> Elements:
        """Return a point with 1 for the variables that the tree has dropped."""
        point = point.copy()
        point[list(self._tree.alphabet.fixed)] = 1
        return point

    def _read(self, prime: GridPrime, points: Elements) -> Elements:
        rows = prime.probes.probe(points, STAGE)
        if (rows < 0).any():
            raise Unpromising
        return prime.probes.read(self._view, rows)

    def _agrees(self, prime: GridPrime, walker: Walker, vector: Elements) -> bool:
        leaves = vector.copy()
        point = self._placed(prime.point)[None]
        if self._scaled:
            leaves[1:] = prime.field.scale(vector[1:], vector[0])
        return bool(walker.evaluate(leaves, point) == self._read(prime, point))

    def _refit(self, prime: GridPrime, walker: Walker, guess: Elements, known: Mask) -> Elements:
        """Return the vector modulo a prime, given the entries that ``known`` marks."""
        field = prime.field
        wanted = (~known).astype(np.uint8)
        anchors = self._placed(prime.axes[:, 0])
        if self._scaled:
            wanted[0] = 1
        values = self._read(prime, walker.needs(wanted, prime.axes, anchors))

        def recover(given: Elements, roots: Elements) -> Elements:
            found = given.copy()
            if not walker.recover(wanted, found, roots, prime.axes, anchors):
                raise Unpromising
            return found

        if not self._scaled:
            return recover(guess, values)
        # The leaves are linear in the values and in the known ratios, which the first leaf
        # multiplies.
        fixed = recover(0 * guess, values)
        moving = recover(guess, 0 * values)
        scale = field.div(fixed[:1], field.sub(field.array([1]), moving[:1]))
        return _ratios(field, field.add(fixed, field.mul(moving, scale)))


def _ratios(field: WordField, leaves: Elements) -> Array:
    """Return the first leaf, and then the others divided by it."""
    return np.append(leaves[:1], field.div(leaves[1:], leaves[:1]))
