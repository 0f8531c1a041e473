"""Polynomials over the rationals whose exponents may be too large for one prime to hold."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
from sage.rings.fast_arith import prime_range

from ...algebra.rings import Quotient, Sparse
from ...aliases import Scalar
from ...core.degrees import HugeDegree
from ...core.problem import Problem
from ...core.setting import Output, Setting, progression
from ...core.terms import View
from ...errors import Inconsistent, NotPolynomial, TooManyPoles, Unlucky
from ...kernels.field import Array, Field
from ...kernels.polynomials import Nodes
from ...probing.channels import Channel
from .classes import root_of_unity
from .lifting import agrees, fresh_channels, lift


def supersparse_polynomials(problem: Problem, first: HugeDegree) -> list[Quotient]:
    """Go on from the first curve of the default engine, which has shown a huge degree.

    Most often that curve has told all terms apart, and one prime is enough. Otherwise they are told
    apart by the powers of a root of unity, whose order is the same for every prime.
    """
    problem.prober.stage = "exponents"
    if not problem.failures:
        ones = np.ones(problem.target.variables, np.int64)
        along = _Along(ones, first.powers, lambda _: first.generator)
        along.known[first.channel, first.start.tobytes()] = first.amplitudes
        with suppress(Unlucky):
            return _lifted(problem, along, iter([(first.channel, first.start)]))
    modulus = problem.rng.choice(prime_range(2**16, 2**17, py_ints=True))
    channels = fresh_channels(problem, modulus)
    channel, _ = next(channels)
    setting, field = Setting(problem, channel, channel.variables), channel.field
    weights = np.array([problem.rng.randrange(1, modulus) for _ in setting.anchor])
    root = root_of_unity(field, modulus)
    residue_of = {node: k for k, node in enumerate(field.powers(root, np.arange(modulus)).tolist())}
    found = [
        progression(Output(setting, View(column)), setting, field.powers(root, weights))
        for column in range(len(first.powers))
    ]
    residues = [
        np.array([residue_of.get(node, 0) for node in nodes.nodes.tolist()], np.int64)
        for nodes, _ in found
    ]
    along = _Along(weights, residues, lambda field: root_of_unity(field, modulus))
    along.known[channel, setting.anchor.tobytes()] = np.concatenate(
        [amplitudes for _, amplitudes in found]
    )
    return _lifted(
        problem, along, fresh_channels(problem, modulus, [(channel, setting.anchor)]), modulus
    )


class _Along:
    """All outputs' terms along ``start * root ** (weights * j)``, where their weights differ."""

    def __init__(
        self, weights: Array, residues: list[Array], root: Callable[[Field], Scalar]
    ) -> None:
        self.weights, self.residues, self._root = weights, residues, root
        self.known: dict[tuple[Channel, bytes], Array] = {}

    def __call__(self, channel: Channel, start: Array) -> Array:
        if (channel, start.tobytes()) in self.known:
            return self.known[channel, start.tobytes()]
        field, root, count = channel.field, self._root(channel.field), max(map(len, self.residues))
        for first in range(0, 16 * count, count):
            nodes = field.powers(root, np.arange(first, first + count))
            values, defined = channel.probe(
                field.mul(field.power_table(nodes, self.weights), start)
            )
            if defined.all():
                break
        else:
            raise TooManyPoles
        ratios = [field.powers(root, residues) for residues in self.residues]
        parts = [
            Nodes(field, own).amplitudes(column)
            for own, column in zip(ratios, values.T)
            if len(own)
        ]
        return field.div(np.concatenate(parts), field.raised(np.concatenate(ratios), first))


def _lifted(
    problem: Problem, along: _Along, channels: Iterator[tuple[Channel, Array]], modulus: int = 1
) -> list[Quotient]:
    ends, found = np.cumsum([len(residues) for residues in along.residues]), list[Quotient]()
    one = Sparse(np.zeros((1, len(along.weights)), object), [1])

    def accept(exponents: Array, coefficients: list[Scalar]) -> bool:
        if (
            (exponents @ along.weights.astype(object) - np.concatenate(along.residues)) % modulus
        ).any():
            raise Inconsistent
        parts = (slice(start, end) for start, end in zip([0, *ends], ends))
        found[:] = [
            Quotient(((Sparse(exponents[part], coefficients[part]), 1), (one, -1)))
            for part in parts
        ]
        return agrees(problem, found)

    if (lift(problem, along, channels, accept).exponents < 0).any():
        raise NotPolynomial
    return found
