"""Coefficients in a field such as ``QQ(t)``, whose parameters become further variables."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from sage.rings.fraction_field import FractionField_generic
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing

from ..algebra.modular.reduction import has_reductions
from ..algebra.rings import POLYNOMIAL_RINGS, Quotient, Sparse, Target
from ..algebra.scalars import exact_scalar
from ..aliases import Point, Polynomial, Ring, Row
from ..core.problem import Problem
from ..options import Options
from ..probing.first_look import access_for
from ..probing.prober import Prober
from ..report import Report
from .attempts import attempts
from .solvers import Algorithm


def has_parameters(field: Ring) -> bool:
    """Tell whether this is a field of fractions whose constants are enough to probe with."""
    is_fraction_field = isinstance(field, FractionField_generic)
    if not (is_fraction_field and isinstance(field.ring(), POLYNOMIAL_RINGS)):
        return False
    constants = field.base_ring().fraction_field()
    if constants.is_finite():
        return constants.order() > 2**16
    return has_reductions(constants)


def interpolate_with_parameters(problem: Problem, algorithm: Algorithm) -> list[Quotient]:
    """Run ``algorithm`` on variables and parameters together.

    One value of the box holds a whole function of the parameters, so curves along them are free.
    """
    parameters = Target(problem.target.field)
    count = problem.target.variables + parameters.variables
    target = Target(PolynomialRing(parameters.field, count, "v"))
    options = Options(modular=False, batch=True)
    box = _JointBox(problem.prober)
    report = Report()
    prober = Prober(box, target, options, report)
    prober.plan = replace(problem.prober.plan, widths=[[0, problem.prober.full_width]])
    box.plan = prober.plan

    def begin() -> Problem:
        access = access_for(prober, problem.rng, look=False)
        free = parameters.variables
        return Problem(target, options, report, prober, access, problem.rng, free_variables=free)

    def regrouped(side: Polynomial) -> Sparse:
        return _regrouped(target.terms(side), problem.target, parameters)

    quotients = attempts(begin, algorithm)
    return [Quotient.of(*map(regrouped, target.expand(quotient))) for quotient in quotients]


class _JointBox:
    """The box as a function of its variables and its parameters, called once for each point."""

    def __init__(self, prober: Prober) -> None:
        self._prober = prober
        self._field = prober.target.field
        self.plan = prober.plan
        self._variables = prober.target.variables
        self._values: dict[Point, Row] = {}

    def __call__(self, points: Sequence[Point]) -> list[Row]:
        count = self._variables
        fresh = list({point[:count]: None for point in points if point[:count] not in self._values})
        if fresh:
            rows = self._prober.call([tuple(map(self._field, point)) for point in fresh])
            self._values.update(zip(fresh, rows))
        self.plan.widths[0][1] = self._prober.full_width
        return [self._at(self._values[point[:count]], point[count:]) for point in points]

    def _at(self, row: Row, parameters: Point) -> Row:
        """Return the box's scalars at these values of the parameters."""
        if row is None:
            return None
        try:
            fractions = [exact_scalar(scalar, self._field) for scalar in row]
            return [f.numerator()(*parameters) / f.denominator()(*parameters) for f in fractions]
        except ZeroDivisionError:
            return None


def _regrouped(terms: Sparse, target: Target, parameters: Target) -> Sparse:
    """Collect the terms by their monomials in the variables."""
    groups: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for index, row in enumerate(terms.exponents[:, : target.variables].tolist()):
        groups[tuple(row)].append(index)
    inner = Sparse(terms.exponents[:, target.variables :], terms.coefficients)
    coefficients = [target.field(parameters.polynomial(inner.chosen(k))) for k in groups.values()]
    return Sparse(np.array(list(groups), np.int64).reshape(-1, target.variables), coefficients)
