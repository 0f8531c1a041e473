"""Many fractions with short coefficients, lifted to the rationals at once.

One prime is enough for short coefficients. A kernel scales the residues of each fraction to small
integers, and one probe modulo a fresh prime tests all the fractions together. Those that fail go to
the loop over primes with the residues that they have.
"""

from itertools import count

import numpy as np
from sage.rings.rational_field import QQ

from ....algebra.rings import Sparse
from ....core.lifting.loop import Prime
from ....core.problem import Problem
from ....core.terms import Image, Sides, Solved, Terms
from ....errors import NoValues
from ....kernels.compiled.fractions import short_multiples
from ....kernels.field import Array
from ....probing.channels import Channel
from ....probing.rationals import RationalAccess
from .census import OutputDegrees
from .crowd import Batch

# Coefficients count as short if they leave so many bits of the prime. A false guess only costs its
# output the ordinary loop over primes.
_SPARE_BITS = 10


def results(
    problem: Problem, channel: Channel, census: OutputDegrees, batch: Batch
) -> list[Image | Solved]:
    """Return formulas where a fresh prime confirms them, and images for the rest."""
    if not len(batch.members):
        return []
    residues = batch.terms.coefficients
    integers = residues
    confirmed = np.zeros(len(batch.members), bool)
    if isinstance(problem.access, RationalAccess) and problem.target.field is QQ:
        ends = batch.ends[1::2].copy()
        references = residues[ends - 1].repeat(np.diff(ends, prepend=0))
        ratios = channel.field.div(residues, references)
        integers, confirmed = short_multiples(ratios, ends, channel.field.order, _SPARE_BITS)
        if confirmed.any():
            columns = list(map(channel.box_column, census.columns[batch.members].tolist()))
            prime = Prime(problem.access.modular(), problem.rng, problem.faults)
            confirmed &= _agreement(prime, census, batch, integers, columns)
    return _unpacked(census, batch, integers.tolist(), confirmed.tolist())


def _unpacked(
    census: OutputDegrees, batch: Batch, integers: list[int], confirmed: list[bool]
) -> list[Image | Solved]:
    (exponents, residues) = batch.terms
    ends = [0, *batch.ends.tolist()]
    degrees = np.maximum.reduceat(exponents.sum(axis=1), ends[:-1]).tolist()
    sides = [Sparse(exponents[a:b], integers[a:b], d) for a, b, d in zip(ends, ends[1:], degrees)]
    terms = lambda k: Terms(sides[k].exponents, residues[ends[k] : ends[k + 1]])
    return [
        Solved(view.column, view.quotient(sides[k], sides[k + 1], True))
        if right
        else Image(view, Sides(terms(k), terms(k + 1)))
        for k, view, right in zip(count(0, 2), census.views(batch.members), confirmed)
    ]


def _agreement(
    prime: Prime, census: OutputDegrees, batch: Batch, integers: Array, columns: list[int]
) -> Array:
    field = prime.field
    powers = census.powers[batch.members]
    try:
        point = prime.probes.points(prime.witness)
        values = prime.probes.table[:, prime.witness].T
    except NoValues:
        return np.zeros(len(columns), bool)
    residues = (integers % field.order).astype(np.uint64)
    (sums,) = Terms(batch.terms.exponents, residues).sums(field, point, batch.ends)
    factors = prime.probes.factors_at(census.factors)[prime.witness]
    top, bottom = (
        field.mul(sums[side::2], field.monomials(factors, (sign * powers).clip(0))[0])
        for side, sign in enumerate((1, -1))
    )
    return (bottom != 0) & (top == field.mul(bottom, values[0, columns]))
