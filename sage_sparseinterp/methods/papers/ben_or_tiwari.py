"""All the variables at once, from one geometric sequence of points."""

from __future__ import annotations

import numpy as np
from sage.rings.integer_ring import ZZ

from ...algebra.univariate.cauchy import spare_values
from ...core.paths import INCONSISTENT
from ...core.terms import Terms
from ...errors import InterpolationError, Unlucky
from ...kernels.field import Array
from ...kernels.polynomials import Nodes
from ...kernels.recurrence import Recurrence
from ...kernels.roots import split_roots
from .scheme import Evaluate, Setting

#: Without ``term_bound``, the most terms to look for: with compiled arithmetic, and with Sage's.
TERM_LIMIT, GENERIC_TERM_LIMIT = 50_000, 300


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
        raise Unlucky(INCONSISTENT)
    return terms(exponents)


def progression(evaluate: Evaluate, setting: Setting, ratio: Array) -> tuple[Nodes, Array]:
    """Return the ratios and the amplitudes of the values at ``anchor * ratio ** j``."""
    field = setting.field
    limit = setting.options.term_bound or (
        GENERIC_TERM_LIMIT if field.dtype is object else TERM_LIMIT
    )
    recurrence, values = Recurrence(field, spare_values(field, 16)), field.zeros(0)
    while not recurrence.confirmed:
        setting.check_terms(recurrence.length)
        if recurrence.length > limit:
            raise InterpolationError(
                f"no polynomial of at most {limit:,} terms fits the box: it is not a polynomial, "
                "or gives wrong values. If it has more terms, pass term_bound"
            )
        step = max(recurrence.shortfall, len(values) // 64, setting.samples.prober.width)
        points = setting.sequence(setting.anchor, ratio, len(values), len(values) + step)
        values = np.concatenate([values, evaluate(points)])
        recurrence.read(values)
    roots = split_roots(field, recurrence.generator(), setting.rng)
    if roots is None:
        raise Unlucky(INCONSISTENT)
    nodes = Nodes(field, roots)
    return nodes, nodes.amplitudes(values) if len(roots) else roots


def _factored(values: Array, setting: Setting) -> Array:
    """Return the exponents of monomials, given their values at the primes."""
    exponents = np.zeros((len(values), setting.variables), np.int64)
    for row, value in zip(exponents, values):
        if value not in ZZ:
            raise Unlucky(INCONSISTENT)
        row[:] = [ZZ(value).valuation(prime) for prime in setting.primes]
    return exponents
