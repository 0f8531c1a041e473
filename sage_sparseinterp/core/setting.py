"""The random choices of one run of a sparse algorithm, and the values of a polynomial there."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from sage.arith.misc import primes_first_n
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing

from ..algebra.univariate.cauchy import UnivariateFraction, spare_values
from ..aliases import Array, Elements, Integers, Polynomial, Scalar
from ..errors import BoundTooSmall, Inconsistent, InterpolationError, NotPolynomial
from ..kernels.logarithms import Logarithms
from ..kernels.polynomials import Nodes
from ..kernels.recurrence import Recurrence
from ..kernels.roots import split_roots
from ..probing.channels import Channel
from .degrees import DegreeSearch
from .encoding import Encoding
from .paths import Line
from .probes import Probes
from .problem import Problem
from .terms import Terms, View

#: A polynomial as a box: a row for each point in, an array of values out.
Evaluate = Callable[[Array], Array]
#: Without ``term_bound``, the most terms to look for before a box is taken for no polynomial.
TERM_LIMIT = 50_000
#: The same with Sage's elements.
GENERIC_TERM_LIMIT = 300
# The steps at which one search might end by accident. This is a typical length and not a bound: a
# false end costs only a new start, since the result is checked.
_FALSE_ENDS = 16


class Setting:
    """One set of random choices. Polynomials that share it are probed at the same points."""

    def __init__(self, problem: Problem, channel: Channel, variables: int) -> None:
        self.field = channel.field
        self.rng = problem.rng
        self.variables = variables
        self.term_bound = problem.options.term_bound
        self.failures = problem.failures
        self.degrees = DegreeSearch(self.field, problem.options.degree_bound, problem.is_arithmetic)
        self.logarithms = Logarithms(self.field, self.rng) if self.field.order else None
        #: A scalar of large order.
        if self.logarithms:
            self.generator = self.logarithms.base
        else:
            self.generator = self._unbounded_scalar()
        self.probes = Probes(channel, self.generator, problem.faults, remembered=None)
        self.nodes = self.probes.nodes
        self.anchor = self.field.random(self.rng, variables)
        self._encodings: dict[int, Encoding] = {}
        self._problem = problem
        self._channel = channel
        self.step = problem.step
        #: A bound on the degree in each variable.
        self.most = problem.variable_bounds[:variables]
        #: The user's own point whose powers are taken, if any.
        self.base_point = self.chosen("base_point")

    def chosen(self, keyword: str) -> Elements | None:
        """Return a point of the options in the field of the probes."""
        point = getattr(self._problem.options, keyword)
        if point is None:
            return None
        return self._channel.images(list(map(self._problem.target.field, point)))[0]

    def confirmations(self, chances: int = _FALSE_ENDS) -> int:
        """Return how many values end a search early, where it has so many chances to be wrong."""
        return self._problem.options.threshold or spare_values(self.field, chances)

    def polynomial(self, terms: Terms) -> Polynomial:
        """Return terms in the first variables as Sage's polynomial, for the report."""
        names = self._problem.target.names[: terms.exponents.shape[1]]
        ring = PolynomialRing(self.field.parent, len(names), names)
        monomials = map(tuple, terms.exponents.tolist())
        return ring(dict(zip(monomials, self.field.elements(terms.coefficients))))

    def univariate(self, coefficients: Elements, name: str) -> Polynomial:
        return PolynomialRing(self.field.parent, name)(self.field.elements(coefficients))

    def _unbounded_scalar(self) -> Scalar:
        parent = self.field.parent
        return parent.gen() if parent.characteristic() else parent(2)

    @cached_property
    def primes(self) -> Elements:
        """A point at which distinct monomials have distinct values in characteristic zero."""
        return np.array(list(map(int, primes_first_n(self.variables))), object)

    @cached_property
    def ratio(self) -> Elements:
        """A point at which distinct monomials have distinct values, or most likely do."""
        if self.base_point is not None:
            return self.base_point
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

    def powers_of_generator(self, values: Elements, most: int) -> Integers:
        """Return the exponents, up to ``most``, that give these values; -1 where none does."""
        if self.logarithms is not None:
            return self.logarithms(values, min(most + 1, self.logarithms.capacity))
        # In characteristic zero the generator is 2.
        guesses = np.array([ZZ(v).nbits() - 1 if v in ZZ else 0 for v in values], np.int64)
        return np.where(self.field.powers(self.generator, guesses) == values, guesses, -1)

    def sequence(self, start: Elements, ratio: Elements, first: int, stop: int) -> Elements:
        """Return the points ``start * ratio ** j`` for j in ``range(first, stop)``."""
        return self.field.geometric(start, ratio, np.arange(first, stop))

    @cached_property
    def line(self) -> Line:
        """A random line in the space of the box."""
        start, end = self.field.random_points(self.rng, 2, self.probes.variables)
        return Line(self.probes, start, end, "degrees")

    def check_degree(self, degree: int) -> None:
        """Keep a search without a bound from going on for ever."""
        _ = self.line  # the later random choices of stored runs depend on its being drawn here
        if degree > self.degrees.limit + 8 and not self.degrees.raise_limit():
            raise self.degrees.refusal()

    def check_terms(self, count: int) -> None:
        if self.term_bound is not None and count > self.term_bound:
            raise BoundTooSmall("term_bound")


