"""Sparse elimination, learnt at a random point in compiled code and replayed as a program.

The equations are taken from the simplest to the hardest, as Laporta does. Many of those that enter
a reduced row cancel out of it again, so the others are eliminated once more on their own. The
recording keeps only the steps of that which the wanted rows depend on. A nearly square system that
fills in under Laporta's order gets an order of minimum degree instead.
"""

from collections.abc import Callable
from functools import partial
from math import inf
from random import Random
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_matrix, identity
from scipy.sparse.csgraph import maximum_bipartite_matching
from scipy.sparse.linalg import splu

from ...aliases import Elements, Indices, Integers
from ...boxes.programs import MULTIPLY, SUBTRACT, Program
from ...kernels.compiled.elimination import Elimination
from ...kernels.field import distinct_in_order
from ...probing.tuning import Tuning
from ..learning import confirmed_trace
from ..sampling import Sample, Sampler
from .blocks import sign_of
from .layout import Pattern, Position

# Laporta's order stands if it takes at most so many products for each entry.
_LEAN = 15
# A system is square enough for an order of our own if it misses that by so few rows and columns.
_SLACK = 8
# From so many products on, an elimination is searched for idle equations. A shorter one has little
# to gain from a second. Empirical.
_LONG_ELIMINATION = 2000
_UNSTEADY = "the elimination differs from point to point: the field is too small"


Outcome = TypeVar("Outcome")


class _Order(NamedTuple):
    rows: Indices
    #: The turn of each column; None if it is the column's own number.
    turns: Integers | None = None


class Echelon(NamedTuple):
    """Entries of the reduced echelon form, other than the pivots, as a program."""

    program: Program
    #: For each entry that is not zero: its row among those asked for and its column; its output.
    places: list[Position]
    outputs: list[int]


class _Trace:
    """The elimination at one point."""

    def __init__(
        self, pattern: Pattern, sample: Sample, order: _Order, budget: float, *, refresh: bool
    ) -> None:
        self.sample = sample
        self._pattern = pattern
        self._order = order
        self._refresh = refresh
        natural = np.arange(pattern.width, dtype=np.int32)
        self.turns = natural if order.turns is None else order.turns
        self.columns = self.turns.argsort()
        rows = pattern.starts, self.turns[pattern.columns], sample.values[pattern.places]
        self.kernel = Elimination(*rows, pattern.width, *sample.packing.modulus)
        self.finished = self.kernel.take(order.rows, refresh=refresh, budget=budget)
        #: For each column, the equation that has it as its pivot, or -1.
        self.equations = self.kernel.equations()[self.turns]
        self.pivots = np.flatnonzero(self.equations >= 0)

    def rows(self, wanted: Indices) -> tuple[Indices, Indices, Elements]:
        """Return the row, the column and the value of each entry of these reduced rows."""
        self.kernel.solve(self.turns[wanted])
        sizes, turns, values = self.kernel.rows(self.turns[wanted])
        return np.arange(len(wanted)).repeat(sizes), self.columns[turns], values

    def without_idle_equations(self, wanted: Indices) -> "_Trace":
        """Return the elimination of just the equations that have a share in these reduced rows.

        One weighted sum of the rows shows them all. If its weights are unlucky, a wanted pivot is
        lost, and nothing is left out; or the rows differ, which the caller must test.
        """
        rng = Random(self.sample.point.tobytes())
        weights = self.sample.packing.random_words(rng, len(wanted))
        self.kernel.solve(self.turns[wanted])
        shares = self.kernel.shares(self.turns[wanted], weights)
        rows = self._order.rows
        order = self._order._replace(rows=rows[shares[rows] != 0])
        if len(order.rows) == len(self.pivots):
            return self
        lean = _Trace(self._pattern, self.sample, order, inf, refresh=self._refresh)
        return lean if (lean.equations[wanted] >= 0).all() else self


