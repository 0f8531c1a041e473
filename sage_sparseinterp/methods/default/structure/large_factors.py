"""The large factors of an output, found without its terms, after Kaltofen and Trager (1990).

One line with small integer points is factored over the rationals. By Hilbert's theorem that shows
the degree and the power of each factor g. Any other line through the same base point b is factored
modulo the prime, into pieces. The logarithmic slopes at b of the pieces of g add up to the slope of
log g in that direction, which is linear in the direction and so is known. That picks the pieces,
and their values give g(a) / g(b). The result is a box whose outputs are the factors, and the engine
interpolates it.

Kaltofen and Trager lift the factors of the first line to a plane instead, which takes the square
of the probes for each value.
"""

from collections.abc import Callable, Iterator
from functools import cache, cached_property
from itertools import count
from math import prod
from random import Random
from typing import NamedTuple

import numpy as np
from flint import fmpz_poly, nmod_poly
from sage.rings.rational_field import QQ

from ....algebra.forms.products import TEST_LINES, proves_irreducible
from ....algebra.modular.reduction import Reduction
from ....algebra.rings import Quotient, power_terms
from ....aliases import Degrees, Elements, FlintPolynomial, Integers, Mask
from ....core.derived import DerivedAccess, derived_problem, fractions_through
from ....core.lifting.vectors import lift_vector
from ....core.problem import Problem
from ....core.terms import DENOMINATOR, NUMERATOR, Factor, View
from ....errors import Inconsistent
from ....kernels.polynomials import Nodes
from ....options import Options
from ....probing.channels import ModularChannel
from ....probing.rationals import RationalAccess
from .lattice_factors import primitive_factor

STAGE = "factors"
# The first line's coordinates lie below this. Hilbert's theorem fails about once in its root.
_HEIGHT = 2**11

# The most subsets of pieces to list for one line, which takes a tenth of a second.
_MOST_SUBSETS = 2**17
# The most probes to hold at once.
_CHUNK = 2**15

#: The engine, which gives the outputs of a problem.
Engine = Callable[[Problem], list[Quotient]]
#: A line's numerator and denominator.
_Sides = tuple[FlintPolynomial, FlintPolynomial]


class _Known(NamedTuple):
    """A factor as the first line shows it."""

    side: int
    power: int
    restriction: FlintPolynomial

    @property
    def degree(self) -> int:
        return int(self.restriction.degree())


class _Piece(NamedTuple):
    degree: int
    slope: int
    polynomial: FlintPolynomial


class _Lines:
    """A view on lines, modulo one prime."""

    def __init__(self, channel: ModularChannel, view: View, degrees: Degrees) -> None:
        self.field = channel.reduction.field
        self._channel = channel
        self._view = view
        self.rng = Random(self.field.p)
        self.degrees = degrees
        # A fraction needs a spare value, which confirms its degrees.
        length = sum(degrees) + (2 if degrees[1] else 1)
        self._nodes = Nodes(self.field, self.field.random(self.rng, length))

    def through(self, start: Elements, directions: Elements) -> Iterator[_Sides | None]:
        """Yield the view on each line; None if that meets a pole, or loses a degree."""
        field = self.field
        nodes = self._nodes
        above, below = self.degrees
        length = len(nodes.nodes)
        step = _CHUNK // length + 1
        for first in range(0, len(directions), step):
            chunk = directions[first : first + step]
            offsets = field.dots(chunk.reshape(-1, 1), nodes.nodes[:, None])
            offsets = offsets.reshape(len(chunk), -1, length)
            points = field.add(offsets.transpose(0, 2, 1).reshape(-1, len(start)), start)
            self._channel.announce(STAGE)
            rows, defined = self._channel.probe(points)
            values = field.zeros(len(points))
            values[defined] = rows[:, self._view.column]
            for factor, power in self._view.factors:
                known = field.raised(factor.evaluate(field, points), abs(power))
                values = field.div(values, known) if power > 0 else field.mul(values, known)
            table = values.reshape(-1, length)
            if below:
                tops, bottoms = fractions_through(nodes, table)
            else:
                tops = field.dots(table, nodes.lagrange_basis.T)
                bottoms = field.full((len(table), 1), 1)
            whole = defined.reshape(-1, length).all(axis=1)
            whole &= (tops[:, above] != 0) & (bottoms[:, below] != 0)
            for top, bottom, sound in zip(tops.tolist(), bottoms.tolist(), whole.tolist()):
                yield (nmod_poly(top, field.p), nmod_poly(bottom, field.p)) if sound else None

    def one(self, start: Elements, direction: Elements) -> _Sides:
        """Return the view on one line, which must be generic and start at no zero or pole."""
        (sides,) = self.through(start, direction[None])
        if sides is None or not (sides[0][0] and sides[1][0]):
            raise Inconsistent
        return sides


