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
from ...aliases import Array, Elements, Integers
from ...errors import ShapeGrew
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
# A shared solve may take this share more probes from a user's box than the outputs alone would.
_SHARED_WASTE = 1 / 4


def lift_outputs(
    problem: Problem, found: dict[int, Partial], basis: PowerBasis, total: int
) -> Iterator[Finished]:
    """Yield the formulas of the outputs in ``found``. The box has ``total`` outputs in all."""
    return lift(problem, _Outputs(problem, found, basis, total))


class _Outputs:
    def __init__(
        self, problem: Problem, found: dict[int, Partial], basis: PowerBasis, total: int
    ) -> None:
        self._problem = problem
        self._found = found
        self._basis = basis
        self._columns = total * basis.degree
        self._rng = problem.rng
        self._batch = Batch(self._batch_members())
        self._alone = [self._lifting(k) for k in sorted(found) if k not in self._batch.members]
        self._shift = ShiftTrial(problem, found, basis, wanted=not self._batch.members)
        self._weights: Integers | None = None
        self._leaders = 1

    def _batch_members(self) -> dict[int, Partial]:
        """Return the polynomials that may go into the batch."""
        problem = self._problem
        found = self._found
        plain = self._basis.field is QQ and not (problem.faults.possible or problem.failures)
        if not plain or len(found) < problem.tuning.batch_from:
            return {}
        # The outputs of a resumed run may have come further than one another.
        primes = [p for p, _ in found[min(found)].primes]
        return {
            number: terms
            for number, terms in found.items()
            if is_polynomial(terms) and [p for p, _ in terms.primes] == primes
        }

    def _lifting(self, number: int) -> Lifting:
        bold_from = self._problem.tuning.bold_from
        return Lifting(number, self._found[number], self._basis, self._rng, bold_from)

    def _release(self, numbers: list[int]) -> list[Lifting]:
        """Take outputs out of the batch, to be lifted alone."""
        released = list(map(self._lifting, numbers))
        for number in numbers:
            del self._batch.members[number]
        self._alone += released
        return released

    @property
    def is_finished(self) -> bool:
        return not (self._alone or self._batch.members)

    @property
    def bits(self) -> int:
        moduli = [output.lift.modulus for output in self._alone]
        if self._batch.members:
            moduli.append(prod(self._batch.primes))
        return max(moduli, default=0).bit_length()

    def next_prime(self) -> Prime:
        problem = self._problem
        batch = self._batch
        assert isinstance(problem.access, RationalAccess)
        if batch.members and (self._leaders == 1 or not self._alone):
            # The number doubles, so that members without a common denominator soon leave.
            self._release(list(batch.members)[: self._leaders])
            self._leaders *= 2
        _search_denominators(self._alone, self._rng, lending=problem.tuning.lends_denominators)
        self._alone = self._shift.shorter(self._alone)
        if batch.members:
            batch.guess(self._alone[-1].lift.common)
        channel = problem.access.modular()
        generator = channel.field.random(self._rng, 1)[0]
        return Prime(channel, self._rng, problem.faults, generator, self._shift.offset)

    def confirm(self, prime: Prime) -> Iterator[Finished]:
        if len(prime.witness) and prime.probes.columns != self._columns:
            raise ShapeGrew
        right = [one for one in self._alone if one.agrees(one.guess(prime.reduction), prime)]
        finished = set(right)
        self._alone = [output for output in self._alone if output not in finished]
        for output in right:
            yield output.number, output.quotient()
        yield from self._batch.confirm(prime)

    def learn(self, prime: Prime) -> bool:
        probes = prime.probes
        batch = self._batch
        if self._basis.degree == 1:
            wanted = {*batch.members, *(output.number for output in self._alone)}
            probes.finish(column for column in range(probes.columns) if column not in wanted)
        if self._weights is None:
            outputs = [*self._alone, *self._shift.mirrors.values()]
            self._weights = _weights_with_references(outputs, probes.variables, self._rng)
        start, ratio = prime.field.random(self._rng, 2 * probes.variables).reshape(2, -1)
        family = Family(probes, start, ratio, self._weights, STAGE)
        consistent = self._learn_alone(self._alone, family, prime)
        # The probes of our own boxes are cheap.
        new_probes = inf if self._problem.prober.compiled else _SHARED_WASTE * probes.count
        learnt = batch.learn(family, prime, new_probes)
        released = self._release([number for number in batch.members if number not in learnt])
        _search_denominators(released, self._rng, lending=True)
        for number, residues in learnt.items():
            batch.members[number].primes.append(residues)
            self._problem.ledger.keep_residues(number, residues)
        return self._learn_alone(released, family, prime) and consistent

    def _learn_alone(self, outputs: list[Lifting], family: Family, prime: Prime) -> bool:
        """Take in a prime for each of these outputs; tell whether none contradicts it."""
        plain = self._basis.degree == 1 and not self._problem.faults.possible
        dense = _refit_dense(outputs, family) if plain else {}
        consistent = True
        # A denominator that several outputs have is solved for once.
        bottoms: dict[bytes, Elements] = {}
        for output in outputs:
            found = dense.get(output)
            if found is None and output.denominator_key in bottoms:
                found = output.over(bottoms[output.denominator_key], family)
            rows = output.learn(family, prime, found)
            if rows is None:
                consistent = False
                continue
            if plain and self._problem.tuning.shares_denominators:
                bottoms[output.denominator_key] = rows[0, output.split :]
            stored = Residues(prime.field.p, output.as_stored(rows, prime.field))
            self._problem.ledger.keep_residues(output.number, stored)
            if output in self._shift.mirrors:
                self._shift.mirrors[output].follow(rows, prime.field)
        return consistent


def _search_denominators(outputs: list[Lifting], rng: Random, *, lending: bool) -> None:
    """Look for the outputs' common denominators, unless a sample shows that none can be found.

    With ``lending``, each starts from the last one found. The search then ends once it mostly fails
    on the largest outputs, which set the probes.
    """
    vectors = [output.lift for output in outputs if output.lift.can_search]
    sample = rng.sample(vectors, min(len(vectors), _SAMPLED_OUTPUTS))
    found = [vector for vector in sample if vector.search()]
    if not found:
        return
    if not lending:
        for vector in vectors:
            vector.search()
        return
    credit = 2 * _SAMPLED_OUTPUTS
    like = found[-1]
    for vector in sorted(vectors, key=lambda vector: -vector.settled.size):
        if vector.search(like):
            credit += 1
            like = vector
        else:
            credit -= 1
        if credit < 0:
            return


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
        solve = dense_solve(family, degree, affordable) if len(members) >= FEWEST_MEMBERS else None
        if solve is None:
            continue
        for member, terms in zip(members, solve([member.views[0] for member in members])):
            if np.array_equal(terms.exponents, member.exponents[:-1]):
                found[member] = np.append(terms.coefficients, np.uint64(1))[None]
    return found


def _weights_with_references(outputs: list[Lifting], variables: int, rng: Random) -> Integers:
    """Find small weights under which each output has a term that is a component alone."""
    weights = np.ones(variables, np.int64)
    for trial in count():
        if all(output.lone_terms(weights) for output in outputs):
            break
        weights = np.array([rng.randrange(2 + trial // 4) for _ in weights])
    for output in outputs:
        output.choose_reference(weights)
    return weights
