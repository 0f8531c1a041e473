"""A job's own box as the witness of direct methods: it tests their results, and tells degrees.

The box computes on numbers what a direct method computes on polynomials, by other code. So a result
that has the box's values at a random point is right, but for a small chance. On one random line the
box also shows the degrees of the answer, from which the dispatcher estimates the cost of
interpolation.
"""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from math import ceil, log2
from random import Random, SystemRandom

import numpy as np
from sage.libs.singular.function import singular_function
from sage.rings.polynomial.multi_polynomial_libsingular import MPolynomial_libsingular
from sage.rings.rational_field import QQ

from ..algebra.backends import Backend, FlintBackend, PowerPoints, Ratio
from ..algebra.modular.primes import random_primes
from ..algebra.modular.reduction import Reduction, Reductions, has_reductions, is_algebraic
from ..algebra.rings import Target
from ..algebra.univariate.cauchy import fit_fraction
from ..aliases import Array, Degrees, Elements, Point, Polynomial, Scalar
from ..boxes.compiled import CompiledBox
from ..boxes.programs import Recorder
from ..kernels.polynomials import Nodes
from ..kernels.word import WordField, is_word
from ..runtime.collector import uncollected
from .sampling import Sampler

# The most probes to spend on the degrees.
_LINE_PROBES = 700
# The check over the rationals takes a prime of so many bits, which keeps exact values short.
_CHECK_BITS = 36
# Up to this degree a value at such integers is short, and one point tells enough.
_LOW_DEGREE = 200
# Finding a prime would be a good part of a small job, so a process keeps so many.
_CHECK_FIELDS = 8
# A point of a prime field must tell at least so many bits, or else an extension is quicker.
_LEAST_BITS = 4
# A direct method takes no chances, so the check looks only for a fault in a program. It may then be
# weaker than the engine's, and one point mostly serves, which matters for a long result.
_CONFIDENCE_BITS = 16
# Singular's results of more terms are checked on a random subspace.
_MOST_READ = 10_000
# If the box has poles on so many of those, they are read in full.
_SUBSPACES = 3
# The logarithm of a monomial stays below this, as ``PowerPoints`` needs.
_LOGARITHM_LIMIT = 2**32
# So many poles in a row are no accident.
_POLES = 20


@uncollected()
def confirms(box: CompiledBox, target: Target, results: list[Ratio], rng: Random) -> bool:
    """Tell whether fractions have the values of a compiled box's outputs, at random points.

    A wrong one of the same degree passes with a chance below ``2^-_CONFIDENCE_BITS``. A very long
    polynomial gets the weaker test of ``_on_subspace``.
    """
    sides = {id(side): (r.backend, side) for r in results for side in (r.top, r.bottom)}
    highest = max((backend.degree(side) for backend, side in sides.values()), default=0)
    # A bound on the degree of the difference of two such fractions, with its denominator cleared.
    degree = 2 * highest + 2
    field = target.field
    if results and field is QQ and degree <= _LOW_DEGREE and all(map(_is_in_flint, sides.values())):
        return _confirms_on_integers(box, results, rng)
    # The logarithms of the coordinates are drawn from so many integers.
    size = _LOGARITHM_LIMIT // degree
    if is_word(field):
        size = min(size, int(field.order()) - 1)
    if (has_reductions(field) or is_word(field)) and size >= degree << _LEAST_BITS:
        needed = ceil(_CONFIDENCE_BITS / log2(size / degree))
        # A fraction often has a pole on a whole subspace, so it is always read in full.
        if any(r.backend.degree(r.bottom) for r in results):
            subspaces = 0
        else:
            subspaces = _SUBSPACES
        samples = _in_prime_fields(target, list(sides.values()), size, needed, subspaces, rng)
    else:
        recorder = Recorder(field)
        variables = list(map(recorder.variable, range(target.variables)))
        numbers = [recorder.polynomial(b.give(side), variables) for b, side in sides.values()]
        sampler = Sampler(recorder, numbers, target.variables, rng)
        needed = 1 if sampler.can_pack else 2
        samples = iter(sampler.elements, None)
    for point, values in itertools.islice(samples, _POLES * needed):
        with suppress(ZeroDivisionError):
            if not is_algebraic(box.constants):  # It takes no generator before its variables.
                point = point[-target.variables :]
            expected = box(*point)
            value = dict(zip(sides, values))
            found = [value[id(r.top)] / value[id(r.bottom)] for r in results]
            if expected is not None:
                if found != list(expected):
                    return False
                needed -= 1
                if not needed:
                    return True
    return False


@cache
def _check_field(_: int) -> WordField:
    """Return one of the process's fields for checks, whose primes no input can know."""
    return WordField(next(random_primes(SystemRandom(), _CHECK_BITS)))


def _is_in_flint(side: tuple[Backend, Polynomial]) -> bool:
    return isinstance(side[0], FlintBackend)


