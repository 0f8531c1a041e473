"""Polynomials over the rationals whose exponents may be too large for one prime to hold.

Along a geometric sequence of points, each term has its own ratio and amplitude. The ratios tell the
terms apart, but give only a weighted sum of the exponents modulo the order of the base. This module
finds them, and ``lifting.py`` reads the exponents from how the amplitudes change with the start of
the sequence.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np
from sage.rings.fast_arith import prime_range

from ...algebra.rings import Quotient, Sparse
from ...aliases import Array, Elements, Exponents, Integers, Scalar
from ...core.degrees import HugeDegree
from ...core.problem import Problem
from ...core.setting import Output, Setting, progression
from ...core.terms import View
from ...errors import NotPolynomial, TooManyPoles, Unlucky
from ...kernels.field import Field
from ...kernels.polynomials import Nodes
from ...probing.channels import Channel
from .classes import Classes, root_of_unity
from .lifting import fresh_channels, lift_terms

# The order of the root of unity lies in this range, where 100 terms collide once in 20 attempts.
_MODULI = 2**16, 2**17
# So many stretches of a sequence are tried for one without a pole.
_STRETCHES = 16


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
    modulus = problem.rng.choice(prime_range(*_MODULI, py_ints=True))
    channels = fresh_channels(problem, modulus)
    channel, _ = next(channels)
    setting = Setting(problem, channel, channel.variables)
    field = channel.field
    weights = np.array([problem.rng.randrange(1, modulus) for _ in setting.anchor])
    root = root_of_unity(field, modulus)
    residue_of = {node: k for k, node in enumerate(field.powers(root, np.arange(modulus)).tolist())}
    step = field.powers(root, weights)
    residues = []
    amplitudes = []
    for column in range(len(first.powers)):
        ratios, own = progression(Output(setting, View(column)), setting, step)
        residues.append(np.array([residue_of.get(x, 0) for x in ratios.nodes.tolist()], np.int64))
        amplitudes.append(own)
    along = _Along(weights, residues, lambda field: root_of_unity(field, modulus))
    along.known[channel, setting.anchor.tobytes()] = np.concatenate(amplitudes)
    channels = fresh_channels(problem, modulus, [(channel, setting.anchor)])
    return _lifted(problem, along, channels, modulus)


class _Along:
    """All outputs' terms along ``start * root ** (weights * j)``, where their weights differ."""

    def __init__(
        self, weights: Integers, residues: list[Integers], root: Callable[[Field], Scalar]
    ) -> None:
        self.weights = weights
        self.residues = residues
        self._root = root
        self.known: dict[tuple[Channel, bytes], Array] = {}

    def __call__(self, channel: Channel, start: Elements) -> Elements:
        if (channel, start.tobytes()) in self.known:
            return self.known[channel, start.tobytes()]
        field = channel.field
        root = self._root(channel.field)
        count = max(map(len, self.residues))
        for first in range(0, _STRETCHES * count, count):
            nodes = field.powers(root, np.arange(first, first + count))
            values, defined = channel.probe(field.on_curve(start, self.weights, nodes))
            if defined.all():
                break
        else:
            raise TooManyPoles
        ratios = [field.powers(root, residues) for residues in self.residues]
        parts = [Nodes(field, own).amplitudes(y) for own, y in zip(ratios, values.T) if len(own)]
        return field.div(np.concatenate(parts), field.raised(np.concatenate(ratios), first))


def _lifted(
    problem: Problem, along: _Along, channels: Iterator[tuple[Channel, Elements]], modulus: int = 1
) -> list[Quotient]:
    ends = np.cumsum([0, *map(len, along.residues)]).tolist()
    one = Sparse(np.zeros((1, len(along.weights)), object), [1])

    def assemble(exponents: Exponents, coefficients: list[Scalar]) -> list[Quotient]:
        parts = [slice(start, stop) for start, stop in pairwise(ends)]
        return [Quotient.of(Sparse(exponents[part], coefficients[part]), one) for part in parts]

    classes = Classes(
        modulus, along.weights, np.concatenate(along.residues), np.zeros(ends[-1], bool)
    )
    found = lift_terms(problem, classes, along, channels, assemble)
    for quotient in found:
        numerator, _ = quotient.powers[0]
        if (numerator.exponents < 0).any():
            raise NotPolynomial
    return found
