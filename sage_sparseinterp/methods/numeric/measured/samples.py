"""A formula with few terms if the samples show one, and else the best dense fit."""

from collections.abc import Callable
from functools import partial
from math import inf

import numpy as np

from ....algebra.numbers import Numbers
from ....algebra.rings import Sparse, Target
from ....algebra.scalars import is_missing
from ....aliases import Pair, Point, Scalar, Value
from ....core.terms import monomials_up_to
from ....errors import InterpolationError
from ....kernels.field import Array
from ....options import Options, check_name
from ....plots import MOST_CURVES
from ....report import Report
from ..dense.precise import lifted, precision, rational_parts, times
from ..fitting import TINY, Fit, Noise
from ..results import curve_of, polynomials, values_at
from ..scales import power_of_two
from .sparse import least_degree, least_one_norm, sparsest, unless_relative
from .squares import MOST_POLYNOMIALS, Fitter, Squares, score

# Relative errors: below the first a sparse fit is the formula. Without ``noise``, a fit within a
# bound may miss by the second, and one of degrees that were free by the third.
_CLEAN, _BOUNDED, _FREE = 1e-9, 0.05, 0.25
_HIGHEST_DEGREE, _MOST_CHOOSING, _MOST_MEASURED = 40, 1500, 2000


def fit_noisy_samples(
    target: Target,
    options: Options,
    errors: int,
    coordinates: list[Point],
    rows: list[list[Scalar]],
    report: Report,
) -> list[Pair]:
    """Return numerator and denominator for each output, and fill in the report."""
    check_name("algorithm", options.algorithm, ["l1", "least_squares"], target.base)
    if options.algorithm and (
        options.degree_bound is None or (errors and options.algorithm == "l1")
    ):
        raise ValueError(
            "'l1' and 'least_squares' need degree_bound, and 'l1' cannot reject values"
        )
    with np.errstate(all="ignore"):
        samples = _Samples(target, options, errors, coordinates, rows)
        results = samples.formulas()
        samples.describe(results, report)
    return results


