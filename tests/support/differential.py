"""Random calls over odd rings, shapes and options, held against Sage's arithmetic on numbers.

``trial(seed)`` raises on a wrong answer or a crash. The tests run a few seeds, the benchmark many.
"""

from math import prod
from random import Random

from sage.structure.factorization import Factorization

import sage_sparseinterp as ssi
from sage_sparseinterp.algebra.towers import Tower
from sage_sparseinterp.runtime.collector import uncollected
from tests.support.differential_field import field_trial

from .differential_meanings import FORMS, MEANING_TRIALS, NAMES, round_trip
from .sage_names import (
    GF,
    QQ,
    ZZ,
    LaurentPolynomialRing,
    NumberField,
    PolynomialRing,
    matrix,
    vector,
)


def bases():
    from sage.rings.qqbar import AA, QQbar

    x = QQ["x"].gen()
    finite = [GF(2), GF(7), GF(9, "g"), GF(32003), GF(2**31 + 11), GF(2**61 - 1), GF(2**89 - 1)]
    return [
        QQ,
        QQ,
        QQ,
        QQ,
        ZZ,
        *finite,
        NumberField(x**2 - 5, "a"),
        NumberField(x**3 - 2, "r"),
        AA,
        QQbar,
    ]


def random_ring(rng):
    base, kind = rng.choice(bases()), rng.randrange(8)
    names = rng.sample(NAMES, 3)
    if kind < 3:
        return PolynomialRing(base, names[: rng.randint(1, 3)])
    if kind == 3:
        return PolynomialRing(base, 2, names[:2], order=rng.choice(["lex", "deglex"]))
    inner = PolynomialRing(base, names[0])
    if kind == 4:
        return PolynomialRing(inner, rng.choice(names[:2]))  # perhaps the same name twice
    if kind == 5:
        return PolynomialRing(inner.fraction_field(), names[1])
    if kind == 6 and base.is_field():
        return LaurentPolynomialRing(base, names[0])
    return inner.fraction_field()


def random_element(ring, rng):
    if not _has_variables(ring):
        extra = _irrational(ring) * rng.randint(0, 1)
        return ring(rng.choice([-3, -1, 0, 1, 1, 2, 5, 10**20])) + extra
    if ring.is_field():
        top, bottom = (random_element(ring.ring(), rng) for _ in range(2))
        return ring(top) / ring(bottom or 1)
    low = -1 if "Laurent" in str(type(ring)) else 0
    monomial = lambda: prod(x ** rng.randint(low, 2) for x in ring.gens())
    terms = (
        monomial() * ring(random_element(ring.base_ring(), rng)) for _ in range(rng.randint(0, 2))
    )
    return sum(terms, ring.zero())


def _has_variables(ring):
    return hasattr(ring, "ring") or "olynomialRing" in str(type(ring))


def _irrational(field):
    if "Algebraic" in str(field):
        return field(2).sqrt()
    return field.gen() if field.degree() > 1 else 0


class Point:
    """Evaluates elements of a tower, and results in any form, with no help from the package."""

    def __init__(self, ring, rng):
        tower = Tower(ring)
        self.field = tower.field
        if self.field.characteristic() and self.field.order() < 2**30:
            self.field = self.field.extension(
                30 // (int(self.field.order()).bit_length() - 1) + 1, "z"
            )
        draw = lambda: sum(rng.getrandbits(40) * self.field.gen() ** k for k in range(31))
        number = draw if self.field.characteristic() else lambda: rng.getrandbits(40)
        self.values = [self.field(number()) for _ in tower.names]

    def __call__(self, element, count=None):
        count = len(self.values) if count is None else count
        if isinstance(element, ssi.PartialFractions):
            return sum((self(top) / self(below) for top, below in element), self.field(0))
        if isinstance(element, Factorization):
            return prod((self(f) ** k for f, k in element), start=self(element.unit()))
        ring = getattr(element, "parent", lambda: ZZ)()
        if not _has_variables(ring):
            return self.field(element)
        if ring.is_field():
            return self(element.numerator(), count) / self(element.denominator(), count)
        own = self.values[count - ring.ngens() : count]
        exponents = lambda key: key if hasattr(key, "__len__") else [key]
        terms = (
            self(c, count - len(own)) * prod(x**k for x, k in zip(own, exponents(key)))
            for key, c in element.dict().items()
        )
        return sum(terms, self.field(0))

    def matrix(self, rows, shape):
        return matrix(self.field, *shape, [self(entry) for row in rows for entry in row])


def random_options(rng, ring, forms=True):
    choices = [{}, {}, {"seed": rng.randrange(99)}, {"threads": 1}, {"method": "interpolation"}]
    options = dict(rng.choice(choices))
    if rng.random() < 0.15:
        options["method"] = rng.choice(["minors", "bareiss", "sage", "gcds", "flint"])
    if forms and rng.random() < 0.25:
        options["form"] = rng.choice(["factored", "partial_fractions"])
    if Tower(ring).field is QQ and rng.random() < 0.1:
        options["prime_bits"] = rng.choice([16, 29])
    return options


def random_matrix(ring, rng, height, width):
    density = rng.choice([0.3, 0.7, 1])
    entry = lambda i, j: random_element(ring, rng) if rng.random() < density else 0
    M = matrix(ring, height, width, entry, sparse=rng.random() < 0.3)
    if height > 1 and rng.random() < 0.2:
        M[0] = M[1] * random_element(ring, rng)
    return M


