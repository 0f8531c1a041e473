"""The operations that algorithms need from a field, in plain Python on Sage's elements."""

from collections.abc import Iterable, Iterator
from operator import ge
from random import Random
from typing import Any

import numpy as np
from sage.matrix.constructor import matrix
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from ..aliases import (
    Array,
    Elements,
    Exponents,
    Indices,
    Integers,
    Mask,
    Polynomial,
    Ring,
    Row,
    SageMatrix,
    Scalar,
)

# An infinite field is sampled from so many scalars, which keeps them short.
_DRAWN_FROM = 2**20
# Up to this length, NumPy's convolution beats Sage's product over a prime field. Empirical.
_PRIME_SCHOOLBOOK = 24
# Over other fields Sage takes long to convert coefficients to a polynomial and back. Empirical.
_OTHER_SCHOOLBOOK = 1000


def ceil_divide(a: int, b: int) -> int:
    """Return ``a / b`` rounded up, exactly."""
    return -(-a // b)


def in_groups(items: Iterable[Scalar], size: int) -> Iterator[tuple[Scalar, ...]]:
    """Yield the items in tuples of this size."""
    one_iterator = iter(items)
    return zip(*[one_iterator] * size)


def grown(array: Array, shape: tuple[int, ...]) -> Array:
    """Return ``array``, or a copy with at least this shape and room to spare, padded with 0."""
    if all(map(ge, array.shape, shape)):
        return array
    room = [have if have >= need else max(need, 2 * have) for have, need in zip(array.shape, shape)]
    result = np.zeros(room, array.dtype)
    result[tuple(map(slice, array.shape))] = array
    return result


def distinct_in_order(keys: Integers) -> tuple[Integers, Integers]:
    """Return where each distinct key first occurs, rising, and each key's place among those."""
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    ranks = firsts.argsort().argsort()
    return np.sort(firsts), ranks[kinds]


class Field:
    """Arrays over any exact Sage field.

    ``WordField`` overrides every loop here with a compiled one, and is tested against this class.
    A polynomial is the array of its coefficients from low to high. Entrywise operations repeat
    their second argument along the leading axes of the first.
    """

    dtype: Any = object
    #: Up to this size the quadratic base cases beat divide and conquer.
    leaf = 48

    @property
    def horner_limit(self) -> int:
        """The size up to which Horner's rule beats a remainder tree."""
        return 4 * self.leaf

    def __init__(self, parent: Ring) -> None:
        self._parent = parent
        #: The characteristic.
        self.p = int(parent.characteristic())
        self.order: int | None = int(parent.order()) if parent.is_finite() else None
        #: How many scalars a random one is drawn from.
        self.choices = self.order or _DRAWN_FROM
        self.zero = parent.zero()
        self.one = parent.one()
        is_prime_field = self.p == self.order
        self._schoolbook = _PRIME_SCHOOLBOOK if is_prime_field else _OTHER_SCHOOLBOOK

    @property
    def parent(self) -> Ring:
        return self._parent

    def array(self, scalars: Iterable[Scalar]) -> Elements:
        """Convert integers or Sage elements."""
        return np.fromiter(map(self.parent, scalars), object)

    def elements(self, a: Elements) -> list[Scalar]:
        """Return the entries as Sage elements."""
        return a.ravel().tolist()

    def read_rows(self, rows: list[Row], out: Elements) -> Mask:
        """Store in ``out`` those rows of Sage's elements that are quick to read, and mark them."""
        return np.zeros(len(rows), bool)

    def full(self, shape: int | tuple[int, ...], scalar: Scalar) -> Elements:
        result = np.empty(shape, self.dtype)
        result.fill(scalar)
        return result

    def zeros(self, shape: int | tuple[int, ...]) -> Elements:
        return self.full(shape, self.zero)

    def random(self, rng: Random, count: int) -> Elements:
        """Draw non-zero scalars, uniformly."""
        return self.array(self._draw(rng) for _ in range(count))

    def random_points(self, rng: Random, count: int, variables: int) -> Elements:
        return self.random(rng, count * variables).reshape(count, variables)

    def _draw(self, rng: Random) -> Scalar:
        base = int(self.parent.characteristic())
        if base == 0:
            return rng.choice((-1, 1)) * rng.randrange(1, self.choices // 2)
        digits = ZZ(rng.randrange(1, self.choices)).digits(base)
        return sum(digit * self.parent.gen() ** k for k, digit in enumerate(digits))

    def add(self, a: Elements, b: Elements) -> Elements:
        return a + b

    def sub(self, a: Elements, b: Elements) -> Elements:
        return a - b

    def neg(self, a: Elements) -> Elements:
        return self.sub(self.zeros(a.shape), a)

    def mul(self, a: Elements, b: Elements) -> Elements:
        return a * b

    def scale(self, a: Elements, scalar: Scalar) -> Elements:
        return a * self.full(1, scalar)

    def inv(self, a: Elements) -> Elements:
        """Invert each entry; zero stays zero."""
        return self.array(~x if x else x for x in a.flat).reshape(a.shape)

    def div(self, a: Elements, b: Elements) -> Elements:
        return self.mul(a, self.inv(b))

    def pow(self, scalar: Scalar, exponent: int) -> Scalar:
        return scalar ** ZZ(int(exponent))

    def running_products(self, a: Elements) -> Elements:
        return np.multiply.accumulate(a)

    def power_table(self, bases: Elements, exponents: Exponents) -> Elements:
        """Return ``bases[i] ** exponents[j]``."""
        integers = list(map(ZZ, exponents.tolist()))
        powers = self.array(x**e for x in bases for e in integers)
        return powers.reshape(len(bases), len(exponents))

    def powers(self, scalar: Scalar, exponents: Exponents) -> Elements:
        """Return ``scalar ** exponent`` for each exponent."""
        return self.power_table(self.full(1, scalar), exponents)[0]

    def raised(self, a: Elements, exponent: int) -> Elements:
        """Return each entry to this power."""
        return self.power_table(a, np.array([exponent]))[:, 0]

    def scale_rows(self, a: Elements, scalars: Elements) -> Elements:
        return self.mul(a.T, scalars).T

    def on_line(self, start: Elements, direction: Elements, nodes: Elements) -> Elements:
        """Return the points ``start + node * direction``, a row for each node."""
        return self.add(self.dots(nodes[:, None], direction[:, None]), start)

    def on_curve(self, start: Elements, weights: Integers, nodes: Elements) -> Elements:
        """Return the points ``start * node ** weights``, a row for each node."""
        return self.mul(self.power_table(nodes, weights), start)

    def geometric(self, start: Elements, ratio: Elements, steps: Integers) -> Elements:
        """Return the points ``start * ratio ** step``, a row for each step."""
        return self.mul(self.power_table(ratio, steps).T, start)

    def monomials(self, points: Elements, exponents: Exponents) -> Exponents:
        """Return the value of each monomial (a column) at each point (a row)."""
        result = self.full((len(points), len(exponents)), self.one)
        for coordinates, column in zip(points.T, exponents.T):
            used = np.flatnonzero(column)
            distinct, index = np.unique(column[used], return_inverse=True)
            result[:, used] *= self.power_table(coordinates, distinct)[:, index]
        return result

    def dots(self, a: Elements, b: Elements) -> Elements:
        """Return ``a`` times the transpose of ``b``."""
        if a.size and b.size:
            return a.dot(b.T)
        return self.zeros((len(a), len(b)))

    def segment_dots(self, a: Elements, b: Elements, ends: Indices) -> Elements:
        """Multiply each row of ``a`` by ``b``, and sum the stretches that end at ``ends``."""
        return np.add.reduceat(a * b, [0, *ends[:-1]], axis=1)

    def solve_systems(self, systems: Elements) -> tuple[Elements, Mask]:
        """Solve a stack of augmented systems, and tell which have exactly one solution."""
        unknowns = systems.shape[2] - 1
        solutions = self.zeros((len(systems), unknowns))
        solved = np.zeros(len(systems), bool)
        for index, system in enumerate(systems.copy()):
            for k in range(unknowns):
                pivots = k + np.flatnonzero(system[k:, k])
                if not len(pivots):
                    break
                system[[k, pivots[0]]] = system[[pivots[0], k]]
                row = self.scale(system[k, k:], ~system[k, k])
                system[:, k:] -= system[:, k : k + 1] * row
                system[k, k:] = row
            else:
                if not np.count_nonzero(system[unknowns:, -1]):
                    solutions[index] = system[:unknowns, -1]
                    solved[index] = True
        return solutions, solved

    def echelon(self, a: Elements) -> tuple[Elements, list[int]]:
        """Return the non-zero rows of the reduced row echelon form, and their pivot columns."""
        reduced = self._matrix(a).echelon_form()
        pivots = list(map(int, reduced.pivots()))
        return self.array(reduced[: len(pivots)].list()).reshape(len(pivots), a.shape[1]), pivots

    def kernel(self, a: Elements) -> Elements:
        """Return a basis of the right kernel, as rows that end in 1 in rising columns."""
        reduced, pivots = self.echelon(a)
        free = np.setdiff1d(np.arange(a.shape[1]), pivots)
        basis = self.zeros((len(free), a.shape[1]))
        basis[np.arange(len(free)), free] = self.full(1, self.one)
        basis[:, pivots] = self.neg(reduced[:, free].T)
        return basis

    def reduce_all(self, stack: Elements, pivots: list[int]) -> tuple[Elements, Elements, Mask]:
        """Return the reduced row echelon forms, the determinants, and which have these pivots.

        A determinant is that of the pivot columns, if there are as many as rows. For a matrix with
        other pivots it is zero, and the form means nothing; nor does it if all columns are pivots.
        """
        forms = self.zeros(stack.shape)
        determinants = self.zeros(len(stack))
        regular = np.zeros(len(stack), bool)
        for index, a in enumerate(stack):
            reduced, found = self.echelon(a)
            if found == pivots:
                forms[index, : len(pivots)] = reduced
                regular[index] = True
                if len(pivots) == len(a):
                    determinants[index] = self._matrix(a[:, pivots]).det()
        return forms, determinants, regular

    def characteristic_polynomials(self, stack: Elements) -> Elements:
        """Return a row of coefficients, from low to high, for each matrix."""
        return np.stack([self.array(self._matrix(a).charpoly("z_").list()) for a in stack])

    def _matrix(self, a: Elements) -> SageMatrix:
        return matrix(self.parent, *a.shape, self.elements(a))

    def sparse_combination(
        self, a: Elements, target: Elements, most: int, trials: int, rng: Random
    ) -> Integers | None:
        """Look for at most ``most`` columns, fewer than the rows, whose span holds ``target``.

        Each trial reduces by ``most - 1`` random columns, and tries every other one as the last.
        """
        for _ in range(trials):
            order = np.array(rng.sample(range(a.shape[1]), a.shape[1]))
            system = np.column_stack([a[:, order[: most - 1]], target, a[:, order]])
            reduced, pivots = self.echelon(system)
            if most - 1 not in pivots:
                return order[: most - 1]
            row = pivots.index(most - 1)
            present = reduced[row:, most:].astype(bool)
            fits = present[0] & ~present[1:].any(axis=0)
            if fits.any():
                return np.append(order[: most - 1], order[fits.argmax()])
        return None

    def polynomial(self, a: Elements) -> Polynomial:
        """Return ``a`` as a Sage polynomial."""
        return PolynomialRing(self.parent, "z_")(self.elements(a))

    def product(
        self, a: Elements, b: Elements, start: int = 0, stop: int | None = None
    ) -> Elements:
        """Return the coefficients ``start:stop`` of a product of polynomials."""
        if stop is None:
            stop = max(len(a) + len(b) - 1, 0)
        part = self._whole_product(a[:stop], b[:stop])[start:stop]
        result = self.zeros(stop - start)
        result[: len(part)] = part
        return result

    def _whole_product(self, a: Elements, b: Elements) -> Elements:
        """Return the coefficients of a product, perhaps without its leading zeros."""
        shorter = min(len(a), len(b))
        if shorter > self._schoolbook:
            return self.array((self.polynomial(a) * self.polynomial(b)).list())
        return np.convolve(a, b) if shorter else self.zeros(0)

    def matrix_product(self, a: Elements, b: Elements, start: int, stop: int) -> Elements:
        """Return the coefficients ``start:stop`` of a product of matrices of polynomials.

        The coefficients are the last axis.
        """
        result = self.zeros((len(a), b.shape[1], stop - start))
        for i, j, k in np.ndindex(len(a), b.shape[1], len(b)):
            result[i, j] = self.add(result[i, j], self.product(a[i, k], b[k, j], start, stop))
        return result

    def small_from_roots(self, roots: Elements) -> Elements:
        """Return the monic polynomial with these roots, in quadratic time."""
        result = self.zeros(len(roots) + 1)
        result[-1] = self.one
        for done, root in enumerate(roots):
            result[-done - 2 : -1] -= self.scale(result[-done - 1 :], root)
        return result

    def small_evaluate(self, a: Elements, nodes: Elements) -> Elements:
        """Return a polynomial's values at the nodes, by Horner's rule."""
        result = self.zeros(len(nodes))
        for k in reversed(range(len(a))):
            result = result * nodes + a[k : k + 1]
        return result

    def linear_quotients(self, a: Elements, nodes: Elements) -> Elements:
        """Return, as a column for each node, the quotient of ``a`` by ``z - node``."""
        result = self.zeros((len(a), len(nodes)))
        for k in reversed(range(len(a) - 1)):
            result[k] = result[k + 1] * nodes + a[k + 1 : k + 2]
        return result[:-1]

    def small_power_sums(self, nodes: Elements, weights: Elements, count: int) -> Elements:
        """Return the sums of ``weights[i] * nodes[i] ** k`` for ``k < count``."""
        result = self.zeros(count)
        for k in range(count):
            result[k] = sum(weights, self.zero)
            weights = weights * nodes
        return result

    def massey_steps(
        self, series: Elements, basis: Elements, size: int, first: int, slack: int, spare: int
    ) -> tuple[int, int, int]:
        """Run Berlekamp-Massey on ``series[:, first:]``, until ``slack`` reaches ``spare``.

        ``basis[0]`` is the connection polynomial and ``basis[1]`` its correction. Each has one
        polynomial, of ``size`` coefficients, for each of the one or two rows of ``series``, and
        room for one more coefficient a step. ``slack`` is the number of values seen less twice
        the length of the recurrence. Return the steps taken, and the new slack and size.
        """
        n = first
        while n < series.shape[1] and slack < spare:
            reach = min(size, n + 1)
            discrepancy = (basis[0, :, :reach] * series[:, n::-1][:, :reach]).sum()
            correction = basis[1, :, :size].copy()
            slack += 1
            if discrepancy:
                change = self.scale(correction, discrepancy)
                if slack > 0:
                    correction = self.scale(basis[0, :, :size], ~discrepancy)
                    slack = -slack
                basis[0, :, :size] -= change
            basis[1, :, 1 : size + 1] = correction
            basis[1, :, 0] = self.zeros(1)
            if np.count_nonzero(correction[:, -1]):
                size += 1
            n += 1
        return n - first, slack, size

    def small_roots(self, a: Elements) -> Elements:
        """Return the distinct roots that lie in the field; in characteristic zero, in ``QQ``."""
        if not self.parent.characteristic():
            if not all(c in QQ for c in a):
                return a[:0]
            rational = PolynomialRing(QQ, "z_")(list(map(QQ, a)))
            return self.array(rational.roots(multiplicities=False))
        return self.array(self.polynomial(a).roots(multiplicities=False))
