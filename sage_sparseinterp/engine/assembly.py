"""The factors that were divided out, multiplied back in."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ..problem import Problem
from ..rings import Quotient
from .terms import Factor, View


def assemble(problem: Problem, views: Iterable[tuple[View, Any, Any]]) -> list[Quotient]:
    """Return the outputs, given each view's two sides, and list their factors in the report."""
    polynomials: dict[Factor, Any] = {}
    quotients = []
    for view, *sides in views:
        for factor, power in view.factors:
            if factor not in polynomials:
                coefficients = list(factor.coefficients)
                polynomials[factor] = problem.target.polynomial(factor.exponents, coefficients)
            sides[power < 0] *= polynomials[factor] ** abs(power)
        quotients.append(Quotient(*sides))
    problem.prober.report.factors = sorted(polynomials.values(), key=lambda f: (f.degree(), str(f)))
    return quotients
