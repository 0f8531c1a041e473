"""The factors that the outputs may have, and the test of which ones they do have.

A polynomial in many variables is represented by its restriction to one random line, modulo the
prime. Division and gcds are then those of one variable, and cost no probe. A factor that is known
need not be interpolated: dividing the values by it leaves a fraction of lower degree, with far
fewer terms.
"""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from math import comb
from random import Random
from typing import NamedTuple

import numpy as np
from flint import fmpz_mpoly_ctx, nmod_poly

from ....algebra.backends import integer_factors
from ....algebra.modular.lifting import RationalLift
from ....algebra.univariate.cauchy import UnivariateFraction
from ....aliases import Degrees, Elements, FlintPolynomial, Polynomial, Scalar
from ....core.paths import Line
from ....core.terms import DENOMINATOR, Factor, Terms, View
from ....kernels.polynomials import Nodes, trimmed
from ....kernels.word import WordField
from .lattice_factors import primitive_factor, shortest_multiple

# Dividing by a factor costs a product for each of its terms at each probe.
_MOST_TERMS = 2000
# A guess that only its shortness supports must beat chance by this many bits.
_CONVINCING_BITS = 16


class Reach(NamedTuple):
    """The highest degree and the most monomials of the factors to look for."""

    degree: int
    monomials: int


class Effort(NamedTuple):
    """How hard to look for factors, once an output has taken so many probes of its own."""

    probes: int
    #: On a side that has shown no factor yet.
    barren: Reach
    #: In a denominator that has shown one.
    fertile: Reach


@dataclass
class Cofactor:
    """One output on the line: the factors that divide it there, and what they leave."""

    view: View
    rest: tuple[FlintPolynomial, FlintPolynomial]
    #: The irreducible factors modulo p of what was left, each with the degree it was tried up to.
    tried: list[dict[tuple[int, ...], int]] | None = field(default=None, repr=False)

    @property
    def degrees(self) -> Degrees:
        return self.rest[0].degree(), self.rest[1].degree()

    @property
    def lead(self) -> Scalar:
        return self.rest[0].leading_coefficient() / self.rest[1].leading_coefficient()

    @cached_property
    def monic(self) -> tuple[tuple[int, ...], ...]:
        """A key that is the same for all constant multiples of the rest."""
        return tuple(map(_monic, self.rest))


class _Guess(NamedTuple):
    factor: Factor
    restriction: FlintPolynomial
    spare_bits: float


