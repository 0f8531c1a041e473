"""The linear relations with constant coefficients among the outputs of a box.

The values at random points are the rows of a matrix, whose kernel shrinks until it holds just the
relations. Its echelon basis is the same modulo nearly every prime, and so is lifted like the
coefficients of a formula.
"""

from itertools import count
from math import ceil

import numpy as np

from ..aliases import Elements, Scalar
from ..core.lifting.loop import STAGE, Prime
from ..core.lifting.vectors import lift_vector
from ..core.problem import Problem
from ..errors import Unlucky
from ..kernels.field import Field
from ..probing.access import FiniteAccess, bits_a_point
from ..probing.channels import Channel
from ..probing.rationals import RationalAccess

# The degree that is assumed, since it is never found.
_DEGREE = 100
# A rank is confirmed by so many bits. A false one fails the check, and only costs an attempt.
_BITS = 12
# Even in the smallest field a point is taken to tell so much.
_LEAST_BITS_A_POINT = 0.5


def relations(problem: Problem) -> list[list[Scalar]]:
    """Return the echelon basis of the relations, checked at fresh points."""
    access = problem.access
    if isinstance(access, RationalAccess):
        entries = _lifted(problem, access)
    else:
        extension = None
        own = access.direct()
        if isinstance(access, FiniteAccess) and access.extension:
            extension = access.extension
            own = access.extended(extension)
        entries = own.field.elements(_kernels(problem, own, "relations"))
        if extension:
            entries = list(map(extension.descend, entries))
    with problem.prober.aside("check"):
        checker, _, values, _ = access.examiner().evidence(_DEGREE)
    if entries and not _hold(checker.field, checker.images(entries), values):
        raise Unlucky("the relations fail on fresh probes: the box is not a rational function")
    size = max(problem.outputs, 1)
    return [entries[k : k + size] for k in range(0, len(entries), size)]


def _kernels(problem: Problem, channel: Channel, stage: str, rank: int = 0) -> Elements:
    """Return the echelon basis for each conjugate. ``rank`` is a guess of the values' rank."""
    field = channel.field
    step = channel.conjugates
    spare = ceil(_BITS / max(bits_a_point(field, _DEGREE), _LEAST_BITS_A_POINT))
    channel.announce(stage)
    values = channel.draw(problem.rng, rank + spare)[1]
    while True:
        _, pivots = field.echelon(values[:, ::step])
        rank = len(pivots)
        if len(values) >= rank + spare:
            break
        more = min(max(rank // 4, spare), problem.outputs + spare - len(values))
        values = np.concatenate([values, channel.draw(problem.rng, more)[1]])
    kernels = [field.kernel(values[:, k::step]) for k in range(step)]
    if len(set(map(len, kernels))) > 1:
        raise Unlucky("the rank differs between the conjugates")
    return np.stack([field.echelon(kernel)[0] if len(kernel) else kernel for kernel in kernels])


def _hold(field: Field, images: Elements, values: Elements) -> bool:
    """Tell whether the relations hold at all these values.

    ``images`` has a row for each conjugate, with the relations one after the other.
    """
    step = len(images)
    outputs = values.shape[1] // step
    sums = (field.dots(values[:, k::step], images[k].reshape(-1, outputs)) for k in range(step))
    return not any(own.any() for own in sums)


def _lifted(problem: Problem, access: RationalAccess) -> list[Scalar]:
    """Return the entries of the basis over the rationals or a number field."""
    primes = (Prime(access.modular(), problem.rng, problem.faults) for _ in count())
    first = next(primes)
    known = _kernels(problem, first.probes.channel, "relations")
    if not known.size:
        return []
    conjugates, relations, outputs = known.shape

    def residues(prime: Prime) -> Elements | None:
        channel = prime.probes.channel
        rank = outputs - relations
        own = known if prime is first else _kernels(problem, channel, STAGE, rank)
        if own.shape != known.shape:
            return None
        return prime.reduction.coordinates(own.reshape(conjugates, -1)).ravel()

    def holds(prime: Prime, guess: Elements) -> bool:
        images = prime.reduction.embed(guess.reshape(-1, conjugates))
        row = prime.witness
        return _hold(prime.field, images, prime.probes.table[:, row].T)

    coordinates = lift_vector(problem, first, primes, residues, holds, problem.rng)
    return first.reduction.basis.elements(coordinates)
