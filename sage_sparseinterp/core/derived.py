"""A box that is made from the user's: each of its probes takes a line of the user's."""

from collections.abc import Callable
from dataclasses import replace
from random import Random

import numpy as np

from ..algebra.modular.reduction import Reduction
from ..algebra.rings import Target
from ..aliases import Elements
from ..kernels.compiled.fractions import fit_all
from ..kernels.polynomials import Nodes
from ..options import Options
from ..probing.channels import ModularChannel
from ..probing.rationals import RationalAccess
from .ledger import Ledger
from .problem import Problem


class DerivedAccess(RationalAccess):
    """An access with primes of its own. ``make`` gives the derived box modulo one."""

    def __init__(
        self, original: RationalAccess, rng: Random, make: Callable[[Reduction], ModularChannel]
    ) -> None:
        super().__init__(original.prober, rng, original.reductions.bits)
        self._make = make

    def channel(self, reduction: Reduction) -> ModularChannel:
        self._channel = self._make(reduction)
        return self._channel


def derived_problem(
    problem: Problem, access: DerivedAccess, target: Target, options: Options
) -> Problem:
    """Return the run on a derived box, whose results no checkpoint keeps."""
    derived = replace(problem, target=target, options=options, access=access, rng=access.rng)
    derived.ledger = Ledger(problem.prober, keeps=False)
    return derived


def fractions_through(nodes: Nodes, values: Elements) -> tuple[Elements, Elements]:
    """Return numerators and denominators, given the values at the nodes along the last axis."""
    field = nodes.field
    rows = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
    tops = field.dots(rows, nodes.lagrange_basis.T)
    bottoms, _ = fit_all(tops, nodes.vanishing, field.p)
    return tops.reshape(values.shape), bottoms.reshape(values.shape)
