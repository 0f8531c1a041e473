"""The first look at many outputs: which are the same, their degrees, and the factors they share.

All outputs are fitted on one path together. Two values tell which outputs are copies of others. The
commonest denominators are then searched for factors, which are divided out of all outputs at once.
"""

from collections.abc import Callable
from itertools import compress, islice
from typing import NamedTuple

import numpy as np

from ....algebra.univariate.cauchy import UnivariateFraction
from ....aliases import Array, Elements, Indices, Integers, Mask
from ....core.paths import Path
from ....core.probes import Probes
from ....core.problem import Problem
from ....core.terms import DENOMINATOR, NUMERATOR, Factor, Product, View
from ....kernels.compiled.fractions import divide_all, fit_all
from ....kernels.polynomials import Nodes, trimmed
from ....kernels.word import WordField
from ..structure.factors import FactorPool
from ..structure.outlines import EFFORTS

#: With fewer outputs, setting up the arrays costs more than they save. Empirical.
FEWEST_OUTPUTS = 24
#: An output that needs more values than this on a path is not small.
MOST_NODES = 80
# So many more searches for factors may be in vain than serve several outputs.
_BARREN_SEARCHES = 2
# A whole denominator is guessed by a lattice of at most so many monomials: a millisecond's work.
_MOST_MONOMIALS = 40
# At most so many denominators of finished outputs are factored for the others. Empirical.
_MOST_SHARED = 16


class Fits(NamedTuple):
    """A row of coefficients for each output; a denominator of zero means that it did not fit."""

    tops: Elements
    bottoms: Elements


def _sizes_of(rows: Elements) -> Integers:
    """Return how many coefficients each row has, up to the last that is not zero."""
    return np.where(rows != 0, np.arange(1, rows.shape[1] + 1), 0).max(axis=1)


