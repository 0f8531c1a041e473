"""Each output of an inexact box, found in its domain or else at the scales where its terms
matter."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from random import Random
from typing import NamedTuple

import numpy as np

from ...core.problem import Problem
from ...errors import InterpolationError, NoValues, RunError, Unlucky
from ...kernels.field import Array
from ...probing.floats import FloatProbes, NumericAccess
from .check import checked_fit
from .dense.growth import Growth, precise_data
from .dense.models import Data, fit_dense
from .dense.precise import MOST_BITS, precision
from .discovery import ManyTerms, discover
from .far import FarProbes, Mismatch, balancing, check_far
from .fitting import Fit, Found
from .scales import ScaleSearch, power_of_two
from .search import noise_of

#: An algorithm finds the terms of one output; its coefficients then come from all the probes.
Discover = Callable[[Problem, FloatProbes, int], Found]

_RESCALINGS = 3
# A fit whose coefficients would be this much more alike at other scales is repeated there.
_UNBALANCED = np.log(3000)


class Outcome(NamedTuple):
    fit: Fit
    probes: FloatProbes
    #: The rows that were fitted, and those that have confirmed the fit.
    fitted: Array
    fresh: Array


class Engine:
    def __init__(self, problem: Problem, algorithm: Discover) -> None:
        assert isinstance(problem.access, NumericAccess)
        self._problem, self._access, self._algorithm = problem, problem.access, algorithm
        self._first = FloatProbes(problem.access)
        self._rng = Random(f"scales {problem.prober.plan.seed} {problem.failures}")
        #: The probes at other scales, the latest last; and those of dense fits, by their scales.
        self._scaled: list[FloatProbes] = []
        self._dense_probes: dict[bytes, FloatProbes] = {}

    def run(self) -> list[Outcome]:
        problem, probes = self._problem, self._first
        if problem.options.algorithm and not probes.is_complex:
            raise InterpolationError(
                f"{problem.options.algorithm!r} needs a box that takes complex numbers: use "
                "algorithm=None"
            )
        _find_anchor(probes)
        outputs = range(probes.outputs)
        if probes.is_bounded:
            self._dense_probes[probes.scales.tobytes()] = probes
            return [self._dense(probes, output, probes.numbers.bits > 53) for output in outputs]
        # All outputs come before any check, since they share their probes.
        found = [self._discovered(probes, output) for output in outputs]
        probes.unchecked = len(probes.values)
        return [self._at_some_scale(output, terms) for output, terms in zip(outputs, found)]

    def _discovered(self, probes: FloatProbes, output: int) -> Found | Exception:
        try:
            if self._problem.options.digits:
                raise ManyTerms
            return self._algorithm(self._problem, probes, output)
        except NoValues:
            raise
        except (ManyTerms, InterpolationError) as error:
            if isinstance(error, RunError):
                raise
            return error

    def _dense(self, probes: FloatProbes, output: int, precise: bool) -> Outcome:
        if (key := probes.scales.tobytes()) not in self._dense_probes:
            self._dense_probes[key] = self._probes_at(probes.scales)
        own = self._dense_probes[key]
        with precision(min(own.numbers.bits, MOST_BITS)):
            model = (growth := Growth(self._problem, own, output, precise)).run()
            with self._checking(own):
                fresh = growth.check(model)
                if not own.is_bounded:
                    check_far(own, output, model, growth.noise)
        return Outcome(model, own, growth.rows, fresh)

    @contextmanager
    def _checking(self, probes: FloatProbes) -> Iterator[None]:
        before, probes.rng = (
            probes.rng,
            np.random.default_rng(self._problem.prober.check_rng.getrandbits(64)),
        )
        with self._problem.prober.aside("check"):
            yield
        probes.rng = before

    def _checked(self, probes: FloatProbes, output: int, found: Found | Exception) -> Outcome:
        options, wide = self._problem.options, probes.numbers.bits > 53
        if isinstance(found, ManyTerms):
            return self._dense(probes, output, bool(options.digits))
        if isinstance(found, Exception):
            raise found
        noise = noise_of(self._problem, probes)
        with self._checking(probes):
            fit, fresh = checked_fit(probes, output, found, noise)
            check_far(probes, output, fit, noise)
        outcome = Outcome(fit, probes, np.arange(probes.unchecked), fresh)
        if (
            wide
            and self._algorithm is discover
            and fit.scale < 1e-13
            and _has_more_to_tell(outcome, output)
        ):
            with suppress(Unlucky):
                return self._dense(probes, output, True)
        return outcome

    def _probes_at(self, scales: Array) -> FloatProbes:
        probes = FloatProbes(self._access, scales, self._rng.getrandbits(64))
        _find_anchor(probes)
        return probes

    def _at(self, scales: Array, output: int) -> Outcome:
        near = (p for p in self._scaled if np.abs(np.log2(p.scales / scales)).max() <= 1)
        if (probes := next(near, None)) is None:
            self._scaled.append(probes := self._probes_at(scales))
        try:
            found = self._discovered(probes, output)
            probes.unchecked = len(probes.values)
            return self._checked(probes, output, found)
        except (RunError, Unlucky):
            raise
        except InterpolationError as error:
            raise Unlucky(*error.args) from None

    def _balanced(self, outcome: Outcome, output: int) -> Outcome:
        """Go where the small terms are larger: all at once if they can be, and else by turns."""
        fit = outcome.fit
        if fit.support.below.all() or outcome.probes.numbers.bits > 100:
            return outcome
        logs, gain = balancing(fit)
        if gain > _UNBALANCED:
            with suppress(Unlucky):
                outcome = self._at(outcome.probes.scales * power_of_two(logs), output)
        with suppress(Unlucky):
            outcome = self._sharpened(outcome, output)
        return outcome

    def _sharpened(self, outcome: Outcome, output: int) -> Outcome:
        (fit, probes, fitted, fresh), noise = outcome, noise_of(self._problem, outcome.probes)
        roughness = np.log(
            (np.sqrt(np.abs(fit.covariance.diagonal())) / np.abs(fit.coefficients)).max()
        )
        if not roughness > _UNBALANCED:
            return outcome
        reach, count = min(roughness, 300 / max(fit.support.degrees)), 4 * min(fit.support.size, 30)
        sizes = np.exp(reach * probes.rng.uniform(-1, 1, (count, probes.variables)))
        probes.unusual = True
        rows = np.append(fitted[fit.good], probes.usable(probes.anywhere(count) * sizes, "scales"))
        model = fit_dense(
            fit.support,
            Data(*probes.data(output, rows), noise),
            fit.coefficients,
            probes.numbers.is_real,
        )
        return (
            Outcome(model, probes, rows, fresh)
            if model.scale <= 2 * noise.tolerance(fit.scale)
            else outcome
        )

    def _at_some_scale(self, output: int, found: Found | Exception) -> Outcome:
        try:
            return self._balanced(self._checked(self._first, output, found), output)
        except (RunError, NoValues):
            raise
        except InterpolationError as error:
            failure = latest = error
        search, tried = (
            ScaleSearch(FarProbes(self._first, output, noise_of(self._problem, self._first))),
            [self._first.scales],
        )
        with self._problem.prober.during("scales"):
            search.survey()
        for _ in range(_RESCALINGS):
            if isinstance(latest, Mismatch):
                search.add(latest, np.log(tried[-1]))
            scales = power_of_two(search.logarithms())
            if any(np.abs(np.log2(scales / other)).max() <= 1 for other in tried):
                break
            tried.append(scales)
            try:
                return self._balanced(self._at(scales, output), output)
            except Unlucky as error:
                latest = error
        if (
            self._first.numbers.bits > 53
            and self._algorithm is discover
            and not self._problem.options.digits
        ):
            with suppress(Unlucky):
                return self._dense(self._scaled[-1] if self._scaled else self._first, output, True)
        raise failure


def _find_anchor(probes: FloatProbes) -> None:
    while not len(probes.usable(probes.anchor[None], "line")):
        probes.anchor = probes.anywhere(1)[0]


def _has_more_to_tell(outcome: Outcome, output: int) -> bool:
    """Tell whether the terms that doubles have found miss the box by more than its own digits
    allow."""
    fit, probes = outcome.fit, outcome.probes
    if fit.support.below.all() or isinstance(probes.scalars[0][output], float | complex):
        return False
    with precision(min(probes.numbers.bits, MOST_BITS)):
        data = precise_data(probes, output, outcome.fitted[fit.good])
        return not fit_dense(fit.support, data, fit.coefficients).is_exact(data.noise)
