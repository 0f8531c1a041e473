"""Many polynomial outputs over the rationals, lifted together.

One long vector repays the searches of ``RationalLift``, which save a prime now and then. Thousands
of outputs do not, since the largest sets the primes anyway. Here each output is tried over one
common denominator. That is read from the first coefficient that is not short, and is mostly near
that of the next larger output. The residues stay words until they have become short integers, and
outputs with like monomials share the solves of each prime.
"""

from collections import defaultdict
from collections.abc import Iterator
from math import gcd, log, prod

import numpy as np

from ...algebra.modular.lifting import lopsided_fraction
from ...algebra.rings import Sparse
from ...aliases import Elements, Indices, Integers
from ...kernels.compiled.fractions import MixedRadix
from ..dense import SharedSolve
from ..family import Family
from ..ledger import Partial, Residues
from ..terms import View
from .loop import Finished, Prime

#: Fewer outputs than this gain nothing from being solved together.
FEWEST_MEMBERS = 4
# An integer counts as short if it leaves so many bits of the modulus. That is enough, since all
# the coefficients of an output must, and a fresh prime then tests it.
_SPARE_BITS = 6
# The members of a group differ in their terms by less than this factor, which bounds the waste.
_SIZE_RATIO = 1.5
# For the same reason they have at most so many times the monomials of the largest.
_UNION_RATIO = 2
# Its powers, modulo 2^64, are the weights of a hash of the exponents.
_HASH_BASE = np.uint64(0x9E3779B97F4A7C15)


def is_polynomial(found: Partial) -> bool:
    """Tell whether an output is its factors times a polynomial that is not zero."""
    return 0 < found.split == len(found.exponents) - 1 and not found.exponents[-1].any()


def _short_integers(
    radix: MixedRadix, modulus: int, residues: Elements, common: int
) -> list[int] | None:
    """Return a multiple of the residues in short coprime integers, or None if none shows.

    The multiplier is ``common``, times the denominators of the entries that it leaves long.
    """
    integers = radix.integers(residues, common)
    while isinstance(integers, int):
        # The kernel has stopped at an entry that is long, and has returned just that.
        fraction = lopsided_fraction(integers, modulus)
        if not fraction or fraction[1] == 1:
            return None
        common *= fraction[1]
        integers = radix.integers(residues, common)
    content = gcd(*reversed(integers))
    if content > 1:
        return [entry // content for entry in integers]
    return integers


class Batch:
    """Polynomial outputs that are known modulo the same primes."""

    def __init__(self, members: dict[int, Partial]) -> None:
        self.members = dict(sorted(members.items(), key=lambda member: -member[1].split))
        self._guesses: dict[int, list[int]] = {}

    @property
    def primes(self) -> list[int]:
        """The primes so far, which are the same for all members."""
        member = next(iter(self.members.values()))
        return [p for p, _ in member.primes]

    def guess(self, like: int) -> None:
        """Guess what the primes so far allow. The first denominator may be near ``like``."""
        radix = MixedRadix(self.primes, _SPARE_BITS)
        modulus = prod(self.primes)
        self._guesses = {}
        for number, found in self.members.items():
            residues = np.concatenate([rows for _, rows in found.primes])
            for common in dict.fromkeys((like, 1)):
                integers = _short_integers(radix, modulus, residues, common)
                if integers is not None:
                    self._guesses[number] = integers
                    like = abs(integers[-1])
                    break

    def confirm(self, prime: Prime) -> list[Finished]:
        """Return the members whose guesses the prime bears out, and drop them."""
        field = prime.field
        probes = prime.probes
        finished = list[Finished]()
        views = self._views([k for k in self._guesses if k in self.members])
        if not views:
            return finished
        point = probes.points(prime.witness)
        for view, value in zip(views, probes.read_all(views, prime.witness)[:, 0].tolist()):
            *top, bottom = self._guesses.pop(view.column)
            exponents = self.members[view.column].exponents
            residues = field.array(top)[None]
            total = int(field.dots(field.monomials(point, exponents[:-1]), residues)[0, 0])
            if bottom % field.p and total == value * bottom % field.p:
                sides = Sparse(exponents[:-1], top), Sparse(exponents[-1:], [bottom])
                finished.append((view.column, view.quotient(*sides, primitive=True)))
                del self.members[view.column]
        return finished

    def learn(self, family: Family, prime: Prime, new_probes: float) -> dict[int, Residues]:
        """Return the residues that shared solves give, each tested at the witness.

        A solve may take at most ``new_probes`` that the family does not have yet.
        """
        field = prime.field
        probes = prime.probes
        learnt = {}
        for exponents, places in self._groups():
            solve = SharedSolve(family, exponents)
            views = self._views(list(places))
            if solve.new_probes > new_probes or not solve.prepare():
                continue
            rows = solve.coefficients(views)
            totals = field.dots(rows, field.monomials(probes.points(prime.witness), exponents))
            right = (totals == probes.read_all(views, prime.witness))[:, 0]
            for (number, own), row, good in zip(places.items(), rows, right):
                # A term outside its own is one that the first prime has lost.
                terms = row[own]
                if good and np.count_nonzero(terms) == np.count_nonzero(row):
                    learnt[number] = Residues(field.p, np.append(terms, np.uint64(1))[None])
        return learnt

    def _views(self, numbers: list[int]) -> list[View]:
        return [View(number, self.members[number].factors) for number in numbers]

    def _groups(self) -> Iterator[tuple[Integers, dict[int, Indices]]]:
        """Yield the monomials of each group, and where each member's terms are among them."""
        by_size = defaultdict(list)
        for number, found in self.members.items():
            by_size[int(log(found.split, _SIZE_RATIO))].append(number)
        pending = list(by_size.values())
        while pending:
            numbers = pending.pop(0)
            parts = [self.members[number].exponents[:-1] for number in numbers]
            names = [part.tobytes() for part in parts]  # most members have the same terms
            kinds = dict(zip(names, parts))
            exponents = np.concatenate(list(kinds.values()))
            keys = exponents.view(np.uint64) @ np.full(exponents.shape[1], _HASH_BASE).cumprod()
            distinct = np.unique(keys)
            if len(distinct) <= _UNION_RATIO * max(map(len, parts)):
                places = distinct.searchsorted(keys)
                union = exponents[: len(distinct)].copy()
                union[places] = exponents
                ends = np.cumsum([len(part) for part in kinds.values()])
                own = dict(zip(kinds, np.split(places, ends)))
                yield union, {number: own[name] for number, name in zip(numbers, names)}
            elif len(numbers) >= 2 * FEWEST_MEMBERS:
                # Outputs of different weights have no monomial in common, and differ in degree.
                degrees = np.array([part.max(axis=0) for part in parts])
                widest = np.ptp(degrees, axis=0).argmax()
                order = degrees[:, widest].argsort(kind="stable")
                pending += [half.tolist() for half in np.array_split(np.array(numbers)[order], 2)]
