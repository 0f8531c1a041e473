"""All the variables at once, from one geometric sequence of points.

At the j-th power of a point, each monomial takes the j-th power of its value there. So the values
of a polynomial with t terms are a sum of t geometric sequences. Berlekamp-Massey finds their
recurrence, its roots tell the monomials, and a transposed Vandermonde system gives the
coefficients. The probes depend on the terms, and not on the degree.
"""

from math import comb

import numpy as np
from sage.rings.integer_ring import ZZ

from ...aliases import Array, Elements, Exponents, Scalar
from ...core.setting import Evaluate, Setting, progression
from ...core.terms import Terms, monomials_up_to
from ...errors import Inconsistent

# The most monomials whose values are listed.
_MOST_LISTED = 10**5


def ben_or_tiwari(evaluate: Evaluate, degree: int | None, setting: Setting) -> Terms:
    """The algorithm of Ben-Or and Tiwari, with the early termination of Kaltofen and Lee.

    The values at the powers of one point obey a recurrence whose roots are the values of the
    monomials there, and 2t + 1 of them show it. The sequence starts at a random point.

    In characteristic zero that point is (2, 3, 5, ...), as in the paper, and the roots are
    factored. In a finite field it is a Kronecker substitution and they give way to logarithms;
    where one logarithm cannot hold all exponents, each block of variables costs t more probes.
    With ``base_point``, the sequence is just its powers, from (1, ..., 1) on.
    """
    field = setting.field
    finite = setting.logarithms is not None
    if setting.base_point is not None:
        return _at_base_point(evaluate, degree, setting, setting.base_point)
    encoding = setting.encoding(degree or 1) if finite else None
    # Without a bound, Kronecker's substitution may merge terms for good.
    if encoding and not setting.failures:
        ratio = encoding.ratio
    else:
        ratio = setting.ratio
    nodes, amplitudes = progression(evaluate, setting, ratio)

    def terms(exponents: Exponents) -> Terms:
        starts = field.monomials(setting.anchor[None], exponents)[0]
        return Terms(exponents, field.div(amplitudes, starts))

    if encoding is None or not len(amplitudes):
        return terms(_factored(nodes.nodes, setting))
    if encoding.direct and ratio is encoding.ratio:
        guess = terms(encoding.decode(nodes.nodes).clip(0))
        point = setting.ratio[None]
        if degree is not None or (guess.evaluate(field, point) == evaluate(point)).all():
            return guess

    def changes(marker: Elements) -> Elements:
        points = setting.sequence(field.mul(setting.anchor, marker), ratio, 0, len(amplitudes))
        return field.div(nodes.amplitudes(evaluate(points)), amplitudes)

    if degree is None:
        assert setting.logarithms is not None
        markers = field.full(setting.variables, setting.generator)
        degree = int(setting.logarithms(changes(markers), setting.logarithms.capacity).max())
    encoding = setting.encoding(degree)
    blocks = [encoding.decode(changes(encoding.marker(b)), b) for b in encoding.blocks]
    exponents = np.hstack(blocks)
    if exponents.min() < 0 or (field.monomials(ratio[None], exponents)[0] != nodes.nodes).any():
        raise Inconsistent
    return terms(exponents)


def _at_base_point(
    evaluate: Evaluate, degree: int | None, setting: Setting, point: Elements
) -> Terms:
    """Return the terms from the powers of the user's point.

    Each root is looked up among the values of the monomials, or else factored as an integer.
    """
    field = setting.field
    variables = setting.variables
    setting.anchor = field.full(variables, field.one)
    nodes, amplitudes = progression(evaluate, setting, point)
    roots = nodes.nodes.tolist()
    listed = degree or 1
    known = dict[Scalar, Array]()
    while comb(listed + variables, listed) <= _MOST_LISTED and not known.keys() >= set(roots):
        exponents = monomials_up_to(variables, listed)
        exponents = exponents[(exponents <= setting.most).all(axis=1)]
        values = field.monomials(point[None], exponents)[0].tolist()
        known = dict(zip(values, exponents)) | known
        listed = 2 * listed if degree is None else _MOST_LISTED
    rows = [known[root] if root in known else _divided_out(root, point.tolist()) for root in roots]
    return Terms(np.array(rows, np.int64).reshape(-1, variables), amplitudes)


def _divided_out(value: Scalar, point: list[Scalar]) -> list[int]:
    """Return how often each integer of the point divides the value."""
    if not (value and value in ZZ and all(x in ZZ and abs(ZZ(x)) > 1 for x in point)):
        raise Inconsistent
    return [ZZ(value).valuation(ZZ(x)) for x in point]


def _factored(values: Elements, setting: Setting) -> Exponents:
    """Return the exponents of monomials, given their values at the primes."""
    rows = [_divided_out(value, setting.primes.tolist()) for value in values]
    return np.array(rows, np.int64).reshape(-1, setting.variables)
