"""All the variables at once, from one geometric sequence of points."""

import numpy as np
from sage.rings.integer_ring import ZZ

from ...core.setting import Evaluate, Setting, progression
from ...core.terms import Terms
from ...errors import Inconsistent
from ...kernels.field import Array


def ben_or_tiwari(evaluate: Evaluate, degree: int | None, setting: Setting) -> Terms:
    """The algorithm of Ben-Or and Tiwari, with the early termination of Kaltofen and Lee.

    The values at the powers of one point obey a recurrence whose roots are the values of the
    monomials there, and 2t + 1 of them show it. The sequence starts at a random point.

    In characteristic zero that point is (2, 3, 5, ...), as in the paper, and the roots are
    factored. In a finite field it is a Kronecker substitution and they give way to logarithms;
    where one logarithm cannot hold all exponents, each block of variables costs t more probes.
    """
    field, finite = setting.field, setting.logarithms is not None
    encoding = setting.encoding(degree or 1) if finite else None
    # Without a bound, Kronecker's substitution may merge terms for good.
    ratio = encoding.ratio if encoding and not setting.failures else setting.ratio
    nodes, amplitudes = progression(evaluate, setting, ratio)
    starts = lambda exponents: field.monomials(setting.anchor[None], exponents)[0]
    terms = lambda exponents: Terms(exponents, field.div(amplitudes, starts(exponents)))
    if encoding is None or not len(amplitudes):
        return terms(_factored(nodes.nodes, setting))
    if encoding.direct and ratio is encoding.ratio:
        guess = terms(encoding.decode(nodes.nodes).clip(0))
        point = setting.ratio[None]
        if degree is not None or (guess.evaluate(field, point) == evaluate(point)).all():
            return guess

    def changes(marker: Array) -> Array:
        points = setting.sequence(field.mul(setting.anchor, marker), ratio, 0, len(amplitudes))
        return field.div(nodes.amplitudes(evaluate(points)), amplitudes)

    if degree is None:
        assert setting.logarithms is not None
        markers = field.full(setting.variables, setting.generator)
        degree = int(setting.logarithms(changes(markers), setting.logarithms.capacity).max())
    encoding = setting.encoding(degree)
    exponents = np.hstack(
        [encoding.decode(changes(encoding.marker(b)), b) for b in encoding.blocks]
    )
    if exponents.min() < 0 or (field.monomials(ratio[None], exponents)[0] != nodes.nodes).any():
        raise Inconsistent
    return terms(exponents)


def _factored(values: Array, setting: Setting) -> Array:
    """Return the exponents of monomials, given their values at the primes."""
    exponents = np.zeros((len(values), setting.variables), np.int64)
    for row, value in zip(exponents, values):
        if value not in ZZ:
            raise Inconsistent
        row[:] = [ZZ(value).valuation(prime) for prime in setting.primes]
    return exponents
