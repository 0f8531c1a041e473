"""Partial fractions in several variables, with no false pole.

This is Leinartas's decomposition (1978), taken one pole at a time as Heller and von Manteuffel do
(2021). After each division every term is brought back to normal, by the rule of its set of poles:

- If they have no common zero, 1 is a combination of them, and each summand cancels one.
- If they are dependent, their relation trades earlier poles for higher powers of later ones.
- Otherwise the numerator is divided by them, and the quotients cancel.

Each rule lowers the powers in the lexicographic order, so it ends. For linear poles the result is
in the basis of the sets with no broken circuit. No Gröbner basis of all the poles is needed.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from functools import cache
from itertools import chain
from math import prod
from random import Random
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly_ctx, nmod, nmod_mpoly_ctx
from sage.rings.polynomial.multi_polynomial_element import MPolynomial_polydict
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.factorization import Factorization

from ...aliases import Polynomial, Scalar
from ...errors import InterpolationError
from ...kernels.field import Field
from ...kernels.word import is_word
from ..rings import Sparse, Target
from .sums import PartialFractions

# The check draws each coordinate from about so many elements.
_LARGE = 2**40
# From this characteristic on, Sage cannot divide polynomials in several variables.
_LARGE_CHARACTERISTIC = 2**29
#: The power of each pole in a denominator.
Powers = tuple[int, ...]
#: A sum of polynomials times products of poles; each product by its pairs of a pole and a power.
Combination = list[tuple[Polynomial, tuple[tuple[int, int], ...]]]


class _Rule(NamedTuple):
    """Either a combination that is 1; or divisors, each as a multiplier for each pole."""

    one: Combination | None
    divisors: list[tuple[Polynomial, dict[int, Polynomial]]]


def partial_fractions(
    target: Target, top: Polynomial, poles: list[tuple[Polynomial, int]]
) -> PartialFractions:
    """Return ``top`` over these powers of irreducible polynomials, none of which divides it."""
    poles = sorted(poles, key=pole_rank)
    work = _Decomposition(target, [pole for pole, _ in poles])
    whole = work.take(top)
    powers = tuple(power for _, power in poles)
    terms = {(0,) * len(poles): whole} if top else {}
    try:
        for index, power in enumerate(powers):
            for _ in range(power):
                terms = work.divided(terms, index)
    except NotImplementedError:
        raise ValueError(
            f"Sage cannot factor and divide over {target.field}: leave out form"
        ) from None
    if not work.agree(terms, {powers: whole}):
        raise InterpolationError("the partial fractions fail at a random point: leave out form")
    pairs = []
    for own in sorted(terms, key=lambda own: (sum(own), [-power for power in own])):
        factors = [(pole, power) for (pole, _), power in zip(poles, own) if power]
        pairs.append((work.give(terms[own]), Factorization(factors, simplify=False)))
    return PartialFractions(target.polynomials, pairs)


def pole_rank(pole_and_power: tuple[Polynomial, int]) -> tuple[int, int, int, int, str]:
    """Return a pole's place in the order of the divisions.

    Later poles stay, and so should be simple. Curved ones must come after all linear ones.
    """
    pole, power = pole_and_power
    return pole.degree(), -len(pole.variables()), power, -pole.number_of_terms(), str(pole)


class _Decomposition:
    """Works on FLINT's polynomials over the rationals and large prime fields, else on Sage's."""

    def __init__(self, target: Target, poles: list[Polynomial]) -> None:
        self._target = target
        self._given = poles
        names = ("x", target.variables)
        self._flint = None
        if target.field is QQ:
            self._flint = fmpq_mpoly_ctx.get(names, "degrevlex")
        elif is_word(target.field) and target.field.order() > _LARGE_CHARACTERISTIC:
            self._flint = nmod_mpoly_ctx.get(names, int(target.field.order()), "degrevlex")
        self._poles = list(map(self.take, poles))
        self._rule = cache(self._find_rule)

    def take(self, polynomial: Polynomial) -> Polynomial:
        if not self._flint:
            return polynomial
        exponents, coefficients = self._target.terms(polynomial)
        if self._target.field is QQ:
            numbers = [fmpq(int(c.numerator()), int(c.denominator())) for c in coefficients]
        else:
            numbers = list(map(int, coefficients))
        return self._flint.from_dict(dict(zip(map(tuple, exponents.tolist()), numbers)))

    def give(self, polynomial: Polynomial) -> Polynomial:
        if not self._flint:
            return polynomial
        flat = np.array(list(map(int, chain(*polynomial.monoms()))), np.int64)
        exponents = flat.reshape(-1, self._target.variables)
        if self._target.field is QQ:
            numbers = [QQ((int(c.p), int(c.q))) for c in polynomial.coeffs()]
        else:
            numbers = list(map(int, polynomial.coeffs()))
        return self._target.polynomial(Sparse(exponents, numbers))

    def agree(self, first: dict[Powers, Polynomial], second: dict[Powers, Polynomial]) -> bool:
        """Tell whether two sums have one value at a random point, once their poles are cleared."""
        rng = Random(0)
        field = self._target.field
        count = self._target.variables
        if field.is_finite() and field.order() < _LARGE and not self._flint:
            degree = _LARGE.bit_length() // (int(field.order()).bit_length() - 1)
            field = field.extension(degree, "z_")
        point = Field(field).random(rng, count).tolist()
        if self._flint:
            point = [rng.randrange(_LARGE) for _ in point]
        modulus = int(self._target.field.characteristic())

        def at(polynomial: Polynomial) -> Scalar:
            if self._flint and modulus:
                return nmod(polynomial(*(x % modulus for x in point)), modulus)
            return polynomial(*point)

        poles = list(map(at, self._poles))
        highest = list(map(max, zip(*first, *second)))

        def value(terms: dict[Powers, Polynomial]) -> Scalar:
            total = 0
            for powers, top in terms.items():
                missing = zip(poles, highest, powers)
                total += at(top) * prod(pole ** (most - own) for pole, most, own in missing)
            return total

        return bool(value(first) == value(second))

    def divided(self, terms: dict[Powers, Polynomial], pole: int) -> dict[Powers, Polynomial]:
        """Return a normal sum over one more pole, which no earlier one may follow in the order."""
        # The keys are the negated powers, so that the heap gives the highest first.
        waiting = {}
        for powers, top in terms.items():
            negated = [-power for power in powers]
            negated[pole] -= 1
            waiting[tuple(negated)] = top
        heap = sorted(waiting)
        done: dict[Powers, Polynomial] = {}
        while heap:
            key = heapq.heappop(heap)
            top = waiting.pop(key)
            if not top:
                continue
            rule = self._rule(tuple(place for place, power in enumerate(key) if power))
            if rule.one is not None:
                moved = [(top * multiplier, shifts) for multiplier, shifts in rule.one]
            else:
                remainder, multipliers = _reduced(top, rule.divisors)
                moved = [(multiplier, ((place, 1),)) for place, multiplier in multipliers.items()]
                if remainder:
                    done[tuple(-power for power in key)] = remainder
            for part, shifts in moved:
                lower, part = self._shifted(key, part, shifts)
                if lower in waiting:
                    waiting[lower] += part
                else:
                    waiting[lower] = part
                    heapq.heappush(heap, lower)
        return done

    def _shifted(
        self, key: Powers, top: Polynomial, shifts: tuple[tuple[int, int], ...]
    ) -> tuple[Powers, Polynomial]:
        """Return a term times powers of poles. What its denominator cannot cancel goes on top."""
        powers = list(key)
        for place, shift in shifts:
            powers[place] += shift
            if powers[place] > 0:
                top = top * self._poles[place] ** powers[place]
                powers[place] = 0
        return tuple(powers), top

    def _find_rule(self, poles: tuple[int, ...]) -> _Rule:
        """Return the rule for a set of poles, from that of all but the last."""
        if not poles:
            return _Rule(None, [])
        earlier = self._rule(poles[:-1])
        if earlier.one is not None:
            return earlier
        last = poles[-1]
        crowded = len(poles) > self._target.variables
        rest, multipliers = _reduced(self._poles[last], earlier.divisors)
        if not rest and (crowded or self._given[last].degree() == 1):
            return _Rule([(c, ((i, 1), (last, -1))) for i, c in multipliers.items()], [])
        own = {i: -c for i, c in multipliers.items()} | {last: self._poles[last] ** 0}
        if rest and rest.is_constant():
            scale = 1 / (rest.leading_coefficient() if self._flint else rest.constant_coefficient())
            return _Rule([(c * scale, ((i, 1),)) for i, c in own.items()], [])
        if crowded:
            return _Rule(list(self._relation(poles)), [])
        if not rest:
            return earlier
        return _Rule(None, [*earlier.divisors, (rest, own)])

    def _relation(
        self, poles: tuple[int, ...]
    ) -> Iterator[tuple[Polynomial, tuple[tuple[int, int], ...]]]:
        """Yield a combination that is 1, of more poles than there are variables."""
        target = self._target
        count = self._target.variables
        wide = Target(PolynomialRing(target.field, count + len(poles), "v"))
        xs = wide.ring.gens()[:count]
        ys = wide.ring.gens()[count:]
        lifted = [wide.ring(self._given[i](*xs)) for i in poles]
        ideal = wide.ring.ideal(lifted)
        if ideal.is_one():
            for i, c in zip(poles, wide.ring.one().lift(ideal)):
                exponents, coefficients = wide.terms(c)
                top = target.polynomial(Sparse(exponents[:, :count], coefficients))
                yield self.take(top), ((i, 1),)
            return
        graph = wide.ring.ideal([y - f for y, f in zip(ys, lifted)])
        relation = min(graph.elimination_ideal(xs).gens(), key=lambda f: f.degree())
        exponents, coefficients = wide.terms(relation)
        (lowest, lead), *others = sorted(zip(exponents[:, count:].tolist(), coefficients))
        for row, c in others:
            shifts = tuple((i, k - low) for i, k, low in zip(poles, row, lowest))
            yield self.take(target.polynomials(-c / lead)), shifts


def _divided(top: Polynomial, divisor: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Return the quotient and the remainder of a division in several variables."""
    if not isinstance(top, MPolynomial_polydict):
        if hasattr(top, "quo_rem"):
            return top.quo_rem(divisor)
        return divmod(top, divisor)
    # Sage would hand these to Singular as text, and so round algebraic numbers.
    ring = top.parent()
    quotient = ring.zero()
    rest = ring.zero()
    while top:
        if ring.monomial_divides(divisor.lm(), top.lm()):
            step = ring.monomial_quotient(top.lm(), divisor.lm()) * (top.lc() / divisor.lc())
            quotient = quotient + step
            top = top - step * divisor
        else:
            rest = rest + top.lt()
            top = top - top.lt()
    return quotient, rest


def _reduced(
    top: Polynomial, divisors: list[tuple[Polynomial, dict[int, Polynomial]]]
) -> tuple[Polynomial, dict[int, Polynomial]]:
    """Return a remainder, and what each pole was multiplied by to leave it."""
    multipliers: dict[int, Polynomial] = {}
    for divisor, parts in divisors:
        if top.is_constant():
            break
        quotient, top = _divided(top, divisor)
        if not quotient:
            continue
        for place, part in parts.items():
            multipliers[place] = multipliers.get(place, 0) + quotient * part
    return top, multipliers