class _Samples:
    def __init__(
        self,
        target: Target,
        options: Options,
        errors: int,
        coordinates: list[Point],
        rows: list[list[Scalar]],
    ) -> None:
        self._target, self._options, self._errors = target, options, errors
        numbers = self._numbers = Numbers(target.field)
        points, values = (
            np.array([list(map(numbers.double, row)) for row in table])
            for table in (coordinates, rows)
        )
        usable = np.flatnonzero(np.isfinite(values).all(axis=1)) if len(values) else values
        if not len(usable) or not np.isfinite(points).all():
            raise ValueError("there must be a sample with a value, and every point must be finite")
        if numbers.encloses and options.algorithm == "least_squares":
            raise ValueError(
                "'least_squares' encloses nothing: use a ring of floating-point numbers"
            )
        self._points, self._values = points[usable], values[usable]
        self._coordinates, self._rows = [coordinates[k] for k in usable], [rows[k] for k in usable]
        self._noise = Noise(
            options.noise, numbers.floor, errors / len(usable), bool(points.imag.any())
        )
        sizes = np.ma.log(np.abs(self._points)).mean(axis=0).filled(0)
        self._scales = power_of_two(sizes * (np.abs(sizes) > 1))
        self._good = np.ones(self._values.shape, bool)
        self._fits: list[Fit] = []

    def formulas(self) -> list[Pair]:
        algorithm, bounds = self._options.algorithm, self._options.degree_bound
        if algorithm == "l1":
            return self._sparse_formulas(self._each(least_one_norm, np.ones(len(self._scales))))
        if self._numbers.encloses or not self._values.size:
            return self._sparse_formulas(self._sparse_fits(_HIGHEST_DEGREE * 3))
        fitter, ranking = self._dense_fits()
        if algorithm:
            return self._dense_formulas(fitter, ranking)
        level = self._options.noise
        limit = 2 * level + 1e-13 if level else _BOUNDED if bounds else _FREE
        ranking = [fit for fit in ranking if self._relative(fit.total) <= limit]
        fits = self._sparse_fits(
            2 * max(ranking[0].degrees) + 4 if ranking and not bounds else _HIGHEST_DEGREE * 3
        )
        if not ranking or (fits and self._prefers(fits, fitter, ranking[0])):
            if fits and not level:
                fits = [self._with_least_squares(*pair) for pair in zip(fits, self._values.T)]
            return self._sparse_formulas(fits)
        return self._dense_formulas(fitter, ranking)

    def _with_least_squares(self, fit: Fit, values: Array) -> Fit:
        if fit.scale < _CLEAN:
            return fit
        points = self._points[fit.good] / self._scales
        return unless_relative(fit, points, values[fit.good], self._numbers.is_real)

    def _relative(self, total: float) -> float:
        return total**0.5 / (float(np.linalg.norm(self._values[self._good.all(axis=1)])) + TINY)

    def _each(self, method: Callable[..., Fit | None], scales: Array) -> list[Fit] | None:
        fits, self._scales = [], scales
        for column in self._values.T:
            fit = method(
                self._points / scales,
                column,
                self._options.degree_bound,
                self._noise,
                self._numbers.is_real,
            )
            if fit is None or (~fit.good).sum() > self._errors:
                return None
            fits.append(fit)
        return fits

    def _sparse_fits(self, limit: int) -> list[Fit] | None:
        def either(points: Array, values: Array, *rest: Value) -> Fit | None:
            sizes = np.abs(points)
            methods: list[Callable[..., Fit | None]] = [
                partial(sparsest, limit=limit),
                least_degree,
            ]
            found = []
            for method in (
                methods
                if (sizes.max(axis=0) < 20 * np.median(sizes, axis=0)).all()
                else methods[::-1]
            ):
                if (fit := method(points, values, *rest)) and self._measured(fit, points, values):
                    found.append(fit)
                    if fit.scale < _CLEAN or self._noise.level:
                        return fit
            return min(found, key=lambda fit: fit.scale * 2 ** (fit.support.size / 4), default=None)

        return self._each(either, self._scales)

    def _measured(self, fit: Fit, points: Array, values: Array) -> bool:
        """Give a fit its true errors, which cancellation does not excuse; tell whether they are
        allowed."""
        terms = fit.support.monomials(points[fit.good]) * fit.coefficients
        top, bottom = (
            terms[:, side].sum(axis=1) for side in (~fit.support.below, fit.support.below)
        )
        sizes = np.abs(values[fit.good])
        misses = np.abs(top / bottom - values[fit.good]) / np.hypot(
            sizes, TINY + 0.02 * np.quantile(sizes, 0.2)
        )
        freedom = max(len(misses) - fit.support.size + 1, 1)
        fit.scale = max(fit.scale, float(np.linalg.norm(misses) / freedom**0.5))
        return fit.scale < _CLEAN or fit.is_plausible(self._noise)

    def _prefers(self, fits: list[Fit], fitter: Fitter, dense: Squares) -> bool:
        """Compare the two accounts of the data: errors in proportion to the values, or all
        alike."""
        unknowns = sum(fit.support.size - 1 for fit in fits) * fitter.each
        if (
            all(fit.scale < _CLEAN for fit in fits)
            or self._noise.level
            and not self._options.degree_bound
        ):
            return True
        if self._options.degree_bound and unknowns > 0.7 * fitter.unknowns(dense.degrees):
            return False
        total = self._values.shape[0] * sum(fit.scale**2 for fit in fits)
        typical = np.exp(np.log(np.abs(self._values) + TINY).mean())
        return self._errors > 0 or score(fitter.data, unknowns, total * typical**2) < dense.score

    def _sparse_formulas(self, fits: list[Fit] | None) -> list[Pair]:
        if fits is None:
            anyway = ". To fit these degrees all the same, pass algorithm='least_squares'"
            raise InterpolationError(
                "no rational function that spare samples confirm fits within the noise: give more "
                "samples, or raise noise, max_errors or degree_bound"
                + anyway
                * bool(self._options.degree_bound)
            )
        self._fits = fits
        for k, fit in enumerate(fits):
            self._good[:, k] = fit.good
        return [
            polynomials(
                fit,
                self._scales,
                self._target,
                self._numbers,
                self._coordinates,
                [row[k] for row in self._rows],
            )
            for k, fit in enumerate(fits)
        ]

    def _dense_fits(self) -> tuple[Fitter, list[Squares]]:
        """Return the fits, the best first. Samples that they miss by far are left out, as far as
        allowed."""
        bounds, real = self._options.degree_bound, self._numbers.is_real
        while True:
            kept = np.flatnonzero(self._good.all(axis=1))
            fitter = Fitter(self._points[kept], self._values[kept], real)
            if bounds:
                spare = self._options.algorithm or fitter.unknowns(bounds) < fitter.data
                choices = [bounds] if spare else []
            else:
                some = np.random.default_rng(0).permutation(kept)[:_MOST_CHOOSING]
                chooser = (
                    Fitter(self._points[some], self._values[some], real)
                    if len(some) < len(kept)
                    else fitter
                )
                choices = [fit.degrees for fit in chooser.ranked((_HIGHEST_DEGREE,) * 2)][
                    : 3 if len(some) < len(kept) else None
                ]
            ranking = list(filter(None, map(fitter.best, choices)))
            room = self._errors - (len(self._points) - len(kept))
            if not (ranking and room):
                return fitter, ranking
            misses = np.abs(ranking[0].residuals).max(axis=1)
            worst = np.argsort(-misses)[
                : min(room, (misses > max(6 * np.median(misses), misses.max() / 3)).sum())
            ]
            if not len(worst):
                return fitter, ranking
            self._good[kept[worst]] = False

    def _dense_formulas(self, fitter: Fitter, ranking: list[Squares]) -> list[Pair]:
        """Return the best fit that survives the rounding of its coefficients."""
        if not ranking:
            raise InterpolationError(
                f"the samples do not fix a fraction of degrees {self._options.degree_bound}, or a "
                f"side would have more than {MOST_POLYNOMIALS} terms: lower degree_bound"
            )
        for fit in ranking:
            results = self._in_monomials(fitter, fit)
            if results and (
                self._residual(results)
                <= 1.5 * self._relative(fit.total) + 1e3 * self._numbers.floor
            ):
                return results
        raise InterpolationError(
            f"the points lie so close together that coefficients in {self._target.base} cannot "
            "hold the fit: use a ring of more bits, such as one over RealField(200), or subtract "
            "their middle"
        )

    def _in_monomials(self, fitter: Fitter, fit: Squares) -> list[Pair]:
        """Return nothing if the coefficients are beyond the range of the ring."""
        target, numbers = self._target, self._numbers
        exponents = monomials_up_to(target.variables, max(fit.degrees))
        with precision(numbers.bits + 30 * max(fit.degrees)):
            table = fitter.basis.monomials(max(fit.degrees))
            bottom, *tops = (
                times(table[: len(c), : len(c)], lifted(c)) for c in (fit.bottom, *fit.tops.T)
            )
            lead = int(
                (exponents == target.leading_exponents(exponents[: len(bottom)]))
                .all(axis=1)
                .argmax()
            )
            if not (1 / bottom[lead].mid()).is_finite():
                return []
            scaled = [
                [numbers.balls(*rational_parts(z.mid() / bottom[lead].mid())) for z in side]
                for side in (bottom, *tops)
            ]
        scaled[0][lead] = numbers.balls.one()
        if any(is_missing(numbers.coefficient(z)) for side in scaled for z in side):
            return []
        below, *above = (
            target.polynomial(Sparse(exponents[: len(side)], list(map(numbers.coefficient, side))))
            for side in scaled
        )
        return [(top, below) for top in above]

    def _residual(self, results: list[Pair]) -> float:
        """Measure the formulas themselves; on a spread of the samples if those are very many."""
        some = np.random.default_rng(0).permutation(len(self._points))[:_MOST_MEASURED]
        total = size = 0.0
        for k, sides in enumerate(results):
            rows = some[self._good[some, k]].tolist()
            found = values_at(
                sides, self._target, self._numbers, [self._coordinates[j] for j in rows]
            )
            for value, j in zip(found, rows):
                true = value.parent()(self._numbers.ball(self._rows[j][k]).mid())
                total, size = total + abs(value - true).mid() ** 2, size + abs(true).mid() ** 2
        return inf if total != total else float((total / size) ** 0.5) if size else 0.0

    def describe(self, results: list[Pair], report: Report) -> None:
        report.residual = self._residual(results)
        report.noise = max((fit.scale for fit in self._fits), default=report.residual)
        report.outliers = [self._coordinates[k] for k in np.flatnonzero(~self._good.all(axis=1))]
        columns = zip(self._values.T, self._good.T, results)
        curves = [
            curve_of(self._points, *column, self._target, self._numbers) for column in columns
        ]
        misses = [np.abs(curve(self._points) / curve.values - 1) for curve in curves]
        report._curves = curves[:MOST_CURVES]
        if curves:
            report._residuals = list(
                zip(
                    np.nan_to_num(np.max(misses, axis=0)).tolist(),
                    map(bool, self._good.T.min(axis=0)),
                )
            )
