"""The linear relations with constant coefficients among the outputs of a box.

The values at random points are the rows of a matrix, whose kernel shrinks until it holds just the
relations. Its echelon basis is the same modulo nearly every prime, and so is lifted like the
coefficients of a formula.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np
from sage.rings.rational_field import QQ

from ..algebra.modular.lifting import RationalLift
from ..algebra.rings import Quotient, Sparse
from ..aliases import Scalar
from ..core.lifting.loop import STAGE, Finished, Prime, lift
from ..core.problem import Problem
from ..errors import Unlucky
from ..kernels.field import Array, Field
from ..probing.access import FiniteAccess, bits_a_point
from ..probing.channels import Channel, ModularChannel
from ..probing.rationals import RationalAccess

# The degree that is assumed, since it is never found; and the bits by which a rank is confirmed.
_DEGREE, _BITS = 100, 12


def relations(problem: Problem) -> list[list[Scalar]]:
    """Return the echelon basis of the relations, checked at fresh points."""
    access = problem.access
    if isinstance(access, RationalAccess):
        channel = access.modular()
        kernels = _kernels(problem, channel, "relations")
        primes = (Prime(access.modular(), problem.rng, problem.faults) for _ in count())
        lifted = lift(problem, _Basis(problem, channel, kernels), primes) if kernels.size else ()
        entries = [c for _, quotient in lifted for c in quotient.powers[0][0].coefficients]
    else:
        extension = access.extension if isinstance(access, FiniteAccess) else None
        own = (
            access.extended(extension)
            if extension and isinstance(access, FiniteAccess)
            else access.direct()
        )
        entries = own.field.elements(_kernels(problem, own, "relations"))
        entries = list(map(extension.descend, entries)) if extension else entries
    with problem.prober.aside("check"):
        checker, _, values, _ = access.examiner().evidence(_DEGREE)
    if entries and not _hold(checker.field, checker.images(entries), values):
        raise Unlucky("the relations fail on fresh probes: the box is not a rational function")
    return [
        entries[k : k + problem.outputs] for k in range(0, len(entries), max(problem.outputs, 1))
    ]


def _kernels(problem: Problem, channel: Channel, stage: str, rank: int = 0) -> Array:
    """Return the echelon basis for each conjugate. ``rank`` is a guess of the values' rank."""
    field, step = channel.field, channel.conjugates
    spare = int(np.ceil(_BITS / max(bits_a_point(field, _DEGREE), 0.5)))
    channel.announce(stage)
    values = channel.draw(problem.rng, rank + spare)[1]
    while len(values) < (rank := len(field.echelon(values[:, ::step])[1])) + spare:
        more = min(max(rank // 4, spare), problem.outputs + spare - len(values))
        values = np.concatenate([values, channel.draw(problem.rng, more)[1]])
    kernels = [field.kernel(values[:, k::step]) for k in range(step)]
    if len(set(map(len, kernels))) > 1:
        raise Unlucky("the rank differs between the conjugates")
    return np.stack([field.echelon(kernel)[0] if len(kernel) else kernel for kernel in kernels])


def _hold(field: Field, images: Array, values: Array) -> bool:
    """``images`` has a row for each conjugate, with the relations one after the other."""
    step = len(images)
    outputs = values.shape[1] // step
    return not any(
        field.dots(values[:, k::step], row.reshape(-1, outputs)).any()
        for k, row in enumerate(images)
    )


class _Basis:
    """The entries of the basis, as a ``Liftable``."""

    def __init__(self, problem: Problem, channel: ModularChannel, kernels: Array) -> None:
        self._problem, self._shape, self.bits = (
            problem,
            kernels.shape,
            channel.reduction.field.p.bit_length(),
        )
        residues = channel.reduction.coordinates(kernels.reshape(len(kernels), -1)).ravel()
        self._lift = RationalLift(residues, channel.reduction.field.p, problem.rng)
        self._lift.search()

    def confirm(self, prime: Prime) -> Iterator[Finished]:
        reduction, known = prime.reduction, self._lift
        images = reduction.embed(known.modulo(prime.field).reshape(-1, reduction.conjugates))
        row = prime.witness
        if _hold(prime.field, images, prime.probes.table[:, row].T):
            rationals = [QQ((a, b)) for a, b in zip(known.numerators, known.denominators)]
            entries, self.bits = reduction.basis.elements(rationals), 0
            yield 0, Quotient(((Sparse(np.zeros((len(entries), 0)), entries), 1),))

    def learn(self, prime: Prime) -> bool:
        rank = self._shape[2] - self._shape[1]
        kernels = _kernels(self._problem, prime.probes.channel, STAGE, rank)
        if kernels.shape != self._shape:
            return False
        residues = prime.reduction.coordinates(kernels.reshape(len(kernels), -1)).ravel()
        self._lift.absorb(residues, prime.field.p, True)
        self._lift.search()
        self.bits = self._lift.modulus.bit_length()
        return True
