"""Whether a box is zero.

A numerator of t terms cannot vanish at t successive powers of a point of distinct primes, since
their matrix is Vandermonde's. With a bound on the terms that gives certainty. Otherwise random
points decide.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import count

from sage.arith.misc import primes_first_n
from sage.rings.rational_field import QQ

from ...algebra.scalars import exact_scalar
from ...aliases import Point, Row, Scalar
from ...core.degrees import DEGREE_LIMIT
from ...core.problem import Problem
from ...errors import FieldTooSmall, NoValues
from ...probing.prober import Prober

#: A box may have poles that its formula has not.
SPARE_POLES = 30


def prime_powers(variables: int) -> Iterator[Point]:
    """Yield the points (2^j, 3^j, 5^j, ...). A polynomial of t terms vanishes at fewer than t."""
    primes = primes_first_n(variables)
    return (tuple(QQ(prime) ** j for prime in primes) for j in count(1))


class RationalBox:
    """The box at rational points, each probed once."""

    def __init__(self, prober: Prober) -> None:
        self._prober = prober
        self._variables = prober.target.variables
        self._rows: dict[Point, Row] = {}

    def row(self, point: Point) -> Row:
        if point not in self._rows:
            (row,) = self._prober.call([point])
            self._rows[point] = None
            if row is not None:
                with suppress(ZeroDivisionError):
                    self._rows[point] = [exact_scalar(scalar, QQ) for scalar in row]
        return self._rows[point]

    def scalar(self, point: Point) -> Scalar:
        row = self.row(point)
        if row is not None and len(row) != 1:
            raise TypeError("sparsest_fraction needs a box whose value is one scalar")
        return None if row is None else row[0]

    def is_zero(self, terms: int) -> bool:
        """The zero test of Grigoriev, Karpinski and Singer, for so many terms a side."""
        zeros = 0
        for point, _ in zip(prime_powers(self._variables), range(2 * terms + SPARE_POLES)):
            row = self.row(point)
            if row is not None:
                zeros += 1
                if any(row) or zeros == terms:
                    return not any(row)
        raise NoValues


def vanishes(problem: Problem) -> bool:
    """Tell whether all the outputs of the box are zero."""
    options = problem.options
    access = problem.access
    problem.prober.stage = "check"
    if options.term_bound is not None and problem.target.field is QQ:
        return RationalBox(problem.prober).is_zero(options.term_bound)
    degree = options.degree_bound[0] if options.degree_bound else DEGREE_LIMIT
    while True:
        try:
            zero = not access.quick_evidence(degree).values.any()
        except FieldTooSmall:
            # However small the field, a value that is not zero settles it.
            if access.direct().draw(problem.rng, 32)[1].any():
                return False
            raise
        if not access.reconsider():
            return zero
