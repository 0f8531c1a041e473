"""What the polynomial algorithms share: how they get values, and their random choices."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from sage.rings.fast_arith import prime_range
from sage.rings.integer_ring import ZZ

from ...core.degrees import beyond_limit, degree_limit, fit_line
from ...core.encoding import Encoding
from ...core.paths import Line
from ...core.probes import Samples
from ...core.problem import Problem
from ...core.terms import Image, Terms, View
from ...errors import BoundTooSmall, NotPolynomial
from ...kernels.field import Array
from ...kernels.logarithms import Logarithms
from ...probing.channels import Channel

#: A polynomial as a box: a row for each point in, an array of values out.
Evaluate = Callable[[Array], Array]


class Setting:
    """One set of random choices. Polynomials that share it are probed at the same points."""

    def __init__(self, problem: Problem, channel: Channel, variables: int) -> None:
        self.field, self.rng, self.variables = channel.field, problem.rng, variables
        self.options, self.failures = problem.options, problem.failures
        self.logarithms = Logarithms(self.field, self.rng) if self.field.order else None
        #: A scalar of large order.
        self.generator = self.logarithms.base if self.logarithms else self._unbounded_scalar()
        self.samples = Samples(channel, self.generator, remembered=None)
        self.anchor = self.field.random(self.rng, variables)
        self._encodings: dict[int, Encoding] = {}

    def _unbounded_scalar(self) -> Any:
        parent = self.field.parent
        return parent.gen() if parent.characteristic() else parent(2)

    @cached_property
    def primes(self) -> Array:
        """A point at which distinct monomials have distinct values in characteristic zero."""
        return np.array(
            prime_range(20 * self.variables + 2, py_ints=True)[: self.variables], object
        )

    @cached_property
    def ratio(self) -> Array:
        """A point at which distinct monomials have distinct values, or most likely do."""
        if self.field.order or self.field.parent.characteristic():
            return self.field.random(self.rng, self.variables)
        return self.field.array(self.primes)

    def encoding(self, degree: int) -> Encoding:
        """Return an encoding of the exponents up to ``degree``: one in use, if that will do."""
        assert self.logarithms is not None
        for encoding in self._encodings.values():
            if degree < encoding.radix:
                return encoding
        self._encodings[degree] = Encoding(self.logarithms, self.variables, degree, self.rng)
        return self._encodings[degree]

    def powers_of_generator(self, values: Array, most: int) -> Array:
        """Return the exponents, up to ``most``, that give these values; -1 where none does."""
        if self.logarithms is not None:
            return self.logarithms(values, min(most + 1, self.logarithms.capacity))
        guesses = np.array([ZZ(v).nbits() - 1 if v in ZZ else 0 for v in values], np.int64)
        return np.where(self.field.powers(self.generator, guesses) == values, guesses, -1)

    def sequence(self, start: Array, ratio: Array, first: int, stop: int) -> Array:
        """Return the points ``start * ratio ** j`` for j in ``range(first, stop)``."""
        return self.field.mul(self.field.power_table(ratio, np.arange(first, stop)).T, start)

    @cached_property
    def line(self) -> Line:
        """A random line in the space of the box."""
        start, end = self.field.random(self.rng, 2 * self.samples.channel.variables).reshape(2, -1)
        return Line(self.samples, start, end, "degrees")

    def check_degree(self, degree: int) -> None:
        """Keep a search without a bound from going on for ever."""
        if degree > degree_limit(self.line) + 8:
            raise beyond_limit(self.line)

    def check_terms(self, count: int) -> None:
        if self.options.term_bound is not None and count > self.options.term_bound:
            raise BoundTooSmall("term_bound")


#: An algorithm: given a polynomial's values, and a bound on its degree or None, it finds its terms.
Scheme = Callable[[Evaluate, "int | None", Setting], Terms]


def discover_polynomials(problem: Problem, channel: Channel, scheme: Scheme) -> list[Image]:
    """Run an algorithm on each output of a box; they share their probes."""
    setting = Setting(problem, channel, channel.variables)
    samples, field, bound = setting.samples, channel.field, problem.options.degree_bound
    one = Terms(np.zeros((1, channel.variables), np.int64), field.array([1]))
    images: list[Image] = []
    while not samples.count or len(images) < samples.columns:
        output = Output(setting, View(len(images)))
        if problem.failures:
            output.test()
        try:
            images.append(Image(output.view, (scheme(output, bound and bound[0], setting), one)))
        except _NoOutputs:
            break
    return images


class _NoOutputs(Exception):
    """The value of the box is an empty container."""


class Output:
    """One output of a box that should be a polynomial."""

    # After this many probes, and four times as many and so on, one line tests that it is one.
    _FIRST_TEST = 512

    def __init__(self, setting: Setting, view: View) -> None:
        self._setting, self.view = setting, view
        self._asked, self._next_test = 0, self._FIRST_TEST

    def __call__(self, points: Array) -> Array:
        samples = self._setting.samples
        self._asked += len(points)
        if self._asked > self._next_test:
            self._next_test *= 4
            self.test(self._asked // 8)
        rows = samples.probe(points, "interpolation")
        if samples.count and not samples.columns:
            raise _NoOutputs
        values = samples.field.zeros(len(rows))
        for index in np.flatnonzero(rows < 0).tolist():
            values[index : index + 1] = self._through(points[index])
        values[rows >= 0] = samples.read(self.view, rows[rows >= 0])
        return values

    def test(self, degree: int | None = None) -> None:
        """Refuse a fraction. With no ``degree`` to stop at, refuse what is not rational too."""
        line = self._setting.line
        fit = fit_line(line, self.view) if degree is None else line.fit(self.view, degree)
        if fit and fit.degrees[1]:
            raise NotPolynomial

    def _through(self, point: Array) -> Array:
        """Return the value at a point where the box has none, from a line through it."""
        setting = self._setting
        fit = fit_line(Line(setting.samples, point, setting.line.start, "poles"), self.view)
        if fit.degrees[1]:
            raise NotPolynomial
        return fit.numerator[:1] if len(fit.numerator) else setting.field.zeros(1)
