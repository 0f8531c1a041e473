"""All the outputs whose terms were found on curves, between their first prime and their last.

The largest outputs are lifted each on its own, with every means of saving a prime. Where there are
many, the others ride along in a ``Batch``, on the probes that those have paid for.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from math import inf, prod
from random import Random

import numpy as np
from sage.rings.rational_field import QQ

from ...algebra.modular.reduction import PowerBasis
from ...errors import ShapeGrew
from ...kernels.field import Array
from ...probing.rationals import RationalAccess
from ..dense import dense_solve
from ..family import Family
from ..ledger import Partial, Residues
from ..problem import Problem
from .batch import FEWEST_MEMBERS, Batch, is_polynomial
from .expanded import Lifting
from .loop import STAGE, Finished, Prime, lift
from .shift import ShiftTrial

# So many outputs, drawn at random, show whether the modulus is long enough for any.
_SAMPLED_OUTPUTS = 8
# From so many outputs on, their own searches cost more than the primes that they may save.
_BATCH_FROM = 24
# A shared solve may take this share more probes from a user's box than the outputs alone would.
_SHARED_WASTE = 1 / 4


def lift_outputs(
    problem: Problem, found: dict[int, Partial], basis: PowerBasis, total: int
) -> Iterator[Finished]:
    """Yield the formulas of the outputs in ``found``. The box has ``total`` outputs in all."""
    outputs = _Outputs(problem, found, basis, total)
    return lift(problem, outputs, outputs.primes())


class _Outputs:
    def __init__(
        self, problem: Problem, found: dict[int, Partial], basis: PowerBasis, total: int
    ) -> None:
        self._problem = problem
        self._found = found
        self._basis = basis
        self._columns = total * basis.degree
        self._rng = problem.rng
        self._batch = Batch(self._member())
        self._alone = [self._lifting(k) for k in sorted(found) if k not in self._batch.members]
        self._shift = ShiftTrial(problem, found, basis, wanted=not self._batch.members)
        self._weights: Array | None = None
        self._leaders = 1

    def _member(self) -> dict[int, Partial]:
        """Return the polynomials that may go into the batch."""
        problem = self._problem
        found = self._found
        plain = self._basis.field is QQ and not (problem.faults.possible or problem.failures)
        if not (plain and problem.features.shared_solves and len(found) >= _BATCH_FROM):
            return {}
        # The outputs of a resumed run may have come further than one another.
        primes = [p for p, _ in found[min(found)].primes]
        return {
            number: terms
            for number, terms in found.items()
            if is_polynomial(terms) and [p for p, _ in terms.primes] == primes
        }

    def _lifting(self, number: int) -> Lifting:
        bold = self._problem.features.bold_lifting
        return Lifting(number, self._found[number], self._basis, self._rng, bold)

    def _release(self, numbers: list[int]) -> list[Lifting]:
        """Take outputs out of the batch, to be lifted alone."""
        released = list(map(self._lifting, numbers))
        for number in numbers:
            del self._batch.members[number]
        self._alone += released
        return released

    @property
    def bits(self) -> int:
        member = next(iter(self._batch.members.values()), None)
        moduli = [output.lift.modulus for output in self._alone]
        return max([*moduli, prod(p for p, _ in member.primes) if member else 0]).bit_length()

    def primes(self) -> Iterator[Prime]:
        """Guess from the primes so far, and then yield a fresh one."""
        problem = self._problem
        batch = self._batch
        access = self._problem.access
        assert isinstance(access, RationalAccess)
        while True:
            if batch.members and (self._leaders == 1 or not self._alone):
                # The number doubles, so that members without a common denominator soon leave.
                self._release(list(batch.members)[: self._leaders])
                self._leaders *= 2
            _search_denominators(self._alone, self._rng, problem.features.bold_lifting)
            self._alone = self._shift.shorter(self._alone)
            if batch.members:
                batch.guess(self._alone[-1].lift.common)
            channel = access.modular()
            generator = channel.field.random(self._rng, 1)[0]
            yield Prime(channel, self._rng, problem.faults, generator, self._shift.offset)

    def confirm(self, prime: Prime) -> Iterator[Finished]:
        if len(prime.witness) and prime.probes.columns != self._columns:
            raise ShapeGrew
        verdicts = [(o, o.agrees(o.guess(prime.reduction), prime)) for o in self._alone]
        self._alone = [output for output, right in verdicts if not right]
        yield from ((output.number, output.quotient()) for output, right in verdicts if right)
        yield from self._batch.confirm(prime)

    def learn(self, prime: Prime) -> bool:
        probes = prime.probes
        batch = self._batch
        if self._weights is None:
            outputs = [*self._alone, *self._shift.mirrors.values()]
            self._weights = _weights_with_references(outputs, probes.variables, self._rng)
        start, ratio = prime.field.random(self._rng, 2 * probes.variables).reshape(2, -1)
        family = Family(probes, start, ratio, self._weights, STAGE)
        consistent = self._learn_alone(self._alone, family, prime)
        cheap = self._problem.prober.compiled
        learnt = batch.learn(family, prime, inf if cheap else _SHARED_WASTE * probes.count)
        released = self._release([number for number in batch.members if number not in learnt])
        _search_denominators(released, self._rng, True)
        for number, residues in learnt.items():
            batch.members[number].primes.append(residues)
            self._problem.ledger.keep_residues(number, residues)
        return self._learn_alone(released, family, prime) and consistent

    def _learn_alone(self, outputs: list[Lifting], family: Family, prime: Prime) -> bool:
        plain = self._basis.degree == 1 and not self._problem.faults.possible
        dense = _refit_dense(outputs, family) if plain else {}
        consistent = True
        # A denominator that several outputs have is solved for once.
        bottoms: dict[bytes, Array] = {}
        for output in outputs:
            found = dense.get(output)
            if found is None and output.denominator_key in bottoms:
                found = output.over(bottoms[output.denominator_key], family)
            rows = output.learn(family, prime, found)
            if rows is None:
                consistent = False
                continue
            if plain and self._problem.features.shared_solves:
                bottoms[output.denominator_key] = rows[0, output.split :]
            stored = Residues(prime.field.p, output.as_stored(rows, prime.field))
            self._problem.ledger.keep_residues(output.number, stored)
            if output in self._shift.mirrors:
                self._shift.mirrors[output].follow(rows, prime.field)
        return consistent


def _search_denominators(outputs: list[Lifting], rng: Random, frugal: bool) -> None:
    """A few outputs stand for all: a modulus that is too short for them is of no use.

    If ``frugal``, the search ends once it mostly fails on the largest, which set the probes.
    """
    lifts = [output.lift for output in outputs if output.lift.can_search]
    sample = rng.sample(lifts, min(len(lifts), _SAMPLED_OUTPUTS))
    found = [lift for lift in sample if lift.search()]
    if not found:
        return
    credit = 2 * _SAMPLED_OUTPUTS
    like = found[-1]
    for vector in sorted(lifts, key=lambda lift: -lift.settled.size) if frugal else lifts:
        if vector.search(like if frugal else None):
            credit = credit + 1
            like = vector
        elif frugal and (credit := credit - 1) < 0:
            break


def _refit_dense(outputs: list[Lifting], family: Family) -> dict[Lifting, Array]:
    """Return the coefficients of those outputs that are many dense polynomials of one degree."""
    by_degree: dict[int, list[Lifting]] = defaultdict(list)
    found: dict[Lifting, Array] = {}
    if (family.weights != 1).any():
        return found
    for output in outputs:
        if not output.exponents[output.split :].any() and output.split:
            by_degree[int(output.exponents.sum(axis=1).max())].append(output)
    for degree, members in by_degree.items():
        affordable = int(max(member.unsettled for member in members) * (1 + _SHARED_WASTE))
        if len(members) >= FEWEST_MEMBERS and (solve := dense_solve(family, degree, affordable)):
            for member, terms in zip(members, solve([m.views[0] for m in members])):
                if np.array_equal(terms.exponents, member.exponents[:-1]):
                    found[member] = np.append(terms.coefficients, np.uint64(1))[None]
    return found


def _weights_with_references(outputs: list[Lifting], variables: int, rng: Random) -> Array:
    """Find small weights under which each output has a term that is a component alone."""
    weights = np.ones(variables, np.int64)
    for trial in count():
        if all(output.lone_terms(weights) for output in outputs):
            break
        weights = np.array([rng.randrange(2 + trial // 4) for _ in weights])
    for output in outputs:
        output.choose_reference(weights)
    return weights