def large_factors(problem: Problem, view: View, degrees: Degrees, engine: Engine) -> list[Factor]:
    """Return irreducible factors of a view over the rationals, whose column is the box's own.

    A side's last factor needs no lines once the others are divided out, and so may be left out.
    Raise ``Unlucky`` if the random choices fail.
    """
    original = problem.access
    variables = problem.target.variables
    assert isinstance(original, RationalAccess)
    rng = Random(f"factors {problem.prober.plan.seed} {view.column} {degrees}")

    def lines_modulo(reduction: Reduction) -> _Lines:
        return _Lines(original.channel(reduction), view, degrees)

    def factors_modulo(reduction: Reduction) -> _FactorChannel:
        return _FactorChannel(problem, reduction, lines_modulo(reduction), line, wanted)

    access = DerivedAccess(original, rng, factors_modulo)
    primes = (lines_modulo(access.reductions.fresh()) for _ in count())
    if _has_irreducible_sides(next(primes), variables, degrees):
        return []
    line = np.array(rng.sample(range(1, _HEIGHT + 2 * variables), 2 * variables)).reshape(2, -1)
    wanted = _worth_lines(_factors_on(problem, line, primes), variables, sum(degrees))
    if not wanted:
        return []
    most = max(known.degree for known in wanted)
    derived = derived_problem(problem, access, problem.target, Options(degree_bound=(most, 0)))
    derived.polynomial = True
    factors = []
    for quotient in engine(derived):
        for part, power in quotient.powers:
            if part.degree and power > 0:
                factors.append(primitive_factor(part.exponents, list(map(int, part.coefficients))))
    return factors


def _has_irreducible_sides(lines: _Lines, variables: int, degrees: Degrees) -> bool:
    field = lines.field
    seen = list[_Sides]()

    def restrictions(side: int) -> Iterator[FlintPolynomial]:
        for k in range(TEST_LINES):
            if k == len(seen):
                seen.append(lines.one(*field.random_points(lines.rng, 2, variables)))
            yield seen[k][side]

    return all(proves_irreducible(restrictions(side), degrees[side]) for side in (0, 1))


def _factors_on(problem: Problem, line: Integers, primes: Iterator[_Lines]) -> list[_Known]:
    """Factor the view over the rationals on a line, which is given by a point and a direction."""

    @cache
    def residues(lines: _Lines) -> Elements:
        sides = lines.one(*lines.field.array(line.ravel()).reshape(2, -1))
        return lines.field.array(c for side in sides for c in (side / side[0]).coeffs())

    def holds(lines: _Lines, guess: Elements) -> bool:
        return np.array_equal(guess, residues(lines))

    first = next(primes)
    rationals = lift_vector(problem, first, primes, residues, holds, first.rng)
    sides = rationals[: first.degrees[0] + 1], rationals[first.degrees[0] + 1 :]
    integers = (list(map(int, QQ["t"](side).numerator())) for side in sides)
    found = (fmpz_poly(side).factor()[1] for side in integers)
    return [_Known(side, int(k), f) for side, own in enumerate(found) for f, k in own]


def _worth_lines(factors: list[_Known], variables: int, length: int) -> list[_Known]:
    """Return the factors to find from lines, the lowest first, if that beats finding the whole."""
    factors = sorted(factors, key=lambda known: known.degree)
    highest = 0
    whole = 1.0
    for side in NUMERATOR, DENOMINATOR:
        own = [known for known in factors if known.side == side]
        # The largest is what the others leave, unless it is a power.
        needed = own[:-1] if own and own[-1].power == 1 else own
        highest = max([highest, *(known.degree for known in needed)])
        degree = sum(known.degree * known.power for known in own)
        whole = max(whole, power_terms(variables + 1, degree))
    if length * power_terms(variables + 1, highest) > whole:
        return []
    return [known for known in factors if known.degree <= highest]


