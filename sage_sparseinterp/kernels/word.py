"""The compiled back end: prime fields that fit in a machine word."""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from random import Random

import numpy as np
from flint import fmpz_mod_poly_ctx
from sage.rings.finite_rings.finite_field_base import FiniteField
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.finite_rings.finite_field_pari_ffelt import FiniteField_pari_ffelt
from sage.rings.integer import Integer
from sage.structure.element import parent as parent_of

from ..aliases import (
    Elements,
    Exponents,
    FlintPolynomial,
    Indices,
    Integers,
    Mask,
    Ring,
    Row,
    Scalar,
)
from .compiled import information_sets, matrices, schoolbook, simd, transforms, vectors
from .extension import ExtensionField
from .field import Field
from .machine import SCALAR, instructions_for

_contiguous = np.ascontiguousarray

# Their product exceeds every coefficient of a product over the integers.
_TRANSFORM_PRIMES = (4179340454199820289, 4512606826625236993, 4601552919265804289)
# FLINT does not hear Ctrl-C, so larger polynomials are split here before it finds their roots.
_UNINTERRUPTED_DEGREE = 1500
# A transform costs so many schoolbook steps for each coefficient. Measured, as are the next three.
_TRANSFORM_STEPS = 75
# The vector kernels do schoolbook steps so many times more quickly.
_VECTOR_GAIN = 4
# They pay only if there are so many lanes to fill.
_FEWEST_LANES = 6
# And only if so many rows repay the conversion of those lanes.
_FEWEST_ROWS = 6
# Shorter polynomials are multiplied before the vector kernels have set up.
_LONG_FACTOR = 40
# Horner's rule is so many times quicker in lanes.
_HORNER_GAIN = 12


