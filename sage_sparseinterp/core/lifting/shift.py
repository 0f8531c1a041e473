"""A shift of the variables by small integers, under which long coefficients may be shorter.

A function of d = 4 - 2 epsilon has far shorter coefficients in epsilon than in d. Such a shift
shows in the known factors, which it shortens too. Taylor's shift is linear, so the residues of the
shifted coefficients cost no probe. Both forms are lifted, and the one that settles first goes on.
"""

from math import comb, factorial, inf, log2
from random import Random

import numpy as np
from sage.rings.rational_field import QQ

from ...algebra.backends import FlintBackend
from ...algebra.modular.reduction import PowerBasis
from ...algebra.rings import Quotient
from ...aliases import Array, Elements, Exponents, FlintPolynomial, Indices, Integers
from ...kernels.word import WordField
from ..ledger import Partial, Residues
from ..problem import Problem
from ..terms import Factor
from .expanded import Lifting

# The steps that are tried in each variable go this far. Those of physics are 2, 3, 4 and 6.
_REACH = 8
# A shift is tried if it saves so many bits on the factors. Empirical.
_FEWEST_BITS = 16
# It may multiply the terms by at most this. Empirical.
_MOST_GROWTH = 1.5
# Taylor's shift is a matrix of the size of the degree, which is therefore bounded.
_MOST_DEGREE = 400
# Each trial step multiplies a factor out, so long ones are left aside.
_MOST_FACTOR_TERMS = 200
# A form wins once it has less than this share of the other's open coefficients. Empirical.
_PLAINLY = 0.97


def best_shift(backend: FlintBackend, powers: dict[Factor, int], variables: int) -> Integers:
    """Return the shift that makes these factors shortest, one variable after the other."""
    factors = [(backend.polynomial(factor.sparse), power) for factor, power in powers.items()]
    shift = np.zeros(variables, np.int64)
    for k in range(variables):
        bits = {}
        point = [backend.variable(j) + step for j, step in enumerate(shift.tolist())]
        for step in range(-_REACH, _REACH + 1):
            point[k] = backend.variable(k) + step
            bits[step] = sum(
                power * _bits(factor.compose(*point))
                for factor, power in factors
                if factor.degrees()[k]
            )
        step = min(bits, key=bits.__getitem__)
        shift[k] = step if bits[0] - bits[step] >= _FEWEST_BITS else 0
    return shift


def _bits(polynomial: FlintPolynomial) -> float:
    return log2(int(sum(map(abs, polynomial.coeffs()))))


class _Step:
    """Taylor's shift in one variable, between the terms given and all those below them."""

    def __init__(self, exponents: Exponents, variable: int, step: int) -> None:
        self._step = step
        powers = exponents[:, variable]
        rest = np.delete(exponents, variable, axis=1)
        others, groups = np.unique(rest, axis=0, return_inverse=True)
        # The terms stand in a table, with a row for each monomial in the other variables.
        self._before: tuple[Indices, ...] = (groups.ravel(), powers)
        self._shape = (len(others), powers.max() + 1)
        highest = np.zeros(len(others), np.int64)
        np.maximum.at(highest, *self._before)
        self._after = (np.arange(self._shape[1]) <= highest[:, None]).nonzero()
        self.exponents = np.insert(others[self._after[0]], variable, self._after[1], axis=1)

    def __call__(self, coefficients: Elements, field: WordField | None, *, back: bool) -> Elements:
        """Return the shifted coefficients: residues, or integers if there is no field."""
        step = -self._step if back else self._step
        size = self._shape[1]
        if back:
            source = self._after
            target = self._before
        else:
            source = self._before
            target = self._after
        dense = np.zeros(self._shape, coefficients.dtype)
        dense[source] = coefficients
        binomials = [comb(n, k) * step ** max(n - k, 0) for k in range(size) for n in range(size)]
        if field is None:
            return (dense @ np.array(binomials, object).reshape(size, size).T)[target]
        return field.dots(dense, field.array(binomials).reshape(size, size))[target]


