"""The algorithms for inexact rings by name, and the frame around them."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..algebra.rings import Target
from ..aliases import Formula, Value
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
from ..options import Options, check_name
from ..probing.floats import FloatProbes, NumericAccess

#: An algorithm finds the terms of one output; its coefficients then come from all the probes.
Discover = Callable[[Problem, FloatProbes, int], Found]

# The default adds probes by itself, so another attempt seldom helps it.
_DEFAULT_ATTEMPTS = 3


def numeric_solver(
    target: Target, options: Options, polynomial: bool, finish: Callable[..., Value]
) -> Callable[[Problem], list[Formula]]:
    """Check the options, and return the solver that they ask for."""
    name = options.algorithm
    check_name(
        "algorithm", name, SCHEMES if polynomial else ("cuyt_lee", "kaltofen_yang"), target.base
    )
    check_name(
        "polynomial_algorithm",
        options.polynomial_algorithm,
        SCHEMES if name == "cuyt_lee" else (),
        target.base,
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


def _solve(problem: Problem, algorithm: Discover, finish: Callable[..., Value]) -> list[Formula]:
    assert isinstance(problem.access, NumericAccess)
    probes, report = FloatProbes(problem.access), problem.report
    if problem.options.algorithm and not probes.is_complex:
        raise InterpolationError(
            f"{problem.options.algorithm!r} needs a box that takes complex numbers: "
            f"use algorithm=None"
        )
    while not len(probes.usable(probes.anchor[None], "line")):
        probes.anchor = probes.anywhere(1)[0]
    report.residual = report.noise = None
    try:
        with np.errstate(all="ignore"):
            found = [algorithm(problem, probes, output) for output in range(probes.outputs)]
            probes.unchecked, noise = len(probes.values), noise_of(problem, probes)
            probes.rng = np.random.default_rng(problem.prober.check_rng.getrandbits(64))
            with problem.prober.aside("check"):
                fits = [checked_fit(problem, probes, k, f, noise) for k, f in enumerate(found)]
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
                probes.numbers,
                probes.arguments,
                [row[k] for row in probes.scalars],
            )
        )
        for k, fit in enumerate(fits)
    ]
