"""A formula with few terms if the samples show one, and else the best dense fit.

Measured data have two accounts. In one a sparse formula is true and the errors are relative. In the
other no formula is, and the errors are all alike. Both are tried, and the likelier one is returned.
"""

from collections.abc import Callable
from math import inf, isnan

import numpy as np

from ....algebra.numbers import Numbers
from ....algebra.rings import Sparse, Target
from ....algebra.scalars import is_missing
from ....aliases import Array, Pair, Point, Scalar
from ....core.terms import monomials_up_to
from ....errors import InterpolationError
from ....options import Options, check_name
from ....plots import MOST_CURVES
from ....report import Report
from ..check.scales import power_of_two
from ..fit.equations import Data
from ..fit.fits import Fit
from ..fit.noise import CERTAIN, CLEAN, LARGEST_NOISE, TINY, Noise
from ..fit.precise import lifted, precision, rational_parts, times
from ..papers.one_norm import least_one_norm
from ..results.formulas import curve_of, polynomials, values_at
from ..sparse.thresholds import SPARSE
from .sparse import degree_to_rule_out, some_of, sparse_fit, unless_relative
from .squares import Fitter, Squares, score
from .thresholds import MEASURED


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
    if options.algorithm:
        options.require(options.algorithm, "degree_bound")
    if errors and options.algorithm == "l1":
        raise ValueError("'l1' cannot reject values: use algorithm=None")
    with np.errstate(all="ignore"):
        samples = _Samples(target, options, errors, coordinates, rows)
        results = samples.formulas()
        samples.describe(results, report)
    return results


def usable_samples(
    numbers: Numbers, coordinates: list[Point], rows: list[list[Scalar]]
) -> tuple[Array, Array, Array]:
    """Return the points and the values of those samples that have any, and their places."""
    points = np.array([list(map(numbers.double, point)) for point in coordinates])
    values = np.array([list(map(numbers.double, row)) for row in rows])
    usable = np.flatnonzero(np.isfinite(values).all(axis=1)) if len(values) else values
    if not len(usable) or not np.isfinite(points).all():
        raise ValueError("there must be a sample with a value, and every point must be finite")
    return points[usable], values[usable], usable


