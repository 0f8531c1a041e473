"""Formulas of boxes that get small integers only, since their cost grows with them.

A box that counts has values only at integers, and only the small ones are affordable. So there are
no random points. Each variable's degrees are found along its axis. Then the smallest points of a
grid are added to one linear system until a single fraction is left.
"""

from itertools import chain, islice

import numpy as np
from flint import fmpq_mat
from sage.rings.rational_field import QQ

from ..algebra.modular.primes import random_primes
from ..algebra.rings import Quotient, Sparse
from ..algebra.univariate.cauchy import fit_fraction
from ..aliases import Array, Degrees, Elements, Exponents, Integers, Scalar
from ..core.ansatz import most_unknowns
from ..core.problem import Problem
from ..core.terms import equations_of
from ..errors import BoundTooSmall, Inconsistent, InterpolationError, NoValues, named
from ..kernels.field import Field
from ..kernels.polynomials import Nodes
from ..kernels.word import WordField, field_of
from ..probing.integers import PERIOD, IntegerAccess

#: Without ``degree_bound``, the most that the degrees in one variable may add up to.
COUNTING_DEGREE = 60
# A fit that is confirmed by so many values, and misses others, has found where the formula starts.
_SURE = 6


# The most points of a grid that are listed, though few of them are probed.
_LARGEST_GRID = 10**6


def count_up(problem: Problem) -> list[Quotient]:
    """Find each variable's degrees along its axis, then solve for all terms within them.

    Small integers are far from generic. So each failure moves the axes outwards and asks for more
    spare values, and every value so far takes part in the next attempt.
    """
    access = problem.access
    assert isinstance(access, IntegerAccess)
    problem.prober.stage = "integers"
    solver = _Solver(problem, access)
    solver.axis(0, None)
    return [solver.output(output) for output in range(problem.prober.shape.size)]