class SparseSystem:
    """A sparse matrix that is eliminated at two random points.

    What is zero at one point is taken to be zero everywhere. So every result is held against the
    second elimination, at another point and prime.
    """

    def __init__(self, pattern: Pattern, sampler: Sampler, *, determinant: bool = False) -> None:
        self._pattern = pattern
        self._sampler = sampler
        self._refresh = not determinant
        lengths = np.diff(pattern.starts)
        rows = np.flatnonzero(lengths)
        if len(rows):
            hardest = np.minimum.reduceat(pattern.columns, pattern.starts[rows])
        else:
            hardest = rows
        self._order = _Order(rows[np.lexsort([lengths[rows], -hardest])])
        #: The last echelon form and what was asked of it, for a call with other options.
        self._last: tuple[object, Echelon] | None = None
        self._trace = self._first_trace()
        self._witness = self._new_witness()
        self.pivots: list[int] = self._trace.pivots.tolist()

    def _learn(self, order: _Order, budget: float = inf) -> _Trace:
        refresh = self._refresh and order.turns is None
        return _Trace(self._pattern, self._sampler.packed(), order, budget, refresh=refresh)

    def _first_trace(self) -> _Trace:
        """Return the first elimination, and settle the order.

        Laporta's order suits integrals, but fills in a system that is numbered at random.
        """
        pattern = self._pattern
        if len(self._order.rows) > pattern.width + _SLACK:
            return self._learn(self._order)
        lean = self._learn(self._order, _LEAN * len(pattern.columns))
        if lean.finished:
            return lean
        order = minimum_degree(pattern)
        if order is None:
            return self._learn(self._order)
        own = self._learn(order)
        natural = self._learn(self._order, own.kernel.work)
        if natural.finished:
            return natural
        free = np.flatnonzero(own.equations < 0)
        if len(free) and free[0] < own.pivots[-1]:
            assert order.turns is not None
            turns = order.turns.astype(np.int64)
            true_free = _last_columns(own, free, pattern.width)
            turns[true_free] = pattern.width + true_free
            order = _Order(order.rows, turns.argsort().argsort().astype(np.int32))
            own = self._learn(order)
        self._order = order
        return own

    def _new_witness(self) -> _Trace:
        """Return an elimination at another point that has the pivots of the present one."""
        return confirmed_trace(self._agreeing_trace, _UNSTEADY)

    def _agreeing_trace(self) -> _Trace | None:
        """Eliminate at another point. If the pivots differ there, keep the better and give None."""
        other = self._learn(self._order)
        if np.array_equal(other.pivots, self._trace.pivots):
            return other
        # An unlucky point can only lose pivots, or move them to the right.
        self._trace = min(self._trace, other, key=lambda t: (-len(t.pivots), t.pivots.tolist()))
        return None

    def _checked(self, attempt: Callable[[_Trace, _Trace], Outcome | None]) -> Outcome:
        """Return what ``attempt`` makes of one trace and confirms by another; None is a failure."""
        return confirmed_trace(partial(self._attempt, attempt), _UNSTEADY)

    def _attempt(self, attempt: Callable[[_Trace, _Trace], Outcome | None]) -> Outcome | None:
        outcome = attempt(self._trace, self._witness)
        if outcome is None:
            # One of the two points is unlucky, so the older makes way for a new one.
            self._trace = self._witness
            self._witness = self._new_witness()
        return outcome

    def _record(self, trace: _Trace, wanted: Indices) -> tuple[Integers, Indices, Indices]:
        recorder = self._sampler.recorder
        zero = recorder.constant(0)
        one = recorder.constant(1)
        numbers = self._sampler.numbers[self._pattern.places]
        return trace.kernel.record(trace.turns[wanted], numbers, zero, one, len(recorder))

    def supports(self, pivots: list[int]) -> tuple[Indices, Indices]:
        """Return the row and the column of each entry of these reduced rows, but the pivots."""
        wanted = np.array(pivots, np.int64)

        def attempt(trace: _Trace, witness: _Trace) -> tuple[Indices, Indices] | None:
            width = self._pattern.width
            entries = trace.rows(wanted), witness.rows(wanted)
            ours, theirs = (np.sort(rows * width + columns) for rows, columns, _ in entries)
            return np.divmod(ours, width) if np.array_equal(ours, theirs) else None

        return self._checked(attempt)

    def echelon(
        self, pivots: list[int], first_column: int, tuning: Tuning, *, negated: bool = False
    ) -> Echelon:
        """Return the rows with these pivots, from that column on.

        If ``negated``, the program gives the entries with the other sign; that needs a prime field.
        """
        wanted = np.array(pivots, np.int64)
        merged = tuning.merges_steps

        def entries(trace: _Trace) -> tuple[Indices, Integers, Elements]:
            rows, columns, values = trace.rows(wanted)
            order = np.lexsort([columns, rows])
            order = order[columns[order] >= first_column]
            return order, np.stack([rows, columns], axis=1)[order], values[order]

        def attempt(trace: _Trace, witness: _Trace) -> Echelon | None:
            if tuning.drops_idle_equations and trace.kernel.work >= _LONG_ELIMINATION:
                trace = trace.without_idle_equations(wanted)
            order, places, ours = entries(trace)
            _, theirs, values = entries(witness)
            if not np.array_equal(places, theirs):
                return None
            firsts = outputs = np.arange(len(order))
            if merged:
                pairs = np.column_stack([ours, values]).view("V16").ravel()
                firsts, outputs = distinct_in_order(pairs)
            steps, numbers, _ = self._record(trace, wanted)
            generic = trace.sample[:2] if merged else None
            recorder = self._sampler.recorder
            numbers = numbers[order[firsts]]
            values = values[firsts]
            if negated:
                signs = _steps(SUBTRACT, recorder.constant(0), numbers)
                numbers = len(recorder) + len(steps) + np.arange(len(numbers))
                steps = np.concatenate([steps, signs])
                p = np.uint64(witness.sample.packing.p)
                values = (p - values) % p
            program = Program(recorder, numbers, steps, generic)
            if np.array_equal(witness.sample.run(program), values):
                return Echelon(program, list(zip(*places.T.tolist())), outputs.tolist())
            return None

        asked = pivots, first_column, tuning, negated
        if self._last is None or self._last[0] != asked:
            self._last = asked, self._checked(attempt)
        return self._last[1]

    def determinant(self, *, merged: bool) -> Program:
        """Return the program for the determinant, which must not be zero."""

        def program_of(trace: _Trace) -> Program:
            recorder = self._sampler.recorder
            sign = recorder.constant(sign_of(trace.equations.tolist()))
            steps, _, divisors = self._record(trace, trace.pivots)
            numbers = len(recorder) + len(steps) + np.arange(len(divisors))
            # Each of these steps multiplies one more divisor onto the product so far.
            products = _steps(MULTIPLY, divisors, np.append(sign, numbers[:-1]))
            steps = np.concatenate([steps, products])
            return Program(recorder, numbers[-1:], steps, trace.sample[:2] if merged else None)

        def attempt(trace: _Trace, witness: _Trace) -> Program | None:
            program = program_of(trace)
            run = witness.sample.run
            if np.array_equal(run(program), run(program_of(witness))):
                return program
            return None

        return self._checked(attempt)