def fit_each(
    path: Path,
    count: int,
    values: Callable[[Array, int], Array],
    extend_for: Callable[[int], object],
) -> Fits:
    """Fit many outputs on a path, which is extended for one after another of those that do not fit.

    ``values`` gives the first values of chosen outputs.
    """
    field = path.field
    pending = np.arange(count)
    size = 0
    fits = Fits(*field.zeros((2, count, MOST_NODES)))
    while len(pending) and size < MOST_NODES:
        if size == len(path):
            extend_for(int(pending[len(pending) // 2]))
            if size == len(path):
                pending = np.delete(pending, len(pending) // 2)
                continue
        size = min(max(2 * size, 8), len(path), MOST_NODES)
        nodes = Nodes(field, path.nodes[:size])
        tops = field.dots(values(pending, size), nodes.lagrange_basis.T)
        bottoms, fitted = fit_all(tops, nodes.vanishing, field.p)
        done = pending[fitted]
        pending = pending[~fitted]
        fits.tops[done, :size] = tops[fitted]
        fits.bottoms[done, :size] = bottoms[fitted]
    return Fits(fits.tops[:, : max(size, 1)].copy(), fits.bottoms[:, : max(size, 1)].copy())


class OutputDegrees:
    """The outputs that differ, on the first path."""

    def __init__(self, probes: Probes, path: Path, extend_for: Callable[[View], object]) -> None:
        self._field = probes.field
        path.extend(2)
        # The first two values of each output, as one key of 16 bytes.
        pairs = probes.table[:, path.rows[:2]].copy(order="C").view("V16").ravel()
        _, firsts, kinds = np.unique(pairs, return_index=True, return_inverse=True)
        self.columns = np.sort(firsts)
        originals = firsts[kinds]
        #: For a column, the later ones with the same values.
        self.copies: dict[int, list[int]] = {}
        for column in np.flatnonzero(originals != np.arange(len(pairs))).tolist():
            self.copies.setdefault(int(originals[column]), []).append(column)
        #: What is left of each output on the path, without the factors.
        self.rests = fit_each(
            path,
            len(self.columns),
            lambda chosen, size: probes.table[self.columns[chosen, None], path.rows[:size]],
            lambda index: extend_for(View(int(self.columns[index]))),
        )
        #: For each side and output, how many coefficients are left.
        self._sizes = np.stack([_sizes_of(side) for side in self.rests])
        self.factors: list[Factor] = []
        #: For each output, the power of each factor.
        self.powers = np.zeros((len(self.columns), 0), np.int64)
        self._divided: set[Factor] = set()
        self._products: dict[tuple[int, ...], Product] = {}

    @property
    def degrees(self) -> Integers:
        """For each output, the degrees of what is left; -1 below if it did not fit."""
        return self._sizes.T - 1

    def views(self, chosen: Indices) -> list[View]:
        """Return the chosen outputs, each divided by its factors."""
        products = map(self._product, map(tuple, self.powers[chosen].tolist()))
        return list(map(View, self.columns[chosen].tolist(), products))

    def _product(self, powers: tuple[int, ...]) -> Product:
        """Return the factors with these powers, as one object for all the outputs that have it."""
        if powers not in self._products:
            pairs = zip(self.factors, powers)
            self._products[powers] = tuple(compress(pairs, powers))
        return self._products[powers]

    def with_shared_denominators(self, finished: Mask) -> Indices:
        """Return the places among the finished of a few whose denominators others may have."""
        bottoms = self.rests.bottoms
        others = np.delete(bottoms, finished, axis=0)
        sizes = np.delete(self._sizes[DENOMINATOR], finished)
        _, firsts = np.unique(bottoms[finished, 0], return_index=True)
        firsts = firsts[self._sizes[DENOMINATOR, finished[firsts]] > 1]
        # A row of zeros, an output that did not fit, may have any.
        unknown = not sizes.all()

        def is_shared(place: int) -> bool:
            divisor = trimmed(bottoms[finished[place]])
            if unknown:
                return True
            return bool(divide_all(others.copy(), sizes.copy(), divisor, self._field.p).any())

        shared = filter(is_shared, firsts if len(others) else ())
        return np.fromiter(islice(shared, _MOST_SHARED), np.int64)

    def find_factors(self, pool: FactorPool) -> None:
        """Divide out the pool's factors, and seek more while they serve several outputs."""
        self._divide(pool)
        tops, bottoms = self.rests
        one = self._field.array([1])
        untried = np.ones(len(self.columns), bool)
        barren = 0
        while barren < _BARREN_SEARCHES:
            untried &= self._sizes[DENOMINATOR] > 1
            if not untried.any():
                break
            # A constant coefficient stands for its denominator; the commonest goes first.
            constants = bottoms[untried, 0]
            _, firsts, counts = np.unique(constants, return_index=True, return_counts=True)
            bottom = bottoms[np.flatnonzero(untried)[firsts[counts.argmax()]]].copy()
            untried &= bottoms[:, 0] != bottom[0]
            served = self._search(pool, UnivariateFraction(one, trimmed(bottom)))
            barren += 1 if served < 2 else -1
        # The largest numerator decides how many probes are needed.
        top = trimmed(tops[self._sizes[NUMERATOR].argmax()])
        if len(top):
            self._search(pool, UnivariateFraction(top, one))

    def _search(self, pool: FactorPool, fit: UnivariateFraction) -> int:
        """Seek factors of a fit that has none of the pool's; return how many outputs had one."""
        known = len(pool)
        cofactor = pool.whole(fit)
        pool.search(cofactor, None, EFFORTS[0])
        if len(pool) == known:
            pool.guess_whole(cofactor.rest[DENOMINATOR], _MOST_MONOMIALS)
        return self._divide(pool)

    def _divide(self, pool: FactorPool) -> int:
        """Return how many outputs had a new factor."""
        changed = np.zeros(len(self.columns), bool)
        for factor, restriction in pool.members:
            if factor not in self._divided:
                self._divided.add(factor)
                monic = restriction / restriction.leading_coefficient()
                divisor = self._field.array(monic.coeffs())
                above, below = (
                    divide_all(side, sizes, divisor, self._field.p)
                    for side, sizes in zip(self.rests, self._sizes)
                )
                powers = above - below
                if powers.any():
                    self.factors.append(factor)
                    self.powers = np.column_stack([self.powers, powers])
                    changed |= powers != 0
        return int(changed.sum())


def is_crowded(problem: Problem, probes: Probes) -> bool:
    """Tell whether the small outputs of a box are to be found together."""
    field = probes.field
    return (
        probes.columns >= FEWEST_OUTPUTS
        and problem.may_take_chances
        and isinstance(field, WordField)
        and field.p > problem.tuning.smallest_crowd_prime
        and probes.variables > 1
    )