class WordField(Field):
    """``Field`` for ``GF(p)`` with ``p < 2^63``; scalars are integers in ``range(p)``."""

    dtype = np.uint64
    leaf = 128

    def __init__(self, p: int) -> None:
        self.p = self.order = self.choices = p
        self.zero = 0
        self.one = 1
        #: The power of two in p - 1, if transforms can use it.
        self.twos = 0
        if p < 2**62:
            lowest_bit = (p - 1) & -(p - 1)
            self.twos = lowest_bit.bit_length() - 1

    @cached_property
    def parent(self) -> Ring:
        return GF(self.p, proof=False)

    @property
    def _vectors(self) -> str | None:
        """The vector instructions that serve this prime, if any."""
        instructions = instructions_for(self.p)
        return None if instructions == SCALAR else instructions

    @property
    def horner_limit(self) -> int:
        return super().horner_limit * (_HORNER_GAIN if self._vectors else 1)

    @property
    def transform(self) -> transforms.Transform:
        return _transform(self.p)

    def array(self, scalars: Iterable[Scalar]) -> Elements:
        return vectors.residues(list(scalars), self.p)

    def elements(self, a: Elements) -> list[Scalar]:
        return list(map(self.parent, a.ravel().tolist()))

    def read_rows(self, rows: list[Row], out: Elements) -> Mask:
        # Sage hashes a residue like the integer it stands for, ten times quicker than int() is.
        largest = -self.parent.one()
        residues = (x for row in rows if row for x in row if type(x) is type(largest))
        first = next(residues, None)
        if hash(largest) != self.p - 1 or parent_of(first) is not self.parent:
            return super().read_rows(rows, out)
        return vectors.read_hashes(rows, type(largest), (int, Integer), out)

    def zeros(self, shape: int | tuple[int, ...]) -> Elements:
        return np.zeros(shape, np.uint64)

    def _draw(self, rng: Random) -> int:
        return rng.randrange(1, self.p)

    def _combine(self, operation: str, a: Elements, b: Elements) -> Elements:
        if b.size != 1 and a.shape[a.ndim - b.ndim :] != b.shape:
            raise ValueError(f"cannot combine arrays of shapes {a.shape} and {b.shape}")
        return vectors.combine(operation, a.ravel(), b.ravel(), self.p).reshape(a.shape)

    def add(self, a: Elements, b: Elements) -> Elements:
        return self._combine("+", a, b)

    def sub(self, a: Elements, b: Elements) -> Elements:
        return self._combine("-", a, b)

    def mul(self, a: Elements, b: Elements) -> Elements:
        return self._combine("*", a, b)

    def scale(self, a: Elements, scalar: Scalar) -> Elements:
        return vectors.scaled(a.ravel(), scalar, self.p).reshape(a.shape)

    def inv(self, a: Elements) -> Elements:
        return vectors.inverses(a.ravel(), self.p).reshape(a.shape)

    def pow(self, scalar: Scalar, exponent: int) -> int:
        return pow(int(scalar), int(exponent), self.p)

    def running_products(self, a: Elements) -> Elements:
        return vectors.running_products(a.ravel(), self.p)

    def _words(self, exponents: Exponents) -> Integers:
        """Return exponents as words. Long ones are reduced, which changes no power."""
        if exponents.dtype == object:  # by Fermat, and so that only zero becomes zero
            exponents = np.where(exponents, (exponents - 1) % (self.p - 1) + 1, 0)
        return _contiguous(exponents, np.int64)

    def power_table(self, bases: Elements, exponents: Exponents) -> Elements:
        return vectors.power_table(bases.ravel(), self._words(exponents), self.p)

    def monomials(self, points: Elements, exponents: Exponents) -> Exponents:
        return vectors.monomials(_contiguous(points), self._words(exponents), self.p)

    def dots(self, a: Elements, b: Elements) -> Elements:
        instructions = self._vectors
        if instructions and len(a) >= _FEWEST_ROWS and len(b) >= _FEWEST_LANES:
            return simd.dots(_contiguous(a), _contiguous(b), self.p, instructions)
        return matrices.dots(_contiguous(a), _contiguous(b), self.p)

    def segment_dots(self, a: Elements, b: Elements, ends: Indices) -> Elements:
        return vectors.segment_dots(_contiguous(a), b.ravel(), _contiguous(ends, np.int64), self.p)

    def solve_systems(self, systems: Elements) -> tuple[Elements, Mask]:
        unknowns = systems.shape[2] - 1
        reduced, _, solved = self.reduce_all(systems, list(range(unknowns)))
        solutions = self.zeros((len(systems), unknowns))
        if solved.any():
            solutions[solved] = reduced[solved, :unknowns, -1]
        return solutions, solved

    def echelon(self, a: Elements) -> tuple[Elements, list[int]]:
        reduced = a.copy()
        (columns,), _ = matrices.echelon_forms(reduced[None], self.p)
        pivots = [column for column in columns.tolist() if column >= 0]
        return reduced[: len(pivots)], pivots

    def reduce_all(self, stack: Elements, pivots: list[int]) -> tuple[Elements, Elements, Mask]:
        forms = stack.copy()
        found, determinants = matrices.echelon_forms(forms, self.p)
        rows = stack.shape[1]
        # The kernel gives -1 for each row without a pivot.
        expected = (pivots + [-1] * rows)[:rows]
        regular = (found == expected).all(axis=1) & (len(pivots) <= rows)
        determinants[~regular] = 0
        return forms, determinants, regular

    def characteristic_polynomials(self, stack: Elements) -> Elements:
        return matrices.characteristic_polynomials(stack.copy(), self.p)

    def sparse_combination(
        self, a: Elements, target: Elements, most: int, trials: int, rng: Random
    ) -> Integers | None:
        seed = rng.getrandbits(63) + 1
        return information_sets.combination(
            _contiguous(a), target.ravel(), most, trials, seed, self.p
        )

    def product(
        self, a: Elements, b: Elements, start: int = 0, stop: int | None = None
    ) -> Elements:
        if stop is None:
            stop = max(len(a) + len(b) - 1, 0)
        in_lanes = min(len(a), len(b), stop - start) >= _LONG_FACTOR and self._vectors
        if not in_lanes and self._is_small(len(a), len(b), start, stop):
            return schoolbook.product(a.ravel(), b.ravel(), start, stop, self.p)
        return self.matrix_product(a[None, None], b[None, None], start, stop)[0, 0]

    def matrix_product(self, a: Elements, b: Elements, start: int, stop: int) -> Elements:
        a = _contiguous(a[:, :, :stop])
        b = _contiguous(b[:, :, :stop])
        if self._is_small(a.shape[2], b.shape[2], start, stop):
            instructions = self._vectors
            if instructions:
                return simd.matrix_product(a, b, start, stop, self.p, instructions)
            return super().matrix_product(a, b, start, stop)
        # The high coefficients may wrap around onto those below ``start``.
        length = max(stop, a.shape[2] + b.shape[2] - 1 - start)
        primes = (self.p,) if length <= 2**self.twos else _TRANSFORM_PRIMES
        images = [_transform(q).cyclic_product(a, b, length)[:, :, start:stop] for q in primes]
        if len(images) == 1:
            return images[0]
        first, second, third = (image.ravel() for image in images)
        combined = transforms.combine_residues(first, second, third, *_TRANSFORM_PRIMES, self.p)
        return combined.reshape(images[0].shape)

    def _is_small(self, first: int, second: int, start: int, stop: int) -> bool:
        """Tell whether the schoolbook product is quicker than one by transforms."""
        first, second = sorted((min(first, stop), min(second, stop)))
        length = max(stop, first + second - 1 - start)
        steps = _TRANSFORM_STEPS
        if length > 2**self.twos:
            steps *= len(_TRANSFORM_PRIMES)
        gain = _VECTOR_GAIN if self._vectors else 1
        return first * min(stop - start, second) <= length * steps * gain

    def small_from_roots(self, roots: Elements) -> Elements:
        return schoolbook.from_roots(roots.ravel(), self.p)

    def small_evaluate(self, a: Elements, nodes: Elements) -> Elements:
        instructions = self._vectors
        if instructions and len(nodes) >= _FEWEST_LANES:
            return simd.evaluate(a.ravel(), nodes.ravel(), self.p, instructions)
        return schoolbook.evaluate(a.ravel(), nodes.ravel(), self.p)

    def linear_quotients(self, a: Elements, nodes: Elements) -> Elements:
        return schoolbook.linear_quotients(a.ravel(), nodes.ravel(), self.p)

    def small_power_sums(self, nodes: Elements, weights: Elements, count: int) -> Elements:
        return schoolbook.power_sums(nodes.ravel(), weights.ravel(), count, self.p)

    def massey_steps(
        self, series: Elements, basis: Elements, size: int, first: int, slack: int, spare: int
    ) -> tuple[int, int, int]:
        return schoolbook.massey_steps(
            _contiguous(series), basis, size, first, slack, spare, self.p
        )

    def small_roots(self, a: Elements) -> Elements:
        ring = fmpz_mod_poly_ctx(self.p)
        rng = Random(0)
        parts = [ring(a.tolist())]
        roots = []
        if len(a) > _UNINTERRUPTED_DEGREE:
            parts = [parts[0].gcd(self._power(ring.gen(), self.p, parts[0]) - ring.gen())]
        while parts:
            part = parts.pop()
            if part.degree() <= _UNINTERRUPTED_DEGREE:
                roots += part.roots(multiplicities=False)
                continue
            factor = part.gcd(self._power(ring.gen() + self._draw(rng), self.p // 2, part) - 1)
            parts += [factor, part // factor]
        return self.array(roots)

    @staticmethod
    def _power(base: FlintPolynomial, exponent: int, modulus: FlintPolynomial) -> FlintPolynomial:
        """Return a power modulo a polynomial, in steps between which Ctrl-C is heard."""
        power = base
        for bit in bin(exponent)[3:]:
            power = power * power
            if bit == "1":
                power = power * base
            power = power % modulus
        return power


@lru_cache(maxsize=8)
def _transform(p: int) -> transforms.Transform:
    return transforms.Transform(p)


def is_word(parent: Ring) -> bool:
    """Tell whether this is a prime field whose elements fit in a word."""
    return isinstance(parent, FiniteField) and parent.order() == parent.characteristic() < 2**63


def field_of(parent: Ring) -> Field:
    """Return the quickest back end for a Sage field."""
    if is_word(parent):
        field = WordField(int(parent.order()))
        field.parent = parent
        return field
    if isinstance(parent, FiniteField_pari_ffelt):
        return ExtensionField(parent)
    return Field(parent)
