"""The order of the numerical steps for each output of a box.

With a domain or ``digits``, dense growth finds the terms. Otherwise sparse selection or a named
algorithm does, near the unit circle, and hands over to dense growth if the terms are many or
doubles are too coarse. Every fit is then checked. If that fails, all is repeated at other scales of
the variables.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from random import Random
from typing import NamedTuple

import numpy as np

from ...aliases import Array
from ...core.problem import Problem
from ...errors import InterpolationError, NoValues, RunError, Unlucky
from ...probing.floats import FloatProbes, NumericAccess
from .check.far import Mismatch
from .check.regions import FAILED, check
from .check.scales import ScaleSearch
from .dense.growth import Growth
from .fit.equations import Equations
from .fit.fits import Fit
from .fit.precise import MOST_BITS, precision
from .fit.reweighting import best_fit
from .fit.support import Found
from .output import DOUBLE_BITS, Output
from .sparse.discovery import discover
from .sparse.final import final_fit

#: An algorithm finds the terms of one output, or returns None to leave them to dense growth.
Algorithm = Callable[[Output], Found | None]

# So many other scales are tried. Each takes in the term that the one before has missed.
_RESCALINGS = 3
# A fit gets probes of many sizes if a coefficient is this much rougher than the values. Empirical.
_ROUGH = np.log(3000)
# A ring of more bits than this has digits to spare for such coefficients.
_AMPLE_BITS = 100
# Those probes keep the logarithm of each monomial below the first number. There are so many for
# each term, for at most so many terms.
_LARGEST_LOGARITHM = 300
_PROBES_PER_TERM = 4
_MOST_TERMS = 30
# Residuals below this are the rounding of doubles, behind which more bits may show further terms.
_DOUBLE_ROUNDING = 1e-13


class Outcome(NamedTuple):
    output: Output
    fit: Fit
    #: The rows of the probes that were fitted, and of those that have confirmed the fit.
    fitted: Array
    fresh: Array


class Engine:
    def __init__(self, problem: Problem, algorithm: Algorithm) -> None:
        assert isinstance(problem.access, NumericAccess)
        self._problem = problem
        self._access = problem.access
        self._algorithm = algorithm
        self._bits = problem.access.numbers.bits
        self._has_digits = bool(problem.options.digits)
        #: Whether dense growth in all the ring's bits may follow a sparse fit in doubles.
        self._can_refine = self._bits > DOUBLE_BITS and algorithm is discover
        self._rng = Random(f"scales {problem.prober.plan.seed} {problem.failures}")
        #: The probes at other scales, the latest last; and those of dense fits, by their scales.
        self._scaled: list[FloatProbes] = []
        self._dense_probes: dict[bytes, FloatProbes] = {}

    def run(self) -> list[Outcome]:
        probes = FloatProbes(self._access)
        name = self._problem.options.algorithm
        if name and not probes.is_complex:
            raise InterpolationError(
                f"{name!r} needs a box that takes complex numbers: use algorithm=None"
            )
        probes.find_anchor()
        outputs = [Output(self._problem, probes, k) for k in range(probes.outputs)]
        if probes.is_bounded:
            self._dense_probes[probes.scales.tobytes()] = probes
            return [self._dense(output, precise=self._bits > DOUBLE_BITS) for output in outputs]
        # All outputs come before any check, since they share their probes.
        found = list(map(self._terms, outputs))
        fitted = np.arange(len(probes.values))
        return [self._at_some_scale(*pair, fitted) for pair in zip(outputs, found)]

    def _terms(self, output: Output) -> Found | InterpolationError | None:
        """Run the algorithm. A failure that other scales may mend is returned, and not raised."""
        try:
            return None if self._has_digits else self._algorithm(output)
        except (NoValues, RunError):
            raise
        except InterpolationError as error:
            return error

    def _checked(self, output: Output, fit: Fit, fitted: Array, *, dense: bool) -> Outcome:
        with self._fresh_points(output.probes):
            fresh = check(output, fit, dense=dense)
            output.probes.reject(fitted[~fit.good])
        return Outcome(output, fit, fitted, fresh)

    @contextmanager
    def _fresh_points(self, probes: FloatProbes) -> Iterator[None]:
        """A check's points depend on no seed or checkpoint of the run."""
        prober = self._problem.prober
        before = probes.rng
        probes.rng = np.random.default_rng(prober.check_rng.getrandbits(64))
        with prober.aside("check"):
            yield
        probes.rng = before

    def _probes_at(self, scales: Array) -> FloatProbes:
        probes = FloatProbes(self._access, scales, self._rng.getrandbits(64))
        probes.find_anchor()
        return probes

    def _dense(self, output: Output, *, precise: bool) -> Outcome:
        """Dense growth has probes of its own, at the scales of the output's."""
        key = output.probes.scales.tobytes()
        if key not in self._dense_probes:
            self._dense_probes[key] = self._probes_at(output.probes.scales)
        own = Output(self._problem, self._dense_probes[key], output.index)
        own = own.for_dense_fits(precise=precise)
        with precision(min(self._bits, MOST_BITS)):
            return self._checked(own, *Growth(own).run(), dense=True)

    def _finished(
        self, output: Output, found: Found | InterpolationError | None, fitted: Array
    ) -> Outcome:
        """Return the checked fit for what the algorithm has found; raise if there is none."""
        if found is None:
            return self._dense(output, precise=self._has_digits)
        if isinstance(found, InterpolationError):
            raise found
        fit = final_fit(found, output.data(fitted), real=output.probes.numbers.is_real)
        if not fit:
            raise Unlucky(FAILED)
        outcome = self._checked(output, fit, fitted, dense=False)
        if self._can_refine and fit.scale < _DOUBLE_ROUNDING and self._has_more_to_tell(outcome):
            with suppress(Unlucky):
                return self._dense(output, precise=True)
        return outcome

    def _has_more_to_tell(self, outcome: Outcome) -> bool:
        """Tell whether the terms from doubles miss the box by more than its own digits allow."""
        output, fit, fitted, _ = outcome
        value = output.probes.scalars[0][output.index]
        if fit.support.is_zero or isinstance(value, float | complex):
            return False
        precise = output.for_dense_fits(precise=True)
        precise.noise = precise.noise._replace(level=None, rate=0)
        with precision(min(self._bits, MOST_BITS)):
            equations = Equations(fit.support, precise.data(fitted[fit.good]))
            return not best_fit(equations, fit.coefficients).is_exact()

    def _at(self, scales: Array, index: int) -> Outcome:
        """Find an output anew at other scales; raise ``Unlucky`` if that fails."""
        probes = next((p for p in self._scaled if _are_near(p.scales, scales)), None)
        if probes is None:
            probes = self._probes_at(scales)
            self._scaled.append(probes)
        output = Output(self._problem, probes, index)
        try:
            found = self._terms(output)
            return self._finished(output, found, np.arange(len(probes.values)))
        except (RunError, Unlucky):
            raise
        except InterpolationError as error:
            raise Unlucky(*error.args) from None

    def _sharpened(self, outcome: Outcome) -> Outcome:
        """Add probes of many sizes if some coefficient is much rougher than the values."""
        fit = outcome.fit
        probes = outcome.output.probes
        if fit.support.is_zero or self._bits > _AMPLE_BITS:
            return outcome
        roughness = np.log((fit.errors / fit.tolerance / np.abs(fit.coefficients)).max())
        if not roughness > _ROUGH:
            return outcome
        reach = min(roughness, _LARGEST_LOGARITHM / max(fit.support.degrees))
        count = _PROBES_PER_TERM * min(fit.support.size, _MOST_TERMS)
        sizes = np.exp(reach * probes.rng.uniform(-1, 1, (count, probes.variables)))
        probes.unusual = True
        try:
            more = probes.usable(probes.anywhere(count) * sizes, "scales")
        except Unlucky:
            return outcome
        rows = np.append(outcome.fitted[fit.good], more)
        data = Output(self._problem, probes, outcome.output.index).data(rows)
        sharp = best_fit(
            Equations(fit.support, data, real=probes.numbers.is_real), fit.coefficients
        )
        is_as_good = sharp.scale <= 2 * data.noise.tolerance(fit.scale)
        if is_as_good:
            return outcome._replace(fit=sharp, fitted=rows)
        return outcome

    def _at_some_scale(
        self, output: Output, found: Found | InterpolationError | None, fitted: Array
    ) -> Outcome:
        try:
            return self._sharpened(self._finished(output, found, fitted))
        except (RunError, NoValues):
            raise
        except InterpolationError as error:
            failure = latest = error
        search = ScaleSearch(output)
        tried = [output.probes.scales]
        with self._problem.prober.during("scales"):
            search.survey()
        for _ in range(_RESCALINGS):
            if isinstance(latest, Mismatch):
                search.add(latest, np.log(tried[-1]))
            scales = search.scales()
            if any(_are_near(scales, other) for other in tried):
                break
            tried.append(scales)
            try:
                return self._sharpened(self._at(scales, output.index))
            except Unlucky as error:
                latest = error
        if self._can_refine and not self._has_digits:
            probes = self._scaled[-1] if self._scaled else output.probes
            with suppress(Unlucky):
                return self._dense(Output(self._problem, probes, output.index), precise=True)
        raise failure


def _are_near(scales: Array, others: Array) -> bool:
    """Tell whether no two scales differ by more than a factor of two."""
    return bool(np.abs(np.log2(scales / others)).max() <= 1)
