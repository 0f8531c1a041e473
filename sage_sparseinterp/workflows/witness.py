"""A job's own box as the witness of direct methods: it tests their results, and tells degrees."""

from contextlib import suppress
from math import ceil, log2
from random import Random

import numpy as np
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.rational_field import QQ

from ..algebra.backends import Ratio
from ..algebra.modular.primes import random_primes
from ..algebra.modular.reduction import Reductions, has_reductions, is_algebraic
from ..algebra.rings import Target
from ..algebra.univariate.cauchy import fit_fraction
from ..aliases import Box, Degrees, Point, Scalar
from ..boxes.programs import Recorder
from ..kernels.field import Array
from ..kernels.polynomials import Nodes
from ..kernels.word import is_word
from ..probing.access import CONFIDENCE_BITS
from .sampling import Sampler

# The most probes to spend on the degrees.
_LINE_PROBES = 700
# Up to this degree, a value at integers is short enough to be worked out exactly.
_EXACT_DEGREE = 300
# A point of a prime field must tell at least so many bits, or else an extension is quicker.
_LEAST_BITS = 4
# So many poles in a row are no accident.
_POLES = 20


def confirms(box: Box, target: Target, results: list[Ratio], rng: Random) -> bool:
    """Tell whether fractions have the values of a compiled box's outputs, at random points.

    A wrong one of the same degree passes with a chance below ``2^-CONFIDENCE_BITS``.
    """
    sides = {id(side): (r.backend, side) for r in results for side in (r.top, r.bottom)}
    degree = 2 * max((backend.degree(side) for backend, side in sides.values()), default=0) + 2
    field, count = target.field, 1
    if field is QQ and degree <= 2 * _EXACT_DEGREE:
        field, size = GF(next(random_primes(rng)), proof=False), degree << CONFIDENCE_BITS
    elif is_word(field) and (size := int(field.order())) >= degree << _LEAST_BITS:
        count = ceil(CONFIDENCE_BITS / log2(size / degree))
    else:
        size, recorder = 0, Recorder(field)
        variables = list(map(recorder.variable, range(target.variables)))
        numbers = [recorder.polynomial(b.give(side), variables) for b, side in sides.values()]
        sampler = Sampler(recorder, numbers, target.variables, rng)
        count = 1 if sampler.can_pack else 2

    def sample() -> tuple[Point, list[Scalar]]:
        if not size:
            return sampler.elements()
        point = [rng.randrange(size) for _ in range(target.variables)]
        values = [field(backend.at(side, point)) for backend, side in sides.values()]
        return tuple(map(field, point)), values

    for _ in range(_POLES + count):
        with suppress(ZeroDivisionError):
            point, values = sample()
            expected = box(*point[-(target.variables + is_algebraic(box.constants)) :])
            value = dict(zip(sides, values))
            if expected is None or not all(value[id(r.bottom)] for r in results):
                continue
            if [value[id(r.top)] / value[id(r.bottom)] for r in results] != list(expected):
                return False
            if not (count := count - 1):
                return True
    return False


def line_degrees(box: Box, variables: int, rng: Random) -> Degrees | None:
    """Return the degrees of a compiled box's outputs over one denominator, if they are low."""
    if not has_reductions(box.constants):
        return None
    reduction = Reductions(box.constants, rng).fresh()
    field, values = reduction.field, list[Array]()
    start, direction = field.random(rng, 2 * variables).reshape(2, -1)
    nodes, weights = field.zeros(0), None
    while len(nodes) < _LINE_PROBES:
        fresh = field.random(rng, max(len(nodes) // 2, 16))
        points = field.add(field.dots(fresh[:, None], direction[:, None]), start)
        if is_algebraic(box.constants):
            points = np.insert(points, 0, reduction.roots[0], axis=1)
        rows, defined = box.evaluate(field, points)
        if not defined.any():
            return None
        weights = field.random(rng, rows.shape[1])[None] if weights is None else weights
        nodes = np.concatenate([nodes, fresh[defined]])
        values.append(field.dots(rows[defined], weights)[:, 0])
        if fit := fit_fraction(Nodes(field, nodes), np.concatenate(values), 1):
            return max(fit.degrees[0], 0), fit.degrees[1]
    return None