class FactorPool:
    """Factors from hints, from lattice reduction and from finished outputs.

    An output has a factor if it has it on one random line. So a false one is never used, but for
    a chance of about 1/p, and then the attempt fails and costs only its probes.
    """

    def __init__(self, line: Line, hints: list[Factor], rng: Random) -> None:
        assert isinstance(line.field, WordField)
        self._line = line
        self._field = line.field
        self._rng = rng
        self._variables = len(line.start)
        self._coordinates = list(map(self.polynomial, np.stack([line.start, line.direction]).T))
        units = np.eye(self._variables, dtype=np.int64)
        self.members = [(Factor(row[None], (1,)), x) for row, x in zip(units, self._coordinates)]
        self._known = set(map(_monic, self._coordinates))
        # Outputs that share an unknown factor ask for the same lattices.
        self._guesses: dict[tuple[tuple[int, ...], int], _Guess] = {}
        for hint in hints:
            self._add_irreducible_parts(hint)

    def __len__(self) -> int:
        return len(self.members)

    def polynomial(self, coefficients: Elements) -> FlintPolynomial:
        return nmod_poly(coefficients.tolist(), self._field.p)

    def split(self, column: int, fit: UnivariateFraction) -> Cofactor:
        """Divide out of an output all the members that it has, the largest first."""
        rest = []
        factors = []
        for sign, side in zip((1, -1), map(self.polynomial, fit)):
            for factor, restriction in self.members:
                power = 0
                while side.degree() > 0:
                    quotient, remainder = divmod(side, restriction)
                    if not remainder.is_zero():
                        break
                    side = quotient
                    power += 1
                if power:
                    factors.append((factor, sign * power))
            rest.append(side)
        return Cofactor(View(column, tuple(factors)), (rest[0], rest[1]))

    def search(self, split: Cofactor, fit: UnivariateFraction | None, effort: Effort) -> None:
        """Look for more factors of an output; harder in a denominator that has shown some.

        Given the whole output on the line, binomials are completed too.
        """
        if split.tried is None:
            split.tried = [dict.fromkeys(_irreducible(rest), 0) for rest in split.rest]
        found = any(power < 0 and len(f.coefficients) > 1 for f, power in split.view.factors)
        for side, (rest, tried) in enumerate(zip(split.rest, split.tried)):
            for degree in count(1):
                found_here = found or rest.degree() < split.degrees[side]
                is_fertile = side == DENOMINATOR and found_here
                most, size = effort.fertile if is_fertile else effort.barren
                if degree == 1:
                    # Linear factors are so common that they are worth a larger lattice.
                    size *= 3
                if degree > most or comb(self._variables + degree, degree) > size:
                    break
                for key, reached in tried.items():
                    divisor = nmod_poly(list(key), self._field.p)
                    is_new = max(reached + 1, len(key) - 1) <= degree <= rest.degree()
                    if is_new and not rest % divisor:
                        tried[key] = degree
                        rest = self._guess(rest, divisor, degree)
        if fit is None:
            return
        for factor, power in self.split(split.view.column, fit).view.factors:
            if len(factor.coefficients) == 2:
                whole = fit.denominator if power < 0 else fit.numerator
                self._complete_binomial(factor, self.polynomial(whole))

    def guess_whole(self, rest: FlintPolynomial, most_monomials: int) -> None:
        """Try a polynomial as one factor: its roots together say more than each alone."""
        if 1 < comb(self._variables + rest.degree(), self._variables) <= most_monomials:
            self._guess(rest, rest, rest.degree())

    def whole(self, fit: UnivariateFraction) -> Cofactor:
        """Return a fraction on the line with no factor divided out."""
        return Cofactor(View(0), (self.polynomial(fit.numerator), self.polynomial(fit.denominator)))

    def share(self, denominator: Terms) -> None:
        """Add the factors of a denominator that was found modulo the prime."""
        if not 1 < len(denominator.exponents) <= _MOST_TERMS:
            return
        residues = self._field.div(denominator.coefficients, denominator.coefficients[:1])
        lift = RationalLift(residues, self._field.p, self._rng)
        lift.search()
        if lift.settled.all():
            self._add_irreducible_parts(Factor(denominator.exponents, tuple(lift.integers())))

    def _guess(
        self, rest: FlintPolynomial, divisor: FlintPolynomial, degree: int
    ) -> FlintPolynomial:
        """Return ``rest`` without the factor of this degree that ``divisor`` belongs to, if any."""
        key = (_monic(divisor), degree)
        if key not in self._guesses:
            factor, spare_bits = shortest_multiple(self._coordinates, divisor, degree)
            self._guesses[key] = _Guess(factor, self._restrict(factor), spare_bits)
        factor, restriction, spare_bits = self._guesses[key]
        # A restriction that divides beyond what the lattice forced is evidence enough.
        convincing = spare_bits > _CONVINCING_BITS or restriction.degree() > divisor.degree()
        while convincing and restriction.degree() > 0 and (rest % restriction).is_zero():
            self._add(factor, restriction)
            rest //= restriction
        return rest

    def _complete_binomial(self, binomial: Factor, side: FlintPolynomial) -> None:
        """Prefer a^k - b^k to a - b, whose cofactor would have k times the terms."""
        exponents = binomial.exponents
        low, high = binomial.coefficients
        a = self._restrict(Factor(exponents[:1], (low,)))
        b = self._restrict(Factor(exponents[1:], (-high,)))
        first = a
        second = b
        for k in range(2, side.degree() // binomial.degree + 1):
            first = first * a
            second = second * b
            power = first - second
            if power.degree() > 0 and (side % power).is_zero():
                self._add(primitive_factor(exponents * k, [low**k, -((-high) ** k)]), power)

    def _add_irreducible_parts(self, polynomial: Factor) -> None:
        if polynomial.degree > len(self._line) or len(polynomial.coefficients) > _MOST_TERMS:
            return
        context = fmpz_mpoly_ctx.get(("x", self._variables))
        terms = dict(zip(map(tuple, polynomial.exponents.tolist()), polynomial.coefficients))
        for part, _ in integer_factors(context.from_dict(terms)):
            exponents = np.array([list(map(int, row)) for row in part.monoms()])
            self.add(primitive_factor(exponents, list(map(int, part.coeffs()))))

    def add(self, factor: Factor) -> None:
        self._add(factor, self._restrict(factor))

    def _add(self, factor: Factor, restriction: FlintPolynomial) -> None:
        if restriction.degree() != factor.degree:
            return
        key = _monic(restriction)
        if key not in self._known:
            self._known.add(key)
            self.members.append((factor, restriction))
            self.members.sort(key=lambda member: -member[1].degree())

    def _restrict(self, factor: Factor) -> FlintPolynomial:
        """Return a factor along the line."""
        nodes = self._field.array(range(factor.degree + 1))
        values = factor.evaluate(self._field, self._line.points(nodes))
        return self.polynomial(trimmed(Nodes(self._field, nodes).interpolate(values)))


def _monic(polynomial: Polynomial) -> tuple[int, ...]:
    """Return a key that is the same for all constant multiples."""
    if polynomial:
        scaled = polynomial / polynomial.leading_coefficient()
    else:
        scaled = polynomial
    return tuple(map(int, scaled.coeffs()))


def _irreducible(polynomial: Polynomial) -> list[tuple[int, ...]]:
    return [_monic(part) for part, _ in polynomial.factor()[1]]


def shares_denominator(one: Cofactor, other: Cofactor) -> bool:
    return one.rest[DENOMINATOR].gcd(other.rest[DENOMINATOR]).degree() > 0
