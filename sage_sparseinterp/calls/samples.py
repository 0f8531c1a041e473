"""The front door for samples: it reads them, and picks the algorithm."""

from contextlib import suppress
from time import perf_counter

import numpy as np
from sage.rings.integer_ring import ZZ
from sage.structure.element import Vector

from ..algebra.forms.finishing import PARTIAL_FRACTIONS, Finisher, in_tower
from ..algebra.numbers import is_numeric
from ..algebra.rings import Sparse, Target
from ..algebra.scalars import exact_scalar
from ..algebra.towers import Tower
from ..aliases import Elements, Formula, Pair, Point, Ring, Scalar, Unchecked, Value
from ..boxes.shapes import Shape
from ..errors import ConflictingSamples, InterpolationError, named, plain
from ..kernels.field import Field
from ..kernels.word import field_of
from ..methods.numeric.measured.residues import fit_poles
from ..methods.numeric.measured.samples import fit_noisy_samples
from ..methods.samples.exact import POLYNOMIAL_METHODS, UNIVARIATE_METHODS, fit_samples
from ..options import Options, check_name, integer
from ..report import Report
from .frame import target_in


def interpolate_samples(
    points: Unchecked,
    values: Unchecked,
    ring: Ring,
    *,
    degree_bound: Unchecked = None,
    max_errors: int = 0,
    noise: Unchecked = None,
    algorithm: str | None = None,
    form: str | None = None,
    full_output: bool = False,
) -> Value:
    r"""
    Return the rational function that takes the given values at the given points.

    INPUT:

    - ``points`` -- a list, vector or array of scalars; in several variables, of rows of scalars
    - ``values`` -- one value for each point, in any shape that a box may give. ``None``, infinity
      and NaN stand for no value
    - ``ring`` -- a polynomial ring or its fraction field
    - ``degree_bound`` -- a bound on the total degree, or a pair for numerator and denominator.
      Without one, the fraction of least degree is returned if a spare sample confirms it
    - ``max_errors`` -- how many values may be wrong; each costs two more samples
    - ``noise`` -- for an inexact ring, the relative size of the error in each value
    - ``algorithm`` -- ``"lagrange"`` or ``"newton"`` for a polynomial; ``"euclid"``, ``"thiele"``
      or ``"linear_system"`` for a fraction; only the last serves several variables. For an inexact
      ring, ``"least_squares"`` gives the best fit of the degrees in ``degree_bound`` however poor
      it is, and ``"l1"`` the least sum of absolute coefficients
    - ``form`` -- as for a box. Over an inexact ring in one variable, ``"partial_fractions"`` fits a
      polynomial and simple complex poles, which stays accurate for hundreds of them
    - ``full_output`` -- whether to return a :class:`Report` too; it lists the rejected points

    OUTPUT: an element of ``ring.fraction_field()``, or of ``ring`` if a polynomial was asked for,
    by a denominator bound of 0 or by the algorithm

    EXAMPLES::

        sage: from sage_sparseinterp import interpolate_samples
        sage: R.<x> = QQ[]
        sage: interpolate_samples([0, 1, 2, 3], [1, 1/2, 1/3, 1/4], R)
        1/(x + 1)
        sage: interpolate_samples([0, 1, 2], [1, 2, 5], R, degree_bound=(2, 0))
        x^2 + 1

    A sample that no fraction of these degrees attains is named, or else rejected::

        sage: points, values = range(5), [1, 1/2, 1/3, 1/4, 7]
        sage: interpolate_samples(points, values, R, degree_bound=2)
        Traceback (most recent call last):
        ...
        InterpolationError: the best fraction misses the value at 4...
        sage: f, report = interpolate_samples(points, values, R, max_errors=1, full_output=True)
        sage: f, report.outliers
        (1/(x + 1), [(4,)])

    Measured data get the least sum of squares, with one denominator for all outputs; see
    :ref:`measured-data`::

        sage: points = [k/4 for k in range(1, 41)]
        sage: values = [round(float(3*t/(2 + t)), 2) for t in points]
        sage: f = interpolate_samples(points, values, RDF["t"], degree_bound=1)
        sage: f.denominator()  # abs tol 0.02
        t + 2.0
    """
    started = perf_counter()
    tower = Tower(ring, deep=False)
    report = Report()
    target = target_in(tower)
    home = target if target.ring is tower.ring else tower
    given = {"degree_bound": degree_bound, "algorithm": algorithm, "noise": noise, "form": form}
    options = Options.from_keywords({**given, "full_output": full_output})
    errors = integer("max_errors", max_errors, 0)
    if options.variable_bounds:
        raise TypeError("for samples, degree_bound must be an integer or a pair of integers")
    shape = Shape(target.field)
    coordinates, rows = _read(points, values, target, shape)
    try:
        if options.form:
            results = _in_form(tower, target, options, errors, (coordinates, rows), report)
        else:
            fit = fit_noisy_samples if is_numeric(target.field) else _fit_exactly
            fits = fit(target, options, errors, coordinates, rows, report)
            results = [_as_asked(home.fraction(*sides), target, options) for sides in fits]
    except InterpolationError as error:
        raise plain(error) from None
    result = shape.build(results, None if options.form else tower.ring.fraction_field())
    report.seconds = perf_counter() - started
    return (result, report) if options.full_output else result