class _Samples:
    def __init__(
        self,
        target: Target,
        options: Options,
        errors: int,
        coordinates: list[Point],
        rows: list[list[Scalar]],
    ) -> None:
        self._target = target
        self._options = options
        self._errors = errors
        numbers = self._numbers = Numbers(target.field)
        points, values, usable = usable_samples(numbers, coordinates, rows)
        if numbers.encloses and options.algorithm == "least_squares":
            raise ValueError(
                "'least_squares' encloses nothing: use a ring of floating-point numbers"
            )
        self._points = points
        self._values = values
        self._coordinates = [coordinates[k] for k in usable]
        self._rows = [rows[k] for k in usable]
        self._noise = Noise(
            options.noise, numbers.floor, errors / len(usable), bool(points.imag.any())
        )
        sizes = np.ma.log(np.abs(self._points)).mean(axis=0).filled(0)
        self._scales = power_of_two(np.where(np.abs(sizes) > 1, sizes, 0))
        self._good = np.ones(self._values.shape, bool)
        self._fits: list[Fit] = []

    def formulas(self) -> list[Pair]:
        algorithm = self._options.algorithm
        bounds = self._options.degree_bound
        real = self._numbers.is_real
        level = self._options.noise
        if algorithm == "l1" and bounds:
            self._scales[:] = 1
            return self._sparse_formulas(self._each(lambda d: least_one_norm(d, bounds, real=real)))

        def sparse(degree: int) -> list[Fit] | None:
            return self._each(lambda data: sparse_fit(data, bounds, real=real, limit=degree))

        if self._numbers.encloses or not self._values.size:
            return self._sparse_formulas(sparse(SPARSE.degree_limit))
        fitter, ranking = self._dense_fits()
        if algorithm:
            return self._dense_formulas(fitter, ranking)
        if level:
            limit = 2 * level + MEASURED.exact_residual
        elif bounds:
            limit = LARGEST_NOISE
        else:
            limit = MEASURED.free_misfit
        ranking = [fit for fit in ranking if self._relative(fit.total) <= limit]
        if ranking and not bounds:
            fits = sparse(degree_to_rule_out(max(ranking[0].degrees)))
        else:
            fits = sparse(SPARSE.degree_limit)
        if ranking and not (fits and self._prefers(fits, fitter, ranking[0])):
            return self._dense_formulas(fitter, ranking)
        if fits and not level:
            fits = [self._with_likelier_errors(fit, output) for output, fit in enumerate(fits)]
        return self._sparse_formulas(fits)

    def _with_likelier_errors(self, fit: Fit, output: int) -> Fit:
        """Return the coefficients of a sparse fit under the account of its errors that suits."""
        if fit.scale < CLEAN:
            return fit
        data = self._data(output)[fit.good]
        is_bounded = bool(self._options.degree_bound)
        return unless_relative(fit, data, real=self._numbers.is_real, is_bounded=is_bounded)

    def _data(self, output: int) -> Data:
        return Data(self._points / self._scales, self._values[:, output], self._noise)

    def _relative(self, total: float) -> float:
        return total**0.5 / (float(np.linalg.norm(self._values[self._good.all(axis=1)])) + TINY)

    def _each(self, method: Callable[[Data], Fit | None]) -> list[Fit] | None:
        """Return a fit for each output; None unless all have one, within ``max_errors``."""
        fits = []
        for output in range(self._values.shape[1]):
            fit = method(self._data(output))
            if fit is None or (~fit.good).sum() > self._errors:
                return None
            fits.append(fit)
        return fits

    def _prefers(self, fits: list[Fit], fitter: Fitter, dense: Squares) -> bool:
        """Compare the two accounts of the data: errors in proportion to the values, or all
        alike."""
        unknowns = sum(fit.support.size - 1 for fit in fits) * fitter.each
        bounds = self._options.degree_bound
        if all(fit.scale < CLEAN for fit in fits) or (self._noise.level and not bounds):
            return True
        if bounds and unknowns > MEASURED.sparse_share * fitter.unknowns(dense.degrees):
            return False
        total = self._values.shape[0] * sum(fit.scale**2 for fit in fits)
        typical = np.exp(np.log(np.abs(self._values) + TINY).mean())
        return self._errors > 0 or score(fitter.data, unknowns, total * typical**2) < dense.score

    def _sparse_formulas(self, fits: list[Fit] | None) -> list[Pair]:
        if fits is None:
            message = (
                "no rational function that spare samples confirm fits within the noise: give more "
                "samples, or raise noise, max_errors or degree_bound"
            )
            if self._options.degree_bound:
                message += ". To fit these degrees all the same, pass algorithm='least_squares'"
            raise InterpolationError(message)
        self._fits = fits
        results = []
        for k, fit in enumerate(fits):
            self._good[:, k] = fit.good
            probes = self._coordinates, [row[k] for row in self._rows]
            results.append(polynomials(fit, self._scales, self._target, self._numbers, *probes))
        return results

    def _dense_fits(self) -> tuple[Fitter, list[Squares]]:
        """Return the fits, the best first. Samples that they miss by far are left out, as far as
        allowed."""
        bounds = self._options.degree_bound
        real = self._numbers.is_real
        while True:
            kept = np.flatnonzero(self._good.all(axis=1))
            fitter = Fitter(self._points[kept], self._values[kept], real=real)
            if bounds:
                spare = self._options.algorithm or fitter.unknowns(bounds) < fitter.data
                choices = [bounds] if spare else []
            elif len(kept) <= MEASURED.most_choosing:
                choices = [fit.degrees for fit in fitter.ranked(MEASURED.highest_degree)]
            else:
                some = kept[some_of(len(kept), MEASURED.most_choosing)]
                chooser = Fitter(self._points[some], self._values[some], real=real)
                finalists = chooser.ranked(MEASURED.highest_degree)[: MEASURED.finalists]
                choices = [fit.degrees for fit in finalists]
            ranking = list(filter(None, map(fitter.best, choices)))
            room = self._errors - (len(self._points) - len(kept))
            if not (ranking and room):
                return fitter, ranking
            misses = np.abs(ranking[0].residuals).max(axis=1)
            far = misses > max(CERTAIN * np.median(misses), MEASURED.near_worst * misses.max())
            worst = np.argsort(-misses)[: min(room, far.sum())]
            if not len(worst):
                return fitter, ranking
            self._good[kept[worst]] = False

    def _dense_formulas(self, fitter: Fitter, ranking: list[Squares]) -> list[Pair]:
        """Return the best fit that survives the rounding of its coefficients."""
        if not ranking:
            raise InterpolationError(
                f"the samples do not fix a fraction of degrees {self._options.degree_bound}, or a "
                f"side would have more than {MEASURED.most_polynomials} terms: lower degree_bound"
            )
        for fit in ranking:
            results = self._in_monomials(fitter, fit)
            allowed = MEASURED.rounding_loss * self._relative(fit.total)
            allowed += MEASURED.rounding_floors * self._numbers.floor
            if results and self._residual(results) <= allowed:
                return results
        raise InterpolationError(
            f"the points lie so close together that coefficients in {self._target.base} cannot "
            "hold the fit: use a ring of more bits, such as one over RealField(200), or subtract "
            "their middle"
        )

    def _in_monomials(self, fitter: Fitter, fit: Squares) -> list[Pair]:
        """Return nothing if the coefficients are beyond the range of the ring."""
        target = self._target
        numbers = self._numbers
        exponents = monomials_up_to(target.variables, max(fit.degrees))
        with precision(numbers.bits + MEASURED.bits_a_degree * max(fit.degrees)):
            table = fitter.basis.monomials(max(fit.degrees))
            bottom, *tops = (
                times(table[: len(c), : len(c)], lifted(c)) for c in (fit.bottom, *fit.tops.T)
            )
            leading = target.leading_exponents(exponents[: len(bottom)])
            lead = int((exponents == leading).all(axis=1).argmax())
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
        some = some_of(len(self._points), MEASURED.most_measured)
        total = 0.0
        size = 0.0
        for k, sides in enumerate(results):
            rows = some[self._good[some, k]].tolist()
            points = [self._coordinates[j] for j in rows]
            for value, j in zip(values_at(sides, self._target, self._numbers, points), rows):
                true = value.parent()(self._numbers.ball(self._rows[j][k]).mid())
                total += abs(value - true).mid() ** 2
                size += abs(true).mid() ** 2
        if isnan(total):
            return inf
        if size:
            return float((total / size) ** 0.5)
        return 0.0

    def describe(self, results: list[Pair], report: Report) -> None:
        report.residual = self._residual(results)
        report.noise = max((fit.scale for fit in self._fits), default=report.residual)
        report.outliers = [self._coordinates[k] for k in np.flatnonzero(~self._good.all(axis=1))]
        data = (Data(self._points, values, self._noise) for values in self._values.T)
        outputs = zip(data, self._good.T, results)
        curves = [curve_of(*output, self._target, self._numbers) for output in outputs]
        report._curves = curves[:MOST_CURVES]
        if curves:
            misses = np.max([np.abs(c(self._points) / c.values - 1) for c in curves], axis=0)
            verdicts = map(bool, self._good.T.min(axis=0))
            report._residuals = list(zip(np.nan_to_num(misses).tolist(), verdicts))
