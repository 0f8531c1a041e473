"""The algorithms for inexact rings by name, and the frame around them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..algebra.rings import Target
from ..core.problem import Problem
from ..errors import BoundTooSmall, InterpolationError, NoValues, Unlucky
from ..methods.numeric.check import checked_fit
from ..methods.numeric.cuyt_lee import cuyt_lee
from ..methods.numeric.discovery import discover
from ..methods.numeric.fitting import Found
from ..methods.numeric.kaltofen_yang import kaltofen_yang
from ..methods.numeric.polynomials import SCHEMES, discover_polynomial
from ..methods.numeric.results import polynomials
from ..methods.numeric.search import noise_of
from ..options import Options
from ..probing.floats import NumericAccess, Readings
from .choice import check_name

#: An algorithm finds the terms of one output; its coefficients then come from all the probes.
Discover = Callable[[Problem, Readings, int], Found]

# The default adds probes by itself, so another attempt seldom helps it.
_DEFAULT_ATTEMPTS = 3


def numeric_solver(
    target: Target, options: Options, polynomial: bool, finish: Callable[..., Any]
) -> Callable[[Problem], list[Any]]:
    """Check the options, and return the solver that they ask for."""
    name = options.algorithm
    check_name("algorithm", name, SCHEMES if polynomial else ("cuyt_lee", "kaltofen_yang"), target)
    check_name(
        "polynomial_algorithm",
        options.polynomial_algorithm,
        SCHEMES if name == "cuyt_lee" else (),
        target,
    )
    if options.modular or options.factors:
        raise ValueError(f"modular=True and factors need an exact ring, not one over {target.base}")
    if options.error_rate and name not in (None, "kaltofen_yang"):
        raise ValueError(f"{name!r} cannot reject values: use algorithm=None")
    if name and target.laurent:
        raise ValueError(f"{name!r} finds no negative exponents: use algorithm=None")
    algorithm: Discover = discover
    if name == "kaltofen_yang":
        _require(name, options, "degree_bound")
        algorithm = kaltofen_yang
    elif name == "cuyt_lee":
        scheme = options.polynomial_algorithm or ("pencil" if options.term_bound else "qd")
        _require(scheme, options, *["term_bound"] * (scheme != "qd"))
        algorithm = partial(cuyt_lee, scheme=SCHEMES[scheme])
    elif name:
        _require(name, options, *["degree_bound", "term_bound"] * (name != "qd"))
        algorithm = partial(discover_polynomial, scheme=SCHEMES[name])
    return partial(_solve, algorithm=algorithm, finish=finish)


def _require(name: str, options: Options, *bounds: str) -> None:
    if missing := [bound for bound in bounds if getattr(options, bound) is None]:
        raise ValueError(f"{name!r} needs {' and '.join(missing)}; algorithm=None does not")


def _solve(problem: Problem, algorithm: Discover, finish: Callable[..., Any]) -> list[Any]:
    assert isinstance(problem.access, NumericAccess)
    readings, report = Readings(problem.access), problem.prober.report
    if problem.options.algorithm and not readings.is_complex:
        raise InterpolationError(
            f"{problem.options.algorithm!r} needs a box that takes complex numbers: "
            f"use algorithm=None"
        )
    while not len(readings.usable(readings.anchor[None], "line")):
        readings.anchor = readings.anywhere(1)[0]
    report.residual = report.noise = None
    try:
        with np.errstate(all="ignore"):
            found = [algorithm(problem, readings, output) for output in range(readings.outputs)]
            readings.unchecked, noise = len(readings.values), noise_of(problem, readings)
            fits = [
                checked_fit(problem, readings, k, terms, noise) for k, terms in enumerate(found)
            ]
    except NoValues:
        raise
    except (Unlucky, BoundTooSmall) as error:
        # Terms that noise has made up can pass a bound too.
        last = algorithm is discover and problem.failures + 1 >= _DEFAULT_ATTEMPTS
        raise (InterpolationError if last else Unlucky)(*error.args) from None
    return [
        finish(
            *polynomials(
                fit,
                problem.target,
                readings.numbers,
                readings.arguments,
                [row[k] for row in readings.scalars],
            )
        )
        for k, fit in enumerate(fits)
    ]
