"""The default for inexact rings: one line, then one variable at a time.

Points are ``anchor * z * (u_1, ..., u_(n-1), 1)``, and supports are kept in the coordinates
``(u_1, ..., u_(n-1), z)`` until the end. While its later variables are still 1, a term stands for
a *class* of monomials. To bring in a variable, it is *turned*: set to a fixed number t instead of
1. The coefficient of a class with one exponent e then changes by the factor t^e, which tells e.
Only the classes that change otherwise hold several exponents, and need a search.
"""

from copy import copy
from dataclasses import replace
from math import ceil, inf

import numpy as np

from ....aliases import Array
from ....errors import Unlucky
from ....probing.floats import GOLDEN_TURN
from ..check.regions import check_on_line
from ..fit.equations import Data, Equations
from ..fit.fits import Fit
from ..fit.noise import SIGNIFICANT, TINY
from ..fit.support import Found, Support
from ..output import Output
from .lines import fit_line
from .polishing import polish
from .search import Proposal, Search, highest_degree
from .selection import select
from .thresholds import SPARSE


def discover(output: Output) -> Found | None:
    """Return the terms of an output; None if they prove so many that dense fits are cheaper."""
    probes = output.probes
    output = copy(output)
    fit, rows = fit_line(output, lambda z: z * probes.anchor, "line")
    if output.noise.level is None:
        output.noise = output.noise._replace(level=SPARSE.noise_margin * fit.scale)
    exponents = np.pad(fit.support.exponents, ((0, 0), (probes.variables - 1, 0)))
    line = replace(fit, support=Support(exponents, fit.support.below), noise=output.noise)
    return _Discovery(output, line, rows[fit.good]).run()