class Shifted(Lifting):
    """An output as a function of its variables less the shift. It learns what the original does."""

    def __init__(
        self,
        original: Lifting,
        found: Partial,
        shift: Integers,
        basis: PowerBasis,
        rng: Random,
        bold_from: float,
    ) -> None:
        self.original = original
        self._steps = []
        # The side of each term goes along as a first exponent, which is not shifted.
        sides = np.arange(len(found.exponents)) >= found.split
        exponents = np.column_stack([sides, found.exponents])
        for k in shift.nonzero()[0].tolist():
            self._steps.append(_Step(exponents, k + 1, int(shift[k])))
            exponents = self._steps[-1].exponents
        self._size = len(exponents)
        self._kept = np.arange(self._size)
        primes = [Residues(p, self._forth(rows, WordField(p))) for p, rows in found.primes]
        present = np.flatnonzero(np.vstack([rows for _, rows in primes]).any(axis=0))
        self._kept = present[exponents[present, 0].argsort(kind="stable")]
        exponents = exponents[self._kept]
        primes = [Residues(p, rows[:, self._kept]) for p, rows in primes]
        split = int((exponents[:, 0] == 0).sum())
        shifted = Partial(found.factors, exponents[:, 1:], split, primes)
        super().__init__(original.number, shifted, basis, rng, bold_from)

    def _forth(self, rows: Elements, field: WordField) -> Elements:
        row = rows[0]
        for step in self._steps:
            row = step(row, field, back=False)
        return row[None, self._kept]

    def _back(self, coefficients: Elements, field: WordField | None) -> Elements:
        row = np.zeros(self._size, coefficients.dtype)
        row[self._kept] = coefficients
        for step in reversed(self._steps):
            row = step(row, field, back=True)
        return row

    def follow(self, rows: Array, field: WordField) -> None:
        """Take in a prime that the original has learnt."""
        (row,) = self._forth(rows, field)
        if row[self._reference]:
            self.lift.absorb(field.div(row, row[self._reference, None]), field.p)

    def as_stored(self, rows: Array, field: WordField) -> Elements:
        return self._back(rows[0], field)[None]

    def quotient(self) -> Quotient:
        integers = self._back(np.array(self.lift.integers(), object), None)
        return self.original.quotient_of(integers.tolist())


class ShiftTrial:
    """Lifts the outputs in both forms, at no cost in probes, until one is plainly the shorter."""

    def __init__(
        self, problem: Problem, found: dict[int, Partial], basis: PowerBasis, *, wanted: bool
    ) -> None:
        self.mirrors: dict[Lifting, Shifted] = {}
        #: What is added to the points that are probed.
        self.offset: Integers | None = None
        self._problem = problem
        self._found = found
        self._basis = basis
        #: The shift; None until it is chosen.
        self._shift = None if wanted else np.zeros(problem.target.variables, np.int64)

    def _begin(self, pending: list[Lifting]) -> Indices:
        """Choose the shift, and give each output a mirror if it is worth trying."""
        problem = self._problem
        largest = max(pending, key=lambda output: output.unsettled)
        variables = problem.target.variables
        factors = largest.views[0].factors
        suits = problem.target.field is QQ and not problem.failures
        if not suits or largest.unsettled < problem.tuning.shift_from:
            return np.zeros(variables, np.int64)
        powers = {f: abs(k) for f, k in factors if len(f.exponents) < _MOST_FACTOR_TERMS}
        shift = best_shift(FlintBackend(problem.target), powers, variables)
        most = _MOST_GROWTH * len(largest.exponents)
        if shift.any() and all(_closure(output, shift) <= most for output in pending):
            rng = Random(problem.prober.plan.seed)
            for output in pending:
                found = self._found[output.number]
                self.mirrors[output] = Shifted(
                    output, found, shift, self._basis, rng, problem.tuning.bold_from
                )
        return shift

    def shorter(self, pending: list[Lifting]) -> list[Lifting]:
        """Return the outputs in the form to go on with."""
        if self._shift is None:
            self._shift = self._begin(pending)
        if not self.mirrors:
            return pending
        mirrors: list[Lifting] = [self.mirrors[output] for output in pending]
        for mirror in mirrors:
            mirror.lift.search()
        plain, shifted = (max(output.unsettled for output in form) for form in (pending, mirrors))
        if shifted < plain * _PLAINLY:
            self.mirrors = {}
            self.offset = self._shift
            return mirrors
        if plain < shifted * _PLAINLY and _settled(pending) > _settled(mirrors) + plain / 4:
            self.mirrors = {}
        return pending


def _settled(outputs: list[Lifting]) -> int:
    return sum(int(output.lift.settled.sum()) for output in outputs)


def _closure(output: Lifting, shift: Integers) -> float:
    """Return about how many terms an output has after the shift, without making them."""
    moved = output.exponents[:, shift != 0]
    if moved.max() > _MOST_DEGREE:
        return inf
    _, groups = np.unique(output.exponents[:, shift == 0], axis=0, return_inverse=True)
    highest = np.zeros((groups.max() + 1, moved.shape[1]))
    np.maximum.at(highest, groups.ravel(), moved)
    return float((highest + 1).prod(axis=1).sum() / factorial(moved.shape[1]))
