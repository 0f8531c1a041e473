"""A quotient as a product of irreducible polynomials.

Most parts of a quotient are irreducible already, and FLINT may take minutes to find that out of a
long one. So a long part is first restricted to a few lines modulo a prime. The degrees of a true
factor's pieces add up to its degree on every line, so if no degree is such a sum on all of them,
there is no factor.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from random import Random

import numpy as np
from flint import nmod_poly
from sage.arith.misc import gcd
from sage.rings.abc import AlgebraicField_common
from sage.rings.rational_field import QQ
from sage.structure.factorization import Factorization

from ...aliases import FlintPolynomial, Formula, Polynomial, Scalar
from ...kernels.polynomials import Nodes
from ..backends import FlintBackend, best_backend, integer_factors
from ..modular.factoring import modular_factors
from ..modular.reduction import Reductions
from ..renaming import safely
from ..rings import Quotient, Sparse, Target

#: On each line about half of the possible degrees are ruled out, so that many lines mostly decide.
TEST_LINES = 14
# Up to so many terms, FLINT is quicker than the lines. Empirical.
_SHORT = 200
# Beyond this degree, it is quicker too. Empirical.
_MOST_DEGREE = 300
# Two roots of polynomials with short coefficients differ within so many bits, or not at all.
_SEPARATING_BITS = 2000

Factors = tuple[Scalar, list[tuple[Polynomial, int]]]


def proves_irreducible(restrictions: Iterable[FlintPolynomial], degree: int) -> bool:
    """Tell whether these restrictions of a polynomial to lines leave no degree for a factor."""
    if degree <= 1:
        return True
    # Sets of degrees are bit masks. A proper factor may have any from 1 to ``degree - 1``.
    possible = (1 << degree) - 2
    for restriction in restrictions:
        sums = 1
        for piece, power in restriction.factor()[1]:
            for _ in range(power):
                sums |= sums << piece.degree()
        if restriction.degree() == degree:
            possible &= sums
        if not possible:
            return True
    return False


def merged(factors: Iterable[tuple[Polynomial, int]]) -> list[tuple[Polynomial, int]]:
    """Add up the powers of equal factors, which ``Factorization`` does only for neighbours."""
    powers = Counter[Polynomial]()
    for factor, power in factors:
        powers[factor] += power
    return [(factor, power) for factor, power in powers.items() if power]


def _by_sage(whole: Polynomial) -> list[tuple[Polynomial, int]]:
    """Return the factors that Sage finds, in one variable where that serves.

    Over ``QQbar``, its factoring in several variables may not end where that in one does.
    """
    ring = whole.parent()
    if ring.ngens() == 1:
        return list(whole.factor())
    lowest = [min(powers) for powers in zip(*whole.exponents())]
    factors = [(x, power) for x, power in zip(ring.gens(), lowest) if power]
    rest = ring({tuple(np.subtract(key, lowest).tolist()): c for key, c in whole.dict().items()})
    if rest.is_constant():
        return factors
    if not rest.is_univariate():
        return factors + safely(lambda f: list(f.factor()), rest)
    (x,) = rest.variables()
    return factors + [(ring(f(x)), power) for f, power in rest.univariate_polynomial().factor()]


def _refine(polynomial: Polynomial) -> None:
    """Narrow the intervals that Sage keeps for algebraic coefficients.

    It compares two numbers whose intervals overlap in a field of both, which may take hours.
    """
    for coefficient in polynomial.coefficients():
        coefficient.interval_diameter(QQ(2) ** -_SEPARATING_BITS)


class Factorer:
    """Factors the quotients of one run, and each part that they share only once."""

    def __init__(self, target: Target) -> None:
        self._target = target
        self._backend = best_backend(target)
        self._known: dict[Sparse, Factors] = {}

    def __call__(self, quotient: Quotient) -> Formula:
        """Return a ``Factorization`` in the target's polynomials, or their zero."""
        unit, factors = self.factors(quotient)
        if unit:
            return Factorization(factors, unit)
        return self._target.polynomials.zero()

    def factors(self, quotient: Quotient) -> Factors:
        """Return the unit of a quotient, and its irreducible factors with their powers."""
        unit = self._target.field.one()
        factors = list[tuple[Polynomial, int]]()
        for part, power in quotient.powers:
            if part not in self._known:
                self._known[part] = self._of_polynomial(part)
            scale, own = self._known[part]
            unit *= scale**power
            factors += [(factor, k * power) for factor, k in own]
        return unit, merged(factors)

    def _of_polynomial(self, part: Sparse) -> Factors:
        target = self._target
        backend = self._backend
        if not part.degree:
            return target.field(sum(part.coefficients)), []
        whole = target.polynomial(part)
        try:
            if part.degree == 1 or self._is_irreducible(part):
                factors = [(whole, 1)]
            elif isinstance(backend, FlintBackend):
                own = backend.take(whole, whole.parent().one())[0]
                found = integer_factors(own) if target.field is QQ else modular_factors(own)
                factors = [(backend.give(factor), int(power)) for factor, power in found]
            else:
                factors = _by_sage(whole)
        except (NotImplementedError, TypeError, OverflowError):
            raise ValueError(f"Sage cannot factor over {target.field}: leave out form") from None
        factors = [(self._normalised(factor), power) for factor, power in factors]
        if isinstance(target.field, AlgebraicField_common):
            for factor, _ in factors:
                _refine(factor)
        return whole.lc() / target.field.prod(f.lc() ** power for f, power in factors), factors

    def _normalised(self, factor: Polynomial) -> Polynomial:
        """Return the multiple with coprime integers over ``QQ``, or else the monic one."""
        scale = factor.lc()
        if self._target.field is QQ:
            scale = scale.sign() * abs(gcd(factor.coefficients()))
        return factor if scale == 1 else factor * ~scale

    def _is_irreducible(self, part: Sparse) -> bool:
        is_worth_lines = len(part.exponents) > _SHORT and part.degree <= _MOST_DEGREE
        if not (is_worth_lines and self._target.field is QQ):
            return False
        return proves_irreducible(islice(_restrictions(part), 3 * TEST_LINES), part.degree)


def _restrictions(part: Sparse) -> Iterator[FlintPolynomial]:
    """Yield a polynomial over ``QQ`` on random lines modulo one prime."""
    rng = Random(0)
    reduction = Reductions(QQ, rng).fresh()
    field = reduction.field
    nodes = Nodes(field, field.random(rng, part.degree + 1))
    coefficients = reduction.images(part.coefficients)
    while True:
        start, direction = field.random_points(rng, 2, part.exponents.shape[1])
        points = field.on_line(start, direction, nodes.nodes)
        # One point at a time, since the polynomial may have millions of terms.
        values = [
            field.dots(field.monomials(x[None], part.exponents), coefficients) for x in points
        ]
        yield nmod_poly(nodes.interpolate(np.ravel(values)).tolist(), field.p)
