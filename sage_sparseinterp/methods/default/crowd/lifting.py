"""Many fractions with short coefficients, lifted to the rationals at once.

One prime is enough for short coefficients. A kernel scales the residues of each fraction to small
integers, and one probe modulo a fresh prime tests all the fractions together. Those that fail go to
the loop over primes with the residues that they have.
"""

import numpy as np
from sage.rings.rational_field import QQ

from ....algebra.rings import Sparse
from ....aliases import Integers, Mask
from ....core.lifting.loop import Prime
from ....core.problem import Problem
from ....core.terms import DENOMINATOR, NUMERATOR, Image, Sides, Solved, Terms
from ....errors import NoValues
from ....kernels.compiled.fractions import short_multiples
from ....probing.channels import Channel
from ....probing.rationals import RationalAccess
from .census import OutputDegrees
from .crowd import Harvest

# Coefficients count as short if they leave so many bits of the prime. A false guess only costs its
# output the ordinary loop over primes.
_SPARE_BITS = 10


def results(
    problem: Problem, channel: Channel, census: OutputDegrees, harvest: Harvest
) -> list[Image | Solved]:
    """Return formulas where a fresh prime confirms them, and images for the rest."""
    if not len(harvest.members):
        return []
    residues = harvest.terms.coefficients
    integers = residues
    confirmed = np.zeros(len(harvest.members), bool)
    if isinstance(problem.access, RationalAccess) and problem.target.field is QQ:
        ends = harvest.ends[1::2].copy()
        scales = channel.field.inv(residues[ends - 1]).repeat(np.diff(ends, prepend=0))
        ratios = channel.field.mul(residues, scales)
        integers, confirmed = short_multiples(ratios, ends, channel.field.p, _SPARE_BITS)
        if confirmed.any():
            columns = list(map(channel.box_column, census.columns[harvest.members].tolist()))
            prime = Prime(problem.access.modular(), problem.rng, problem.faults)
            confirmed &= _agreement(prime, census, harvest, integers, columns)
    return _unpacked(census, harvest, integers.tolist(), confirmed.tolist())


def _unpacked(
    census: OutputDegrees, harvest: Harvest, integers: list[int], confirmed: list[bool]
) -> list[Image | Solved]:
    exponents, residues = harvest.terms
    ends = [0, *harvest.ends.tolist()]
    degrees = np.maximum.reduceat(exponents.sum(axis=1), ends[:-1]).tolist()
    found: list[Image | Solved] = []
    for index, view in enumerate(census.views(harvest.members)):
        start, middle, stop = ends[2 * index : 2 * index + 3]
        above = slice(start, middle)
        below = slice(middle, stop)
        if confirmed[index]:
            top = Sparse(exponents[above], integers[above], degrees[2 * index])
            bottom = Sparse(exponents[below], integers[below], degrees[2 * index + 1])
            found.append(Solved(view.column, view.quotient(top, bottom, primitive=True)))
        else:
            sides = (Terms(exponents[side], residues[side]) for side in (above, below))
            found.append(Image(view, Sides(*sides)))
    return found


def _agreement(
    prime: Prime, census: OutputDegrees, harvest: Harvest, integers: Integers, columns: list[int]
) -> Mask:
    """Tell for each fraction whether it has the box's value at the prime's witness."""
    field = prime.field
    powers = census.powers[harvest.members]
    try:
        point = prime.probes.points(prime.witness)
        values = prime.probes.table[:, prime.witness].T
    except NoValues:
        return np.zeros(len(columns), bool)
    residues = (integers % field.p).astype(np.uint64)
    (sums,) = Terms(harvest.terms.exponents, residues).sums(field, point, harvest.ends)
    factors = prime.probes.factors_at(census.factors)[prime.witness]
    top = field.mul(sums[NUMERATOR::2], field.monomials(factors, powers.clip(0))[0])
    bottom = field.mul(sums[DENOMINATOR::2], field.monomials(factors, (-powers).clip(0))[0])
    return (bottom != 0) & (top == field.mul(bottom, values[0, columns]))
