"""Samples in one variable as partial fractions with complex poles."""

import numpy as np
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.structure.factorization import Factorization

from ....algebra.forms.sums import PartialFractions
from ....algebra.numbers import Numbers
from ....algebra.rings import Target
from ....aliases import Array, Point, Polynomial, Ring, Scalar
from ....errors import InterpolationError
from ....options import Options
from ....report import Report
from ..fit.noise import TINY
from .poles import PoleFitter, with_conjugates
from .samples import usable_samples
from .thresholds import MEASURED


def fit_poles(
    target: Target,
    options: Options,
    coordinates: list[Point],
    rows: list[list[Scalar]],
    report: Report,
) -> list[PartialFractions]:
    """Return each output over the complex relative of the ring, and fill in the report."""
    numbers = Numbers(target.field)
    if target.variables > 1 or numbers.encloses or options.algorithm:
        raise ValueError(
            "partial fractions of inexact samples need one variable and floating-point "
            "coefficients, and take no algorithm"
        )
    points, values, _ = usable_samples(numbers, coordinates, rows)
    points, values = with_conjugates(points[:, 0], values, real=numbers.is_real)
    centre = points.mean().real if numbers.is_real else points.mean()
    width = np.abs(points - centre).max() or 1
    unit_points = (points - centre) / width
    bounds = options.degree_bound
    with np.errstate(all="ignore"):
        fitter = PoleFitter(unit_points, values)
        if bounds:
            fit = fitter.best(bounds[1], bounds[0] - bounds[1])
        else:
            fit = fitter.best(MEASURED.most_poles, None)
        poles = centre + width * fit.poles
        residues = fit.coefficients[: len(poles)] * width
        polynomials = fit.coefficients[len(poles) :]
        powers = unit_points[:, None] ** np.arange(fit.terms)
        fitted = 1 / (points[:, None] - poles) @ residues + powers @ polynomials
    residual = float(np.linalg.norm(fitted - values) / (np.linalg.norm(values) + TINY))
    allowed = 2 * options.noise + numbers.floor if options.noise else MEASURED.free_misfit
    if not residual <= allowed:
        raise InterpolationError(
            f"the best sum of simple poles misses the samples by {residual:.0e}: give more "
            "samples, or raise noise or degree_bound"
        )
    report.residual = residual
    report.noise = residual
    ring = PolynomialRing(numbers.complex, target.names[0])
    unit_variable = (ring.gen() - numbers.complex(complex(centre))) / numbers.complex(width)
    wholes = [ring(ring(list(map(complex, own)))(unit_variable)) for own in polynomials.T]
    return [_sum_of(ring, whole, poles, own) for whole, own in zip(wholes, residues.T)]


def _sum_of(ring: Ring, whole: Polynomial, poles: Array, residues: Array) -> PartialFractions:
    terms = [(whole, Factorization([]))] if whole else []
    for place in np.lexsort([poles.real, poles.imag]).tolist():
        pole = ring.gen() - ring(complex(poles[place]))
        terms.append((ring(complex(residues[place])), Factorization([(pole, 1)], simplify=False)))
    return PartialFractions(ring, terms)