class _Discovery:
    def __init__(self, output: Output, line: Fit, rows: Array) -> None:
        self._output = output
        self._probes = output.probes
        self._line = line
        self._polynomial = output.problem.polynomial
        self._turn = GOLDEN_TURN if self._probes.is_complex else SPARSE.real_turn
        self._trusts_line = output.options.degree_bound is not None
        #: The probes that the fit explains so far.
        self._rows = rows

    def run(self) -> Found | None:
        fit = self._line
        if not fit.support.is_zero:
            for variable in range(self._probes.variables - 1):
                grown = self._with_variable(fit, variable)
                if grown is None:
                    return None
                fit = grown
        fit = self._in_own_variables(fit)
        return Found(fit.support, fit.coefficients)

    def _in_own_variables(self, fit: Fit) -> Fit:
        exponents = fit.support.exponents.copy()
        exponents[:, -1] -= exponents[:, :-1].sum(axis=1)
        support = Support(exponents, fit.support.below)
        factors = 1 / support.monomials(self._probes.anchor[None])[0]
        covariance = fit.covariance * np.outer(factors, factors.conj())
        return replace(
            fit, support=support.lowered(), precise=fit.precise * factors, covariance=covariance
        )

    def _doubt_line(self) -> None:
        """A function that is not rational may fit on the line, and then nothing after it does."""
        if not self._trusts_line:
            self._trusts_line = True
            check_on_line(self._output, self._in_own_variables(self._line))

    def _with_variable(self, fit: Fit, variable: int) -> Fit | None:
        """Return the fit with the exponents of one more variable, relative to some term."""
        if self._confirms(fit, variable):
            return fit
        turned = self._refit_turned(fit, variable)
        reference, exponents = self._read_exponents(fit, turned)
        if np.isfinite(exponents).all():
            support = Support(fit.support.exponents.copy(), fit.support.below)
            support.exponents[:, variable] = exponents
            rows = np.concatenate([self._rows, self._probe(variable, "turned", len(turned.good))])
            whole = self._refit(support, fit.coefficients, rows)
            if whole and self._confirms(whole, variable):
                return whole
        return self._split(fit, variable, reference, exponents)

    def _probe(self, variable: int, kind: str, count: int) -> Array:
        """Return the rows of a sequence's first probes, in which the earlier variables are free.

        This one is "free" too, or else "turned". The sequences are the same for all outputs.
        """

        def draw(more: int) -> Array:
            coordinates = self._probes.anywhere(more)
            coordinates[:, variable + 1 : -1] = 1
            if kind == "turned":
                coordinates[:, variable] = self._turn
            coordinates[:, :-1] *= coordinates[:, -1:]
            return coordinates * self._probes.anchor

        return self._probes.sequence((variable, kind), count, draw)

    def _data(self, rows: Array) -> Data:
        data = self._output.data(rows)
        coordinates = data.points / self._probes.anchor
        coordinates[:, :-1] /= coordinates[:, -1:]
        return replace(data, points=coordinates)

    def _confirms(self, fit: Fit, variable: int) -> bool:
        """Test a fit on probes at which the variable is free. A miss may be an outlier."""
        needed = 1 if fit.tolerance < SPARSE.low_noise else 2
        for count in range(needed, needed + 1 + ceil(SPARSE.confirming_probes * fit.noise.rate)):
            rows = self._probe(variable, "free", count)
            residuals, deviations = fit.misfits(self._data(rows))
            hits = (residuals < SIGNIFICANT * deviations) & (deviations < SPARSE.vague_prediction)
            if hits.sum() >= needed:
                self._rows = np.union1d(self._rows, rows[hits])
                return True
            if not fit.support.exponents[:, variable].any() and not hits.any():
                return False
        return False

    def _refit(self, support: Support, start: Array, rows: Array) -> Fit | None:
        fit = polish(Equations(support, self._data(rows)), start, select=False)
        if not (fit and fit.is_convincing(support.size)):
            return None
        self._rows = rows[fit.good]
        return fit

    def _refit_turned(self, fit: Fit, variable: int) -> Fit:
        """Return the coefficients of the same classes with the variable turned."""
        support = fit.support
        count = fit.support.size + 2
        pivot = int(np.argmax(np.abs(fit.coefficients) * support.below))
        for _ in range(SPARSE.turned_tries):
            data = self._data(self._probe(variable, "turned", count))
            every = np.ones(count, bool)
            turned = polish(Equations(support, data), fit.coefficients, every, select=False)
            if not (turned and turned.is_convincing(support.size)):
                turned = select(support, [pivot], data, keep_all=True)
            if turned and not turned.support.is_zero:
                sharp = np.median(_relative_errors(turned)) < SPARSE.sharp_error
                if sharp or count > SPARSE.probes_a_class * support.size:
                    return turned
            count += max(count // 6, 2)
        raise Unlucky(str(self._output.no_fit()))

    def _read_exponents(self, fit: Fit, turned: Fit) -> tuple[int, Array]:
        """Return a class, and the exponents relative to it; NaN for a class of several terms.

        The class is the one relative to which the most others have changed by a power of the turn.
        """
        changes = turned.coefficients / fit.coefficients
        degree = highest_degree(self._output)
        errors = np.hypot(_relative_errors(fit), _relative_errors(turned))
        choices = np.array(sorted(range(-degree, degree + 1), key=abs))
        powers = complex(self._turn) ** choices

        def read(reference: int) -> tuple[int, Array]:
            tolerance = SIGNIFICANT * np.hypot(errors, errors[reference]) + SPARSE.least_turn_gap
            gaps = np.abs(changes[:, None] / (changes[reference] * powers) - 1)
            matches = gaps < np.minimum(tolerance, SPARSE.most_turn_gap)[:, None]
            return reference, np.where(matches.any(axis=1), choices[matches.argmax(axis=1)], np.nan)

        if self._polynomial:
            return read(int(fit.support.below.argmax()))
        readings = map(read, np.argsort(errors)[: SPARSE.references].tolist())
        return max(readings, key=lambda reading: np.isfinite(reading[1]).sum())

    def _split(self, fit: Fit, variable: int, reference: int, exponents: Array) -> Fit | None:
        """Give a whole range of exponents to the classes whose own are unknown, or else to all."""
        unknown = ~np.isfinite(exponents)
        every = ~(fit.support.below & self._polynomial)
        # A class that agrees with no other may well have several terms itself.
        if not unknown.any() or (~unknown).sum() == 1:
            unknown = every
        turned = self._probes.sequences[variable, "turned"]
        rows = earlier = np.concatenate([self._rows[-fit.support.size :], turned])

        def candidates(degree: int, free: Array) -> Proposal:
            known = exponents[~free]
            low = int(known.max(initial=0)) - degree
            high = int(known.min(initial=0)) + degree
            span = np.arange(0 if self._polynomial else min(low, 0), max(high, 0) + 1)
            ranges = [span if wide else np.array([int(e)]) for wide, e in zip(free, exponents)]
            owners = np.repeat(np.arange(len(ranges)), [len(r) for r in ranges])
            support = fit.support[owners]
            support.exponents[:, variable] = np.concatenate(ranges)
            pivots = (owners == reference) & (support.exponents[:, variable] == 0)
            return Proposal(support, np.flatnonzero(pivots).tolist())

        def propose(degree: int) -> list[Proposal]:
            # Classes with a common factor agree with each other too, and then no fit comes.
            expected = SPARSE.overdue_probes * fit.support.size + SPARSE.split_probes
            overdue = len(rows) - len(earlier) > expected
            if overdue and (unknown != every).any():
                choices = [unknown, every]
            else:
                choices = [unknown]
            return [candidates(degree, free) for free in choices]

        def gather(count: int) -> Data:
            nonlocal rows
            if count > SPARSE.doubtful_probes:
                self._doubt_line()
            rows = np.concatenate([earlier, self._probe(variable, "free", count)])
            return self._data(rows)

        clean = fit.scale < SPARSE.low_noise and fit.noise.is_complex and not fit.noise.rate
        affordable = self._output.problem.tuning.sparse_search_probes if clean else inf
        found = Search(self._output, gather, propose, variable).run(SPARSE.split_probes, affordable)
        if found is None:
            self._doubt_line()
            return None
        explained = np.union1d(self._rows, rows[found.good])
        return self._refit(found.support, found.coefficients, explained) or found


def _relative_errors(fit: Fit) -> Array:
    return fit.errors / (np.abs(fit.coefficients) + TINY)
