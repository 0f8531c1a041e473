"""One output over the rationals or a number field, between its first prime and its last.

Each fresh prime first tests the present guess at one point. If that fails, the unsettled
coefficients are fitted modulo this prime and joined to the earlier residues. If even that fit fails
the test, a settled coefficient was false, and all are fitted again.
"""

from contextlib import suppress
from functools import cached_property
from random import Random

import numpy as np
from sage.rings.rational_field import QQ

from ...algebra.modular.lifting import RationalLift
from ...algebra.modular.reduction import PowerBasis, Reduction
from ...algebra.rings import Quotient, Sparse
from ...aliases import Elements, Integers
from ...errors import Unlucky
from ...kernels.word import WordField
from ..family import Family
from ..ledger import Partial
from ..terms import Terms, View
from .loop import Prime
from .refit import groups, refit


class Lifting:
    """One output: its terms, and its coefficients as far as they are known.

    They are scaled so that one, the reference, is 1. A number field has a row of them for each of
    its maps to the prime field.
    """

    def __init__(
        self, number: int, found: Partial, basis: PowerBasis, rng: Random, bold_from: float
    ) -> None:
        self._bold_from = bold_from
        self.number = number
        self.exponents = found.exponents
        self.split = found.split
        conjugates = len(found.primes[0].rows)
        self.views = [View(number * conjugates + k, found.factors) for k in range(conjugates)]
        self._primes = found.primes
        self._basis = basis
        self._rng = rng
        self._move_reference(self.split)

    def lone_terms(self, weights: Integers) -> list[int]:
        """Return the terms that make up a component alone, those of the denominator first."""
        if self.split + 1 == len(self.exponents):
            return [self.split]
        parts = groups(self.exponents, self.split, weights)
        return [int(part[0]) for _, _, part in reversed(parts) if len(part) == 1]

    def choose_reference(self, weights: Integers) -> None:
        """Take for the reference a term that fixes the scale of these weights' curves."""
        lone = self.lone_terms(weights)
        if self._reference not in lone:
            self._move_reference(lone[0])
            self.lift.search()

    def _move_reference(self, reference: int) -> None:
        """Lift all the primes so far again, with the coefficients as ratios to this one."""
        self._reference = reference
        usable = [(p, rows) for p, rows in self._primes if rows[:, reference].all()]
        for index, (p, rows) in enumerate(usable):
            reduction = self._basis.reduction(p)
            assert reduction is not None
            ratios = reduction.field.div(rows.T, rows[:, reference]).T
            residues = reduction.coordinates(ratios).ravel()
            if not index:
                self.lift = RationalLift(residues, p, self._rng, self._bold_from)
            elif self.lift.modulus % p:
                self.lift.absorb(residues, p, afresh=True)

    def guess(self, reduction: Reduction) -> Elements:
        """Return the present guess modulo a prime, with a row for each conjugate."""
        return reduction.embed(self.lift.modulo(reduction.field).reshape(-1, reduction.conjugates))

    def agrees(self, coefficients: Elements, prime: Prime) -> bool:
        """Tell whether these coefficients give the box's value at a random point."""
        probes = prime.probes
        field = prime.field
        for tried, row in enumerate(prime.witnesses()):
            monomials = field.monomials(probes.points(row), self.exponents)
            top, bottom = (
                field.dots(monomials[:, part], coefficients[:, part])[0]
                for part in (slice(self.split), slice(self.split, None))
            )
            values = np.concatenate([probes.read(view, row) for view in self.views])
            if bottom.all() and (field.mul(bottom, values) == top).all():
                probes.reject(np.array(prime.rows[:tried], np.int64))
                return True
        return False

    @cached_property
    def denominator_key(self) -> bytes:
        """A key for the denominator: its terms, and their ratios modulo the first prime."""
        p, (row, *_) = self._primes[0]
        ratios = WordField(p).div(row[self.split :], row[-1:])
        return self.exponents[self.split :].tobytes() + ratios.tobytes()

    def over(self, bottom: Elements, family: Family) -> Elements | None:
        """Return the images if the denominator's are a multiple of these; they need checking.

        Return None if the coefficients that have settled save more.
        """
        field = family.field
        is_below = np.arange(len(self.exponents)) >= self.split
        if self.split < self.unsettled:
            with suppress(Unlucky):
                terms = Terms(self.exponents, np.append(field.zeros(self.split), bottom))
                row = refit(family, self.views[0], terms, self.split, is_below)
                return field.div(row, row[self._reference, None])[None]
        return None

    def learn(self, family: Family, prime: Prime, found: Elements | None) -> Elements | None:
        """Take in one more prime and return its images, which may be ``found`` already.

        Return None if it contradicts the terms.
        """
        reduction = prime.reduction
        if found is not None and self.agrees(found, prime):
            differs = found[0] != self.guess(reduction)[0]
            self.lift.absorb(found[0], reduction.field.p, afresh=differs[self.lift.settled].any())
            return found
        guess = self.guess(reduction)
        settled = np.asarray(self.lift.settled.reshape(len(self.exponents), -1).all(axis=1))
        settled[self._reference] = True  # modulo a very short prime, not even 1 is sure
        only_reference = np.arange(len(settled)) == self._reference
        # A long number may look short modulo the first primes, as powers of two often do.
        for known in settled, only_reference:
            with suppress(Unlucky):
                rows = [
                    refit(family, view, Terms(self.exponents, images), self.split, known)
                    for view, images in zip(self.views, guess)
                ]
                coefficients = np.stack(rows)
                if self.agrees(coefficients, prime):
                    residues = reduction.coordinates(coefficients).ravel()
                    self.lift.absorb(residues, reduction.field.p, afresh=known is only_reference)
                    return coefficients
        return None

    def as_stored(self, rows: Elements, field: WordField) -> Elements:
        """Return what ``learn`` gave as a checkpoint has it."""
        return rows

    @property
    def unsettled(self) -> int:
        return int((~self.lift.settled).sum())

    def quotient(self) -> Quotient:
        return self.quotient_of(self.lift.integers())

    def quotient_of(self, integers: list[int]) -> Quotient:
        sides = Sparse(self.exponents, self._basis.elements(integers)).split(self.split)
        return self.views[0].quotient(*sides, primitive=self._basis.field is QQ)
