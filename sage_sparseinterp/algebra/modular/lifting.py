"""Rational numbers from their residues, each settled as soon as the primes so far allow.

The residues are joined by the Chinese remainder theorem. Wang's rational reconstruction needs a
modulus as long as numerator and denominator together. But most vectors have one common denominator.
Once a few entries have shown it, the others need only the length of their numerators.
"""

from collections.abc import Iterator
from math import gcd, inf, lcm
from random import Random

import numpy as np
from flint import fmpz_mat
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ

from ...aliases import Array, Elements, Indices, Scalar
from ...kernels.word import WordField

# A number settles when chance would make any of them look so short once in 2^this runs.
_MARGIN_BITS = 14
# In a long vector each spare bit costs probes, and a rare second refit costs fewer.
_BOLD_MARGIN_BITS = 7
# So many entries are searched for the common denominator. Empirical.
_SAMPLE = 24
# So many are searched if only the shortest show it. Empirical.
_LARGE_SAMPLE = 200
# A denominator from one entry, or from a lattice, must beat chance by so many bits.
_SURE_BITS = 20
# From so many bits of the modulus on, the dearer searches cost more than a prime, and are cut down.
_LONG = 1000
# From this length on they are left out.
_VERY_LONG = 8000
# The lattice takes so many entries: more see further, and cost more. Empirical.
_LATTICE = 16
# It takes so many once the modulus is long.
_SMALL_LATTICE = 4
# Any split of the length may serve such a fraction, so it must leave more bits than others.
_LOPSIDED_BITS = 24