def _as_asked(fraction: Formula, target: Target, options: Options) -> Formula:
    """Return a polynomial if one is asked for. Over ``ZZ`` it may still need a denominator."""
    is_polynomial = (
        options.algorithm in POLYNOMIAL_METHODS or (options.degree_bound or (1, 1))[1] == 0
    )
    if is_polynomial and (target.base is not ZZ or fraction.denominator().is_one()):
        return fraction.numerator()
    return fraction


def _in_form(
    tower: Tower,
    target: Target,
    options: Options,
    errors: int,
    samples: tuple[list[Point], list[list[Scalar]]],
    report: Report,
) -> list[Formula]:
    assert options.form is not None
    if not is_numeric(target.field):
        finisher = Finisher(target, options.form, tower)
        fits = _fit_exactly(target, options, errors, *samples, report)
        return [in_tower(tower, finisher.of_sides(*sides)) for sides in fits]
    if options.form != PARTIAL_FRACTIONS or errors:
        raise ValueError(
            "inexact samples take only form='partial_fractions', and then no max_errors"
        )
    return fit_poles(target, options, *samples, report)


def _as_list(items: Unchecked) -> list[Unchecked]:
    return items.tolist() if isinstance(items, np.ndarray) else list(items)


def _read(
    points: Unchecked, values: Unchecked, target: Target, shape: Shape
) -> tuple[list[Point], list[list[Scalar]]]:
    """Return the coordinates and the scalars of the samples that have a value."""
    try:
        points = _as_list(points)
        values = _as_list(values)
    except TypeError:
        raise TypeError("points and values must be lists, vectors or arrays") from None
    if len(points) != len(values):
        raise ValueError(f"there are {len(points)} points but {len(values)} values")
    coordinates = []
    rows = []
    for point, value in zip(points, values):
        if isinstance(point, list | tuple | np.ndarray | Vector):
            point = tuple(point)
        else:
            point = (point,)
        if len(point) != target.variables:
            raise ValueError(f"the point {point} does not have {target.variables} coordinates")
        row = shape.flatten(value)
        if row is not None:
            coordinates.append(point)
            rows.append(row)
    return coordinates, [row + [0] * (shape.size - len(row)) for row in rows]


def _fit_exactly(
    target: Target,
    options: Options,
    errors: int,
    coordinates: list[Point],
    rows: list[list[Scalar]],
    report: Report,
) -> list[Pair]:
    names = UNIVARIATE_METHODS if target.variables == 1 else ["linear_system"]
    check_name("algorithm", options.algorithm, names, target.base)
    if options.noise or not target.field.is_exact():
        raise ValueError(
            f"noise goes with a real or complex ring, and only with one, not {target.base}"
        )
    if errors and options.algorithm in (*POLYNOMIAL_METHODS, "thiele"):
        raise ValueError(f"{options.algorithm!r} cannot reject values: use algorithm=None")
    field = field_of(target.field)
    points, values, rejected = _distinct(field, coordinates, rows, errors)
    results = []
    wrong = np.zeros(len(points), bool)
    for column in values.T:
        allowed = errors - len(rejected)
        bounds = options.degree_bound
        sides, misses = fit_samples(field, points, column, bounds, allowed, options.algorithm)
        wrong |= misses
        results.append(tuple(target.polynomial(Sparse(e, field.elements(c))) for e, c in sides))
    report.outliers = rejected + [tuple(field.elements(point)) for point in points[wrong]]
    return results


def _distinct(
    field: Field, coordinates: list[Point], rows: list[list[Scalar]], errors: int
) -> tuple[Elements, Elements, list[Point]]:
    """Return each point once with its values, and apart from them the points with two values."""
    parent = field.parent
    known: dict[Point, list[Scalar]] = {}
    conflicts: dict[Point, None] = {}
    for point, row in zip(coordinates, rows):
        try:
            key = tuple([exact_scalar(x, parent) for x in point])
            with suppress(ZeroDivisionError):
                scalars = [exact_scalar(x, parent) for x in row]
                if known.setdefault(key, scalars) != scalars:
                    conflicts[key] = None
        except (InterpolationError, ZeroDivisionError):
            raise TypeError(
                f"the sample at {point} does not lie in {parent}, which is exact"
            ) from None
    if len(conflicts) > errors:
        raise ConflictingSamples(
            f"the node {named(next(iter(conflicts)))} has two different values: "
            "remove one, or raise max_errors"
        )
    kept = [key for key in known if key not in conflicts]
    if not kept:
        raise ValueError("there is no sample with a value")
    points = field.array([x for key in kept for x in key]).reshape(len(kept), -1)
    values = field.array([x for key in kept for x in known[key]]).reshape(len(kept), len(rows[0]))
    return points, values, list(conflicts)