class _Solver:
    def __init__(self, problem: Problem, access: IntegerAccess) -> None:
        self._access = access
        self._names = problem.target.names
        self._own = problem.target.field
        self._field: Field
        if self._own is QQ:
            self._field = WordField(next(random_primes(problem.rng)))
        else:
            self._field = field_of(self._own)
        self._spare = 2 + 2 * problem.failures
        self._bound = problem.options.degree_bound
        if self._bound and problem.polynomial:
            self._bound = self._bound[0], 0
        self._limit = sum(self._bound) if self._bound else COUNTING_DEGREE
        # A count of degree d may be zero at the first d integers.
        shift = max(2 + 2 * problem.failures, self._bound[0] if self._bound else 0)
        self._base = [int(min(shift + k % 3, size - 1)) for k, size in enumerate(access.sizes)]
        self._first_base = self._base
        self._has_failed = problem.failures > 0

    def _arrays(self, ranks: list[tuple[int, ...]], output: int) -> tuple[Elements, Elements]:
        field = self._field
        known = self._access.known
        points = field.array(chain(*self._access.points(ranks))).reshape(len(ranks), -1)
        return points, field.array(field.parent((known[r] or [])[output]) for r in ranks)

    def axis(self, variable: int, output: int | None) -> Degrees:
        """Return an output's degrees in one variable. With no output, just find a value."""
        access = self._access
        before = self._base[:variable]
        after = self._base[variable + 1 :]
        length = int(min(self._limit + 1 + self._spare, access.sizes[variable]))
        line = [(*before, k, *after) for k in range(length)]
        # A bound says how many values fix the formula, and fewer may all lie before it starts.
        least = max(self._spare, self._limit if self._bound and output is not None else 0) + 1
        for count in range(min(least, len(line)), len(line) + 1):
            ranks = access.ask([*line[:count], *(point for point in line if point in access.known)])
            if ranks and output is None:
                return 0, 0
            if len(ranks) < 2 or output is None:
                continue
            points, values = self._arrays(ranks, output)
            nodes = Nodes(self._field, points[:, variable])
            # At the end of a domain, one spare value is all there may be.
            spare = 1 if count == access.sizes[variable] else self._spare
            fit = fit_fraction(nodes, values, spare)
            if fit:
                missed = np.flatnonzero(~nodes.evaluate(fit.denominator).astype(bool))
                if not len(missed):
                    return fit.degrees
                if len(ranks) > max(sum(fit.degrees), missed[-1]) + _SURE > 4 * len(missed):
                    raise InterpolationError(
                        "one formula fits the box, but not at "
                        f"{named(access.points(ranks)[missed[-1]])}: pass a domain that leaves "
                        f"that out. Or {PERIOD}"
                    )
        if output is None:
            raise NoValues
        raise self._refusal(variable, len(line))

    def _refusal(self, variable: int, count: int) -> InterpolationError:
        if self._bound and count < self._access.sizes[variable]:
            return BoundTooSmall("degree_bound")
        if count == self._access.sizes[variable]:
            remedy = "widen domain"
        else:
            remedy = "pass degree_bound"
        return InterpolationError(
            f"no formula fits the box at the first {count} integers for {self._names[variable]}: "
            f"it is not a rational function there, as 2^n is not. Or {PERIOD}. If its degree is "
            f"higher, {remedy}"
        )

    def output(self, output: int) -> Quotient:
        rows = self._access.known
        base = tuple(self._first_base)
        started = [ranks for ranks, row in rows.items() if row and row[output]]
        # Axes through a zero may not show a count that starts late.
        if started and base not in started and self._has_failed:
            base = max(started, key=min)
        self._base = list(base)
        degrees = np.array([self.axis(k, output) for k in range(len(self._base))]).clip(0).T
        for total in range(degrees.max(), degrees.sum(axis=1).max() + 1):
            top, bottom = (_monomials(side, total, most_unknowns(self._field)) for side in degrees)
            found = self._solve(output, top, bottom)
            if found:
                return found
        raise Inconsistent

    def _solve(self, output: int, top: Exponents, bottom: Array) -> Quotient | None:
        """Add the smallest points until at most one fraction with these terms is left."""
        field = self._field
        access = self._access

        def equations(ranks: list[tuple[int, ...]]) -> Elements:
            return equations_of(field, *self._arrays(ranks, output), top, bottom)

        def narrowed(kernel: Elements, ranks: list[tuple[int, ...]]) -> Elements:
            if not (ranks and len(kernel)):
                return kernel
            return field.dots(field.kernel(field.dots(equations(ranks), kernel)), kernel.T)

        kernel = field.kernel(equations(access.ask(access.known)))
        reach = top.max(axis=0) + bottom.max(axis=0) + self._spare // 2 - 1
        for slack in range(3):  # poles may take away points of the grid
            total = top.sum(axis=1).max() + bottom.sum(axis=1).max() + 2 * slack
            grid = map(tuple, _monomials(reach + 2 * slack, total, _LARGEST_GRID).tolist())
            fresh = (point for point in grid if point not in access.known)
            while len(kernel) > 1 and (batch := list(islice(fresh, len(kernel) - 1))):
                kernel = narrowed(kernel, access.ask(batch))
        if len(self._base) > 1:
            kernel = narrowed(kernel, access.ask(access.spare(2)) if len(kernel) else [])
        if len(kernel) > 1:
            raise InterpolationError("the domain holds too few points with a value: widen it")
        used = kernel[0].nonzero()[0] if len(kernel) else top[:0, 0]
        if not len(used) or used[-1] < len(top):
            return None
        ranks = access.ask(access.known)
        exponents = np.concatenate([top, bottom])[used]
        split = int((used < len(top)).sum())
        coefficients = field.elements(kernel[0, used])
        if self._own is QQ:
            if split:
                independent = field.echelon(equations(ranks)[:, used[:-1]].T)[1]
            else:
                independent = []
            chosen = [ranks[k] for k in independent]
            coefficients = self._over_rationals(chosen, output, exponents, split)
        return Quotient.of(*Sparse(exponents, coefficients).split(split))

    def _over_rationals(
        self, ranks: list[tuple[int, ...]], output: int, exponents: Exponents, split: int
    ) -> list[Scalar]:
        rows = []
        for rank, point in zip(ranks, self._access.points(ranks)):
            value = (self._access.known[rank] or [])[output]
            scales = int(value.denominator()), -int(value.numerator())
            coordinates = np.array(list(map(int, point)), object)
            monomials = (coordinates ** exponents.astype(object)).prod(axis=1)
            rows.append([*(monomials[:split] * scales[0]), *(monomials[split:] * scales[1])])
        if not rows:
            return [QQ.one()] * len(exponents)
        right = fmpq_mat([[-row[-1]] for row in rows])
        solution = fmpq_mat([row[:-1] for row in rows]).solve(right)
        return [*(QQ((int(x.p), int(x.q))) for x in solution.entries()), QQ.one()]


def _monomials(degrees: Integers, total: int, limit: int) -> Exponents:
    """Return the exponents within these degrees, by rising total degree."""
    rows = np.zeros((1, 0), np.int64)
    for degree in degrees.tolist():
        powers = np.tile(np.arange(degree + 1), len(rows))
        rows = np.column_stack([rows.repeat(degree + 1, 0), powers])
        rows = rows[rows.sum(axis=1) <= total]
        if len(rows) > limit:
            raise InterpolationError(
                f"on small integers the formula has more than {limit:,} possible terms. If the box "
                "can take residues, leave out domain and pass modular=True"
            )
    return rows[rows.sum(axis=1).argsort(kind="stable")]