def _confirms_on_integers(box: CompiledBox, results: list[Ratio], rng: Random) -> bool:
    """Do the test with Python's integers, whose fixed cost suits a small job."""
    for _ in range(_POLES):
        field = _check_field(rng.randrange(_CHECK_FIELDS))
        point = [rng.randrange(field.p) for _ in range(results[0].backend.target.variables)]
        (expected,), (is_defined,) = box.evaluate(field, np.array([point], np.uint64))
        bottoms = {id(r.bottom): r.bottom for r in results}
        below = {key: int(bottom(*point)) % field.p for key, bottom in bottoms.items()}
        if is_defined and all(below.values()):
            return len(results) == len(expected) and all(
                (int(r.top(*point)) - value * below[id(r.bottom)]) % field.p == 0
                for r, value in zip(results, expected.tolist())
            )
    return False


def _in_prime_fields(
    target: Target,
    sides: list[tuple[Backend, Polynomial]],
    size: int,
    count: int,
    subspaces: int,
    rng: Random,
) -> Iterator[tuple[Point, list[Scalar]]]:
    """Yield points, each coordinate one of ``size`` elements, with the polynomials' values.

    The first ``subspaces`` batches of ``count`` points may have coordinates that are zero.
    """
    for attempt in itertools.count():
        if attempt < subspaces:
            zeros, shorter = _on_subspace(sides, rng)
        else:
            zeros = []
            shorter = sides
        if has_reductions(target.field):
            reduction = Reductions(target.field, rng, _CHECK_BITS).fresh()
            field = reduction.field
            first = reduction.roots[:1] if is_algebraic(target.field) else field.zeros(0)
            images: Callable[..., Elements] = partial(_first_images, reduction)
        else:
            field = WordField(int(target.field.order()))
            images = field.array
            first = field.zeros(0)
        logarithms = np.reshape(rng.choices(range(size), k=count * target.variables), (count, -1))
        at = PowerPoints(field, int(field.parent.multiplicative_generator()), logarithms, images)
        samples = []
        with suppress(ZeroDivisionError):
            table = np.reshape([backend.values(side, at) for backend, side in shorter], (-1, count))
            points = at.points
            points[:, zeros] = 0
            samples = [
                (tuple(field.elements(np.append(first, point))), field.elements(row))
                for point, row in zip(points, table.T)
            ]
        yield from samples


def _first_images(reduction: Reduction, scalars: list[Scalar]) -> Elements:
    return reduction.images(scalars)[0]


def _on_subspace(
    sides: list[tuple[Backend, Polynomial]], rng: Random
) -> tuple[list[int], list[tuple[Backend, Polynomial]]]:
    """Set random variables to zero until Sage's polynomials are short, but not zero; return both.

    Reading a term from Singular costs several times as much as computing it did, and dropping it
    there costs next to nothing. This misses a fault that touches only the dropped terms.
    """
    zeros: list[int] = []
    if not (sides and all(isinstance(side, MPolynomial_libsingular) for _, side in sides)):
        return zeros, sides
    count = sides[0][1].parent().ngens()
    waiting = rng.sample(range(count), count)
    step = count // 4 + 1
    while waiting and sum(backend.size(side) for backend, side in sides) > _MOST_READ:
        jet = singular_function("jet")
        # Singular wants positive weights, so a chosen variable outweighs the whole degree.
        heavy = max(backend.degree(side) for backend, side in sides) + 1
        weights = tuple(heavy if k in waiting[:step] else 1 for k in range(count))
        shorter = []
        for backend, side in sides:
            rest = jet(side, heavy - 1, weights)
            shorter.append((backend, rest))
            if side and not rest:
                if step == 1:  # this variable divides the polynomial, and must stay
                    waiting = waiting[1:]
                step = max(step // 2, 1)
                break
        else:
            zeros = zeros + waiting[:step]
            waiting = waiting[step:]
            sides = shorter
    return zeros, sides


def line_degrees(box: CompiledBox, variables: int, rng: Random) -> Degrees | None:
    """Return the degrees of a compiled box's outputs over one denominator, if they are low."""
    if not has_reductions(box.constants):
        return None
    reduction = Reductions(box.constants, rng).fresh()
    field = reduction.field
    values = list[Array]()
    start, direction = field.random_points(rng, 2, variables)
    nodes = field.zeros(0)
    weights = None
    while len(nodes) < _LINE_PROBES:
        fresh = field.random(rng, max(len(nodes) // 2, 16))
        points = field.on_line(start, direction, fresh)
        if is_algebraic(box.constants):
            points = np.insert(points, 0, reduction.roots[0], axis=1)
        rows, defined = box.evaluate(field, points)
        if not defined.any():
            return None
        if weights is None:
            weights = field.random(rng, rows.shape[1])[None]
        nodes = np.concatenate([nodes, fresh[defined]])
        values.append(field.dots(rows[defined], weights)[:, 0])
        fit = fit_fraction(Nodes(field, nodes), np.concatenate(values), 1)
        if fit:
            return max(fit.degrees[0], 0), fit.degrees[1]
    return None