class NoOutputs(Exception):
    """The value of the box is an empty container."""


class Output:
    """One output of a box that should be a polynomial."""

    # After this many probes, and four times as many and so on, one line tests that it is one.
    _FIRST_TEST = 512

    def __init__(self, setting: Setting, view: View) -> None:
        self._setting = setting
        self._degrees = setting.degrees
        self.view = view
        self._asked = 0
        self._next_test = self._FIRST_TEST

    def __call__(self, points: Elements) -> Elements:
        probes = self._setting.probes
        self._asked += len(points)
        if self._asked > self._next_test:
            self._next_test *= 4
            self.test(self._asked // 8)
        rows = probes.probe(points, "interpolation")
        if probes.count and not probes.columns:
            raise NoOutputs
        values = probes.field.zeros(len(rows))
        for index in np.flatnonzero(rows < 0).tolist():
            values[index : index + 1] = self._through(points[index])
        values[rows >= 0] = probes.read(self.view, rows[rows >= 0])
        return values

    def test(self, degree: int | None = None) -> None:
        """Refuse a fraction. With no ``degree`` to stop at, refuse what is not rational too."""
        line = self._setting.line
        fit: UnivariateFraction | None
        if degree is None:
            fit = self._degrees.fit_line(line, self.view)
        else:
            fit = line.fit(self.view, degree)
        if fit and fit.degrees[1]:
            raise NotPolynomial

    def _through(self, point: Elements) -> Elements:
        """Return the value at a point where the box has none, from a line through it."""
        setting = self._setting
        line = Line(setting.probes, point, setting.line.start, "poles")
        fit = self._degrees.fit_line(line, self.view)
        if fit.degrees[1]:
            raise NotPolynomial
        if len(fit.numerator):
            return fit.numerator[:1]
        return setting.field.zeros(1)


def progression(evaluate: Evaluate, setting: Setting, ratio: Elements) -> tuple[Nodes, Elements]:
    """Return the ratios and the amplitudes of the values at ``anchor * ratio ** j``."""
    field = setting.field
    limit = setting.term_bound or (GENERIC_TERM_LIMIT if field.dtype is object else TERM_LIMIT)
    recurrence = Recurrence(field, setting.confirmations())
    values = field.zeros(0)
    while not recurrence.confirmed:
        setting.check_terms(recurrence.length)
        if recurrence.length > limit:
            raise InterpolationError(
                f"no polynomial of at most {limit:,} terms fits the box: it is not a polynomial, "
                "or gives wrong values. If it has more terms, pass term_bound"
            )
        step = max(recurrence.shortfall, len(values) // 64, setting.probes.width)
        points = setting.sequence(setting.anchor, ratio, len(values), len(values) + step)
        values = np.concatenate([values, evaluate(points)])
        recurrence.read(values)
    setting.step("values", lambda: field.elements(values))
    setting.step("their generator", lambda: setting.univariate(recurrence.generator(), "z"))
    roots = split_roots(field, recurrence.generator(), setting.rng)
    if roots is None:
        raise Inconsistent
    setting.step("its roots", lambda: sorted(field.elements(roots)))
    nodes = Nodes(field, roots)
    return nodes, nodes.amplitudes(values) if len(roots) else roots