def agree(found, expected):
    """An exact test of algebraic numbers would build the splitting field of all the factors."""
    miss = found - expected
    if "Algebraic" not in str(miss.parent()):
        return miss == 0
    entries = miss.list() if hasattr(miss, "list") else [miss]
    return all(entry.interval_diameter(2.0**-500).contains_zero() for entry in entries)


def square_trial(rng, ring, at):
    size = rng.randint(0, 3)
    M, call = random_matrix(ring, rng, size, size), rng.choice(["det", "inverse", "charpoly"])
    numbers, options = (
        at.matrix(M, M.dimensions()),
        random_options(rng, ring, call != "charpoly" and size),
    )
    if call == "det":
        assert agree(at(ssi.det(M, **options)), numbers.det())
    elif call == "charpoly":
        assert list(map(at, ssi.charpoly(M, "x", **options).list())) == numbers.charpoly().list()
    elif numbers.det():
        assert agree(at.matrix(ssi.inverse(M, **options), M.dimensions()), ~numbers)


def echelon_trial(rng, ring, at):
    M = random_matrix(ring, rng, rng.randint(0, 3), rng.randint(1, 4))
    numbers, options = at.matrix(M, M.dimensions()), random_options(rng, ring)
    if (call := rng.randrange(3)) == 0:
        assert agree(at.matrix(ssi.rref(M, **options), M.dimensions()), numbers.rref())
    elif call == 1:
        kernel = numbers.right_kernel_matrix().rref()
        assert agree(at.matrix(ssi.right_kernel_matrix(M, **options), kernel.dimensions()), kernel)
    else:
        right = M.column(0)
        solution = vector(at.field, map(at, ssi.solve(M, right, **options)))
        assert agree(numbers * solution, numbers.column(0))


def sum_trial(rng, ring, at):
    if "Algebraic" in str(ring) and len(at.values) > 1:
        return square_trial(rng, ring, at)  # Sage's own fractions fail there
    field = ring.fraction_field()
    terms = [
        field(random_element(ring, rng)) / field(random_element(ring, rng) or 1) for _ in range(3)
    ]
    result = ssi.together(terms, **{"form": rng.choice(FORMS), **random_options(rng, ring)})
    assert agree(at(result), sum(map(at, terms)))
    round_trip(result, at, ring)
    return None


def resultant_trial(rng, ring, at):
    line = PolynomialRing(ring, rng.choice("xa"))
    f, g = (line([random_element(ring, rng) for _ in range(rng.randint(1, 3))] + [1]) for _ in "fg")
    numbers = [at.field["x"](list(map(at, h.list()))) for h in (f, g)]
    options = random_options(rng, ring, forms=False)
    if rng.random() < 0.5:
        assert at(ssi.resultant(f, g, **options)) == numbers[0].resultant(numbers[1])
    else:
        assert at(ssi.discriminant(f, **options)) == numbers[0].discriminant()


def symbolic_trial(rng, *_):
    from sage.functions.all import binomial, cos, exp, gamma, log, sin, sqrt
    from sage.rings.complex_mpfr import ComplexField
    from sage.symbolic.ring import SR

    a, b = SR.var("a, b")
    with uncollected():  # Sage raises a SystemError if a PARI object is collected in there
        choices = binomial(a, b)
    atoms = [a, b, a + b, SR(2), sqrt(SR(2)), SR.I(), sqrt(a), sqrt(a**2 + b), sin(a), cos(2 * a)]
    atoms += [exp(b), log(a), gamma(a), gamma(a + 2), choices, 2**a, 2 ** (a + 1), SR(0)]
    entry = lambda *_: rng.choice(atoms) * rng.choice(atoms) + rng.randint(-2, 2)
    M, field = matrix(SR, 2, 2, entry), ComplexField(200)
    point = {a: field(1 + rng.random()), b: field(rng.random())}
    at = lambda e: field(_without_binomials(SR(e), choices, gamma).subs(point))
    numbers = M.apply_map(at, field)
    assert abs(at(ssi.det(M, form=rng.choice([None, "factored"]))) - numbers.det()) < 1e-30
    if abs(numbers.det()) > 1e-20:
        assert max(map(abs, (ssi.inverse(M).apply_map(at, field) * numbers - 1).list())) < 1e-20


def program_trial(rng, *_):
    field_trial(rng.getrandbits(32))


def _without_binomials(expression, binomial, gamma):
    n, k = binomial.operands()
    return expression.subs({binomial: gamma(n + 1) / gamma(k + 1) / gamma(n - k + 1)})


TRIALS = [square_trial] * 4 + [echelon_trial] * 4 + [sum_trial] * 2 + [resultant_trial] * 2
TRIALS += [symbolic_trial, program_trial, *MEANING_TRIALS]
# What the package may refuse, since Sage or that method lacks it for the ring.
REFUSALS = ["does not serve this input", "Sage cannot factor", "form needs", "raise prime_bits"]
# Sage confuses variables and generators of one name, and the check must catch that.
REFUSALS.append("method='sage' fails")


def trial(seed):
    """Return "right" or "refused"."""
    rng = Random(seed)
    ring = random_ring(rng)
    try:
        rng.choice(TRIALS)(rng, ring, Point(ring, rng))
    except (ValueError, ssi.InterpolationError) as error:
        if not any(words in str(error) for words in REFUSALS):
            raise
        return "refused"
    return "right"