class _FactorChannel(ModularChannel):
    """The box whose outputs are the factors, scaled as on the first line.

    Their coefficients are then nearly the coprime integers, so no prime is spent on a common scale.
    """

    def __init__(
        self,
        problem: Problem,
        reduction: Reduction,
        lines: _Lines,
        line: Integers,
        wanted: list[_Known],
    ) -> None:
        super().__init__(problem.prober, reduction)
        problem.report.primes -= 1
        self._lines = lines
        self._wanted = wanted
        self._degrees = [known.degree for known in wanted]
        self._base, self._direction = self.field.array(line.ravel()).reshape(2, -1)

    def announce(self, stage: str, left: int | None = None) -> None:
        super().announce(STAGE)

    def _pieces(self, sides: _Sides) -> dict[tuple[int, int], list[_Piece]]:
        """Return the irreducible pieces of a line, by their side and their power."""
        pieces: dict[tuple[int, int], list[_Piece]] = {known[:2]: [] for known in self._wanted}
        for side in {side for side, _ in pieces}:
            for piece, power in sides[side].factor()[1]:
                if (side, power) in pieces and piece[0]:
                    slope = int(piece[1] / piece[0])
                    pieces[side, power].append(_Piece(piece.degree(), slope, piece))
        return pieces

    def _slopes(self, pieces: list[_Piece], degree: int) -> dict[int, int]:
        """Return the subsets of this degree, as bit masks, by their slopes."""
        if sum(piece.degree for piece in pieces) == degree:
            return {sum(piece.slope for piece in pieces) % self._p: 2 ** len(pieces) - 1}
        # Each subset as its degree, its slope and its mask.
        subsets = [(0, 0, 0)]
        for k, (own, slope, _) in enumerate(pieces):
            room = [subset for subset in subsets if subset[0] + own <= degree]
            subsets += [(d + own, s + slope, mask | 1 << k) for d, s, mask in room]
            if len(subsets) > _MOST_SUBSETS:
                raise Inconsistent
        return {s % self._p: mask for d, s, mask in subsets if d == degree}

    @cached_property
    def _gradients(self) -> Elements:
        """A row for each factor: the gradient of its logarithm at the base point.

        Of two directions that differ by a multiple of the first line's, the difference of the
        slopes is known. That tells the pieces of a factor on both.
        """
        field = self.field
        lines = self._lines
        p = self._p
        gradients = field.zeros((len(self._wanted), self.variables))
        first = [int(k.restriction[1]) * pow(int(k.restriction[0]), -1, p) for k in self._wanted]
        for variable, unit in enumerate(np.eye(self.variables, dtype=np.uint64)):
            r, s = field.random(lines.rng, 2).tolist()
            directions = (field.add(field.scale(self._direction, t), unit) for t in (r, s))
            near, far = (self._pieces(lines.one(self._base, d)) for d in directions)
            for k, (known, degree) in enumerate(zip(self._wanted, self._degrees)):
                here, there = (self._slopes(pieces[known[:2]], degree) for pieces in (near, far))
                matches = [slope for slope in here if (slope + (s - r) * first[k]) % p in there]
                if len(matches) != 1:
                    raise Inconsistent
                gradients[k, variable] = (matches[0] - r * first[k]) % p
        return gradients

    def _probe(self, points: Elements) -> tuple[Elements, Mask]:
        directions = self.field.sub(points, self._base)
        slopes = self.field.dots(directions, self._gradients).tolist()
        rows = list(map(self._values, self._lines.through(self._base, directions), slopes))
        values = np.array([row for row in rows if row], np.uint64).reshape(-1, len(self._wanted))
        return values, np.array([bool(row) for row in rows])

    def _values(self, sides: _Sides | None, slopes: list[int]) -> list[int]:
        """Return each factor at the end of a line; nothing if the line is special."""
        if sides is None:
            return []
        pieces = self._pieces(sides)
        values = []
        for known, degree, slope in zip(self._wanted, self._degrees, slopes):
            own = pieces[known[:2]]
            mask = self._slopes(own, degree).get(slope)
            if mask is None:
                return []
            chosen = (piece.polynomial for k, piece in enumerate(own) if mask >> k & 1)
            factor: FlintPolynomial = prod(chosen)
            own[:] = [piece for k, piece in enumerate(own) if not mask >> k & 1]
            values.append(int(factor(1) / factor[0] * int(known.restriction[0])))
        return values
