"""The default for inexact rings: one line, then one variable at a time.

Points are ``anchor * z * (u_1, ..., u_(n-1), 1)``, and supports are kept in the coordinates
``(u_1, ..., u_(n-1), z)`` until the end. A term whose later variables are still 1 stands for a
class of monomials.
"""

import numpy as np

from ...core.problem import Problem
from ...errors import Unlucky
from ...kernels.field import Array
from ...probing.floats import FloatProbes
from .check import check_nearby
from .fitting import SIGNIFICANT, TINY, Fit, Found, Support
from .polishing import Polisher
from .search import Proposal, fit_line, highest_degree, no_fit, noise_of, search
from .selection import select

# What a variable is multiplied by to read its exponents; its powers stay far apart.
_TURN, _REAL_TURN = np.exp(1j * np.pi * (5**0.5 - 1)), -1.3
# So many probes for one variable are a reason to look at the line again.
_DOUBTFUL = 60
# And so many, a reason to fit densely instead.
_MANY = 100


class ManyTerms(Exception):
    pass


def discover(problem: Problem, probes: FloatProbes, output: int) -> Found:
    return _Output(problem, probes, output).run()


class _Output:
    def __init__(self, problem: Problem, probes: FloatProbes, output: int) -> None:
        self._problem, self._probes, self._output = problem, probes, output
        self._noise = noise_of(problem, probes)
        self._turn = _TURN if probes.is_complex else _REAL_TURN
        self._degree = highest_degree(problem, self._noise)
        #: The probes that the model explains so far.
        self._rows = np.zeros(0, np.int64)

    def run(self) -> Found:
        probes, variables = self._probes, self._probes.variables
        fit, rows = fit_line(
            self._problem, probes, self._output, lambda z: z * probes.anchor, "line"
        )
        if self._noise.level is None:
            self._noise = self._noise._replace(level=2 * fit.scale)
        exponents = np.pad(fit.support.exponents, ((0, 0), (variables - 1, 0)))
        fit.support, self._rows = Support(exponents, fit.support.below), rows[fit.good]
        self._line_fit: Fit | None = fit
        if not fit.support.below.all():
            for variable in range(variables - 1):
                fit = self._stage(fit, variable)
        return self._in_own_variables(fit)

    def _in_own_variables(self, fit: Fit) -> Found:
        exponents, below = fit.support.exponents.copy(), fit.support.below
        exponents[:, -1] -= exponents[:, :-1].sum(axis=1)
        scales = Support(exponents, below).monomials(self._probes.anchor[None])[0]
        return Found(Support(exponents - exponents.min(axis=0), below), fit.coefficients / scales)

    def _doubt_line(self) -> None:
        """A function that is not rational may fit on the line, and then nothing after it does."""
        if self._line_fit is not None and self._problem.options.degree_bound is None:
            line, self._line_fit = self._line_fit, None
            support, coefficients = self._in_own_variables(line)
            assert coefficients is not None
            scales = coefficients / line.coefficients
            covariance = line.covariance * np.outer(scales, scales.conj())
            fit = Fit(support, coefficients, covariance, line.good, line.scale)
            check_nearby(self._probes, self._output, fit, self._noise, True)

    def _stage(self, fit: Fit, variable: int) -> Fit:
        """Return the model with the exponents of one more variable, relative to some term."""
        if self._confirms(fit, variable):
            return fit
        turned = self._refit_turned(fit, variable)
        reference, exponents = self._read_exponents(fit, turned)
        if np.isfinite(exponents).all():
            support = Support(fit.support.exponents.copy(), fit.support.below)
            support.exponents[:, variable] = exponents
            rows = np.concatenate([self._rows, self._probe(variable, "turned", len(turned.good))])
            model = self._refit(support, fit.coefficients, rows)
            if model is not None and self._confirms(model, variable):
                return model
        return self._split(fit, variable, reference, exponents)

    def _probe(self, variable: int, kind: str, count: int) -> Array:
        """Return the rows of a sequence's first probes, in which the earlier variables are free.

        This one is free too, or else turned. The sequences are the same for all outputs.
        """
        probes = self._probes
        while len(rows := probes.sequences[variable, kind]) < count:
            coordinates = probes.anywhere(count - len(rows))
            coordinates[:, variable + 1 : -1] = 1
            if kind == "turned":
                coordinates[:, variable] = self._turn
            coordinates[:, :-1] *= coordinates[:, -1:]
            rows += probes.usable(coordinates * probes.anchor, "variables").tolist()
        return np.array(rows[:count], np.int64)

    def _data(self, rows: Array) -> tuple[Array, Array]:
        points, values = self._probes.data(self._output, rows)
        coordinates = points / self._probes.anchor
        coordinates[:, :-1] /= coordinates[:, -1:]
        return coordinates, values

    def _confirms(self, fit: Fit, variable: int) -> bool:
        """Test a model on probes at which the variable is free. One miss may be an outlier."""
        needed = 1 if self._noise.tolerance(fit.scale) < 1e-4 else 2
        for count in range(needed, needed + 1 + int(8 * self._noise.rate + 0.99)):
            rows = self._probe(variable, "free", count)
            residuals, deviations = fit.misfits(*self._data(rows), self._noise)
            hits = (residuals < SIGNIFICANT * deviations) & (deviations < 0.1)
            if hits.sum() >= needed:
                self._rows = np.union1d(self._rows, rows[hits])
                return True
            if not fit.support.exponents[:, variable].any() and not hits.any():
                return False
        return False

    def _refit(self, support: Support, coefficients: Array, rows: Array) -> Fit | None:
        fit = Polisher(support, *self._data(rows), self._noise).polish(coefficients, select=False)
        if fit is None or not fit.is_convincing(support.size, self._noise):
            return None
        self._rows = rows[fit.good]
        return fit

    def _refit_turned(self, fit: Fit, variable: int) -> Fit:
        """Return the coefficients of the same classes with the variable turned."""
        support, noise = fit.support, self._noise
        anchor = int(np.argmax(np.abs(fit.coefficients) * support.below))
        count = support.size + 2
        for _ in range(24):
            points, values = self._data(self._probe(variable, "turned", count))
            polisher = Polisher(support, points, values, noise)
            turned = polisher.polish(fit.coefficients, np.ones(count, bool), select=False)
            if turned is None or not turned.is_convincing(support.size, noise):
                turned = select(support, [anchor], points, values, noise, keep_all=True)
            if turned is not None and (
                np.median(turned.errors(noise) / np.abs(turned.coefficients)) < 0.03
                or count > 3 * support.size
            ):
                return turned
            count += max(count // 6, 2)
        raise Unlucky(str(no_fit(self._problem)))

    def _read_exponents(self, fit: Fit, turned: Fit) -> tuple[int, Array]:
        """Return a class, and the exponents relative to it; NaN for a class of several terms.

        The class is the one relative to which the most others have changed by a power of the turn.
        """
        noise = self._noise
        changes = turned.coefficients / fit.coefficients
        errors = np.hypot(
            *(f.errors(noise) / (np.abs(f.coefficients) + TINY) for f in (fit, turned))
        )
        options = np.array(sorted(range(-self._degree, self._degree + 1), key=abs))
        powers, best = complex(self._turn) ** options, (-1, 0, options)
        references = (
            np.flatnonzero(fit.support.below)[:1]
            if self._problem.polynomial
            else np.argsort(errors)[:8]
        )
        for reference in references.tolist():
            tolerance = np.minimum(SIGNIFICANT * np.hypot(errors, errors[reference]) + 1e-11, 0.25)
            matches = (
                np.abs(changes[:, None] / (changes[reference] * powers) - 1) < tolerance[:, None]
            )
            exponents = np.where(matches.any(axis=1), options[matches.argmax(axis=1)], np.nan)
            best = max(
                best, (np.isfinite(exponents).sum(), reference, exponents), key=lambda b: b[0]
            )
        return best[1], best[2]

    def _split(self, fit: Fit, variable: int, reference: int, exponents: Array) -> Fit:
        """Give a whole range of exponents to the classes whose own are unknown, or else to all."""
        unknown = ~np.isfinite(exponents)
        every = ~(fit.support.below & self._problem.polynomial)
        # A class that agrees with no other may well have several terms itself.
        if not unknown.any() or (~unknown).sum() == 1:
            unknown = every

        def candidates(degree: int, free: Array) -> Proposal:
            known = exponents[~free]
            low, high = int(known.max(initial=0)) - degree, int(known.min(initial=0)) + degree
            span = np.arange(0 if self._problem.polynomial else min(low, 0), max(high, 0) + 1)
            ranges = [span if wide else np.array([int(e)]) for wide, e in zip(free, exponents)]
            owners = np.repeat(np.arange(len(ranges)), [len(r) for r in ranges])
            support = fit.support[owners]
            support.exponents[:, variable] = np.concatenate(ranges)
            anchors = (owners == reference) & (support.exponents[:, variable] == 0)
            return support, np.flatnonzero(anchors).tolist()

        def propose(degree: int) -> list[Proposal]:
            # Classes with a common factor agree with each other too, and then no fit comes.
            overdue = used and len(used[0]) > len(earlier) + 4 * fit.support.size + 8
            choices = [unknown, every] if overdue and (unknown != every).any() else [unknown]
            return [candidates(degree, free) for free in choices]

        used: list[Array] = []
        earlier = np.concatenate(
            [self._rows[-fit.support.size :], self._probes.sequences[variable, "turned"]]
        )

        def gather(count: int) -> tuple[Array, Array]:
            if count > _DOUBTFUL:
                self._doubt_line()
            if (
                count > _MANY
                and self._problem.features.dense_fits
                and fit.scale < 1e-4
                and not self._noise.rate
                and self._probes.is_complex
            ):
                raise ManyTerms
            used[:] = [np.concatenate([earlier, self._probe(variable, "free", count)])]
            return self._data(used[0])

        found = search(self._problem, gather, propose, self._noise, 4, self._degree, variable)
        rows = np.union1d(self._rows, used[0][found.good])
        return self._refit(found.support, found.coefficients, rows) or found
