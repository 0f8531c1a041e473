"""Random formulas, and plain ways to evaluate and compare them, for tests and the benchmark."""

from math import prod
from random import Random

from flint import fmpq, fmpq_mpoly_ctx
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing

from sage_sparseinterp.algebra.rings import exponent_tuple

LARGE_FIELD = GF(2**127 - 1)


def random_exponents(rng, variables, terms, degree, homogeneous=False):
    """One term has the full degree and the others a uniform one; each is uniform within it."""
    found = set()
    for _ in range(1000 * terms):
        total = degree if homogeneous or not found else rng.randint(0, degree)
        bars = sorted(rng.sample(range(total + variables - 1), variables - 1))
        ends = [-1, *bars, total + variables - 1]
        found.add(tuple(b - a - 1 for a, b in zip(ends, ends[1:])))
        if len(found) == terms:
            break
    return sorted(found)


def random_polynomial(ring, rng, terms, degree, height=10, homogeneous=False):
    exponents = random_exponents(rng, ring.ngens(), terms, degree, homogeneous)
    keys = (
        exponents
        if hasattr(next(iter(ring.gen().dict())), "__len__")
        else [e for (e,) in exponents]
    )
    return ring({key: rng.choice((-1, 1)) * rng.randint(1, height) for key in keys})


def value_at(formula, point):
    """Evaluate a polynomial or a fraction term by term, over the field of the point."""
    field = point[0].parent()
    if formula.parent().is_field():
        return value_at(formula.numerator(), point) / value_at(formula.denominator(), point)
    return sum(
        (
            field(c) * prod(x**e for x, e in zip(point, exponent_tuple(key)) if e)
            for key, c in formula.dict().items()
        ),
        field.zero(),
    )


def box_of(top, bottom=None):
    """Return a plain callable for a polynomial, or a quotient of two."""
    if bottom is None:
        return lambda *point: value_at(top, point)
    return lambda *point: value_at(top, point) / value_at(bottom, point)


def coprime(fraction):
    """Tell whether a fraction over the rationals is in lowest terms, by FLINT's gcd."""
    context = fmpq_mpoly_ctx.get(("x", fraction.parent().ngens()))
    top, bottom = (
        context.from_dict(
            {
                exponent_tuple(key): fmpq(int(c.numerator()), int(c.denominator()))
                for key, c in side.dict().items()
            }
        )
        for side in (fraction.numerator(), fraction.denominator())
    )
    return top.gcd(bottom).is_constant()


def proportional(fraction, top, bottom):
    """Tell whether the fraction is ``top / bottom``; this is quick if they are coprime."""
    found_top, found_bottom = fraction.numerator(), fraction.denominator()
    ratio = found_bottom.coefficients()[0] / bottom.coefficients()[0]
    if found_bottom == ratio * bottom:
        return found_top == ratio * top
    return found_top * bottom == top * found_bottom


def ring_over(field, names):
    """Return a polynomial ring, followed by its variables."""
    ring = PolynomialRing(field, names)
    return ring, *ring.gens()


class Spy:
    """A box that remembers the points it was called at."""

    def __init__(self, box):
        self.box, self.points = box, []

    def __call__(self, *point):
        self.points.append(point)
        return self.box(*point)

    @property
    def primes(self):
        orders = dict.fromkeys(point[0].parent().characteristic() for point in self.points)
        return [int(p) for p in orders if p]


class Liar:
    """A box with wrong values, at points that depend on nothing but the point."""

    def __init__(self, box, rate, spoil):
        self.box, self.rate, self.spoil, self.lies = box, rate, spoil, set()

    def __call__(self, *point):
        rng, value = Random(str(point)), self.box(*point)
        if rng.random() >= self.rate:
            return value
        self.lies.add(point)
        return self.spoil(value, rng)