class RationalLift:
    """A vector of rationals that is known modulo a growing product of primes.

    ``numerators / denominators`` is the best guess so far, after a ``search``. Most vectors have a
    short common denominator; once it is found, a numerator may use the whole width of the modulus.
    """

    def __init__(self, residues: Array, p: int, rng: Random, bold_from: float = inf) -> None:
        """A vector of ``bold_from`` entries or more settles with fewer spare bits."""
        if len(residues) >= bold_from:
            self._spare = _BOLD_MARGIN_BITS
        else:
            self._spare = _MARGIN_BITS
        self._residues = residues.astype(object)
        self.modulus = p
        self._rng = rng
        self.numerators = np.zeros(len(residues), object)
        self.denominators = np.ones(len(residues), object)
        self.settled = np.zeros(len(residues), bool)
        #: The denominator that most of the guess has.
        self.common = 1
        self._next_search = 0
        self._guess()

    def absorb(self, residues: Elements, p: int, *, afresh: bool = False) -> None:
        """Take in the vector modulo one more prime; ``afresh`` if a settled number proved wrong."""
        differences = residues.astype(object) - self._residues % p
        steps = differences * pow(self.modulus % p, -1, p) % p
        self._residues += steps * self.modulus
        self.modulus *= p
        if afresh:
            self.settled[:] = False
            self.common = 1
            self._next_search = 0
        self._guess()

    def modulo(self, field: WordField) -> Elements:
        """Return the guess modulo a prime; raise ``ZeroDivisionError`` if it has no value there."""
        bottoms = field.array(self.denominators)
        if not bottoms.all():
            raise ZeroDivisionError
        return field.div(field.array(self.numerators), bottoms)

    def rationals(self) -> list[Scalar]:
        return [QQ(pair) for pair in zip(self.numerators, self.denominators)]

    def integers(self) -> list[int]:
        """Return the multiple of the guess that is a vector of coprime integers."""
        common = lcm(*set(self.denominators))
        scaled = (self.numerators * (common // self.denominators)).tolist()
        content = gcd(*scaled)
        if content == 1:
            return scaled
        return [entry // content for entry in scaled]

    def _guess(self) -> None:
        self._margin = self._spare + int((~self.settled).sum()).bit_length()
        self._guess_over_common_denominator()
        # A search is dearer than a prime for long numbers, so it waits for some growth.
        self.can_search = not self.settled.all() and self.modulus.bit_length() >= self._next_search

    def search(self, like: "RationalLift | None" = None) -> bool:
        """Look for denominators, and tell whether that has improved the guess.

        They are likely to be nearly those of the vector ``like``.
        """
        if not self.can_search:
            return False
        self.can_search = False
        self._next_search = self.modulus.bit_length() * 17 // 16
        before = self.common
        if like and before == 1:
            self._borrow(like.common)
        while not self.settled.all():
            index = np.flatnonzero(~self.settled)
            chosen = index[self._rng.sample(range(len(index)), min(_SAMPLE, len(index)))]
            factor = self._missing_factor(self.numerators[chosen].tolist())
            if factor == 1 and self._spare < _MARGIN_BITS and self.modulus.bit_length() < _LONG:
                factor = self._factor_of_the_shortest(index)
            if factor == 1:
                return self._guess_each(index, chosen) or self.common != before
            self.common *= factor
            self._guess_over_common_denominator()
        return True

    def _factor_of_the_shortest(self, index: Indices) -> int:
        """Return what the common denominator lacks, judging by the shortest entries; else 1."""
        many = self.numerators[index[:: len(index) // _LARGE_SAMPLE + 1]].tolist()
        fractions = (lopsided_fraction(residue, self.modulus) for residue in many)
        factor = lcm(*(fraction[1] for fraction in fractions if fraction))
        if 2 * (self.common * factor).bit_length() >= self.modulus.bit_length():
            return 1
        return factor

    def _borrow(self, common: int) -> None:
        """Take another vector's common denominator, if two entries bear it out."""
        residues = self._residues[~self.settled]
        for residue in residues[0], residues[len(residues) // 2]:
            fraction = lopsided_fraction(residue * common, self.modulus)
            if not fraction:
                return
            common *= fraction[1]
        if common.bit_length() < self.modulus.bit_length() - 2:
            self.common = common
            self._guess_over_common_denominator()

    def _guess_over_common_denominator(self) -> None:
        index = np.flatnonzero(~self.settled)
        half = self.modulus // 2
        numerators = (self._residues[index] * self.common + half) % self.modulus - half
        self.numerators[index] = numerators
        self.denominators[index] = self.common
        short = abs(numerators) <= (half >> self._margin)
        self.settled[index[short]] = True

    def _missing_factor(self, residues: list[int]) -> int:
        """Return what the common denominator lacks, judging by a sample; 1 if nothing shows."""
        bits = self.modulus.bit_length()
        # Those that are nearly short enough are likely right, and would mislead the lattice.
        residues = [residue for residue in residues if residue.bit_length() > bits - 8]
        if not residues:
            return 1
        fractions = [short_fraction(residue, self.modulus, _SURE_BITS) for residue in residues]
        if not any(fractions) and bits < _VERY_LONG:
            fractions = [lopsided_fraction(residue, self.modulus) for residue in residues[:3]]
        factor = lcm(*(fraction[1] for fraction in fractions if fraction))
        if factor == 1:
            if bits < _LONG:
                size = _LATTICE
            elif bits < _VERY_LONG:
                size = _SMALL_LATTICE
            else:
                size = 1
            factor = _lattice_denominator(residues[:size], self.modulus)
        # Unrelated denominators have no short common multiple; ``_guess_each`` serves them.
        if (self.common * factor).bit_length() < bits - 2:
            return factor
        return 1

    def _guess_each(self, index: Indices, sample: Indices) -> bool:
        """Give each entry a denominator of its own, if that serves a quarter of the sample."""
        hits = sum(bool(short_fraction(r, self.modulus, 6)) for r in self._residues[sample])
        if 4 * hits < len(sample):
            return False
        for k in index.tolist():
            fraction = short_fraction(self._residues[k], self.modulus, 2)
            if fraction:
                top, bottom = fraction
                if abs(top) * bottom < 16 * abs(self.numerators[k]):
                    self.numerators[k], self.denominators[k] = fraction
                    self.settled[k] = (abs(top) * bottom) << (self._margin + 6) < self.modulus
        return True


def short_fraction(residue: int, modulus: int, spare_bits: int) -> tuple[int, int] | None:
    """Return the fraction with this residue, if it is that many bits shorter than the modulus."""
    try:
        fraction = ZZ(residue).rational_reconstruction(ZZ(modulus))
    except ArithmeticError:
        return None
    top = int(fraction.numerator())
    bottom = int(fraction.denominator())
    if (abs(top) * bottom) << spare_bits < modulus:
        return top, bottom
    return None


def convergents(residue: int, modulus: int) -> Iterator[tuple[int, int]]:
    """Yield the fractions with this residue that Euclid's algorithm meets, numerators falling."""
    previous_top = modulus
    previous_bottom = 0
    top = residue % modulus
    bottom = 1
    while top:
        yield top, bottom
        quotient, remainder = divmod(previous_top, top)
        previous_top, top = top, remainder
        previous_bottom, bottom = bottom, previous_bottom - quotient * bottom


def lopsided_fraction(residue: int, modulus: int) -> tuple[int, int] | None:
    """Return a short fraction with this residue, whose sides may differ in length."""
    # Such a fraction is followed by a long partial quotient, and Sage lists those far more quickly.
    longest = max(QQ((residue % modulus, modulus)).continued_fraction_list())
    if longest < 2 ** (_LOPSIDED_BITS - 1) and gcd(residue, modulus) == 1:
        return None
    fractions = convergents(residue, modulus)
    top, bottom = min(fractions, key=lambda pair: pair[0].bit_length() + pair[1].bit_length())
    if (top * abs(bottom)) << _LOPSIDED_BITS < modulus:
        return (top, abs(bottom))
    return None


def _lattice_denominator(residues: list[int], modulus: int) -> int:
    """Return a multiplier that makes all the residues shorter than chance would, or 1.

    With its multiples it is a short vector, and so is orthogonal to all but the last vector of a
    reduced basis of the dual lattice: the relations between 1 and the residues. That lattice has a
    far smaller determinant than the primal one, and is up to four times quicker to reduce.
    """
    size = len(residues)
    rows = [[-r, *(int(row == k) for k in range(size))] for row, r in enumerate(residues)]
    relations = fmpz_mat([[modulus] + [0] * size, *rows]).lll()
    last_axis = fmpz_mat([[0]] * size + [[modulus]])
    shortest = [int(entry.p) for entry in relations.solve(last_axis).entries()]
    longest = max(map(abs, shortest)).bit_length() + 1
    if (size + 1) * longest + _SURE_BITS > size * modulus.bit_length():
        return 1
    return abs(shortest[0]) or 1