def _steps(operation: int, first: Indices | int, second: Indices) -> Integers:
    """Return one step of a program for each pair of operands."""
    return np.column_stack(np.broadcast_arrays(operation, first, second, 0)).astype(np.int32)


def minimum_degree(pattern: Pattern) -> _Order | None:
    """Return an order that fills in little, if the first columns nearly make a square system."""
    height = len(pattern.starts) - 1
    size = min(len(pattern.starts) - 1, pattern.width)
    parts = np.ones(len(pattern.columns)), pattern.columns.copy(), pattern.starts.copy()
    graph = csr_matrix(parts, (height, pattern.width))[:, :size]
    graph.sum_duplicates()
    partners = maximum_bipartite_matching(graph, perm_type="row")
    matched = np.flatnonzero(partners >= 0)
    if len(matched) < max(size - _SLACK, 1):
        return None
    square = graph[partners[matched]][:, matched]
    # SciPy gives the order only with a factorisation; a heavy diagonal keeps that from pivoting.
    heavy = (square + square.sum() * identity(len(matched))).tocsc()
    factors = splu(heavy, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    chosen = matched[factors.perm_c.argsort()]
    columns = np.concatenate([chosen, np.setdiff1d(np.arange(pattern.width), chosen)])
    rows = np.concatenate([partners[chosen], np.setdiff1d(np.arange(height), partners)])
    return _Order(rows.astype(np.int64), columns.argsort().astype(np.int32))


def _last_columns(trace: _Trace, free: Indices, width: int) -> Indices:
    """Return the free columns of the echelon form: the pivots of the kernel, from the right."""
    rows, columns, values = trace.rows(trace.pivots)
    owners = np.concatenate([columns, free])
    places = np.concatenate([trace.pivots[rows], free])
    values = np.concatenate([values, np.ones(len(free), np.uint64)])
    order = owners.argsort(kind="stable")
    starts = np.append(np.searchsorted(owners[order], free), len(owners))
    mirrored = (width - 1 - places[order]).astype(np.int32)
    packing = trace.sample.packing
    kernel = Elimination(starts, mirrored, values[order], width, *packing.modulus)
    kernel.take(np.arange(len(free)), refresh=False, budget=inf)
    return width - 1 - np.flatnonzero(kernel.equations() >= 0)
