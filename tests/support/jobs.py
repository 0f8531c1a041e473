"""Generated jobs of the kinds that users bring, for tests and the benchmark."""

from itertools import product
from math import prod

from sage_sparseinterp import rational_univariate_representation

from .formulas import random_polynomial
from .sage_names import GF, QQ, PolynomialRing, matrix


def box_identities(total):
    """Return the identities of the massive one-loop box, each as {indices: coefficient}."""
    invariant = {(0, 2): "-s", (2, 0): "-s", (1, 3): "-t", (3, 1): "-t"}
    equations = []
    for a in product(range(total + 1), repeat=4):
        for j in range(4 if 0 < sum(a) <= total else 0):
            row = {a: f"d-{sum(a)}"}
            for i in (i for i in range(4) if a[i]):
                up = tuple(k + (n == i) for n, k in enumerate(a))
                across = tuple(k - (n == j) for n, k in enumerate(up))
                row[up] = f"-{a[i]}*(2{invariant.get((i, j), '')})"
                row[across] = f"{row.get(across, '')}-{a[i]}"
            equations.append({f"box[{','.join(map(str, key))}]": c for key, c in row.items()})
    return equations


def random_walk(rng, states):
    """Return the equations of a fair walk that idles at random; the chance to end at the right
    is unknown k for state k, and unknown 0 stands for 1."""
    equations = []
    for k in range(1, states + 1):
        pace = rng.choice(["p", "q/2", "(1-p)*q/3"])
        left = {str(k - 1): f"-{pace}"} if k > 1 else {}
        right = {str(k + 1): f"-{pace}"} if k < states else {"0": f"-{pace}*q"}
        equations.append({str(k): f"{pace}*(1+{1 if k < states else 'q'})", **left, **right})
    return equations


def kira_text(equations):
    return "\n".join("".join(f"{name}*({c})\n" for name, c in row.items()) for row in equations)


def amplitude(rng, variables=4, letters=9, count=14):
    """Return a ring, and the text of a sum of short terms over a few linear denominators."""
    ring, alphabet = PolynomialRing(QQ, variables, "x"), set()
    while len(alphabet) < letters:
        chosen = rng.sample([*ring.gens(), 1], rng.randint(2, 3))
        letter = sum(rng.choice((1, -1)) * x for x in chosen)
        alphabet.add(letter / letter.lc())
    poles = sorted(map(str, alphabet))
    term = lambda: (
        f"({random_polynomial(ring, rng, 2, 2, 9)})"
        + "".join(f"/({pole})^{rng.randint(1, 3)}" for pole in rng.sample(poles, 3))
    )
    return ring, " + ".join(term() for _ in range(count))


def small_fractions(rng, count):
    """Return the text of so many outputs, each with denominators of its own."""
    linear = lambda: "({}*x + {}*y + {}*z + {})".format(*(rng.randint(1, 30) for _ in range(4)))
    return ";".join(f"y*{linear()}/{linear()}/{linear()}" for _ in range(count))


def small_ideal(rng):
    """Return a few short polynomials in two or three variables, with one or two parameters."""
    base = rng.choice([QQ, QQ, QQ, GF(7), GF(32003)])
    parameters = PolynomialRing(base, rng.randint(1, 2), "a")
    order = rng.choice(["lex", "degrevlex", "deglex"])
    ring = PolynomialRing(parameters.fraction_field(), rng.randint(2, 3), "x", order=order)

    def term():
        monomial = prod(rng.choices([*ring.gens(), 1], k=2))
        return (
            random_polynomial(parameters, rng, rng.randint(1, 2), rng.randint(0, 1), 3) * monomial
        )

    count = rng.randint(ring.ngens() - 1, ring.ngens())
    return ring.ideal([sum(term() for _ in range(rng.randint(2, 3))) for _ in range(count)])


def small_pair(rng):
    """Return two polynomials with parameters, and the variable of their resultant."""
    ring = PolynomialRing(rng.choice([QQ, QQ, GF(7), GF(32003)]), rng.randint(2, 4), "x")
    x = rng.choice(ring.gens())
    one = lambda: random_polynomial(ring, rng, 4, rng.randint(1, 4), 5) + x ** rng.randint(1, 5)
    return one(), one(), x


def recurrences(length, count, size=1):
    """Return recurrences of three terms, whose whole table has many middling entries."""
    return [
        {
            f"f[{a + 2},{b}]": f"{a}*m+{b % 5}+1",
            f"f[{a + 1},{b}]": f"s+{b % 7 * size}*m-{a}*d",
            f"f[{a},{b}]": f"d-{b}",
        }
        for a in range(1, length + 1)
        for b in range(1, count + 1)
    ]


def dense_matrix(rng, size, variables, base=QQ):
    """Return a square matrix of random linear entries."""
    ring = PolynomialRing(base, variables, "a")
    entry = lambda i, j: sum(rng.randint(-16, 16) * x for x in (*ring.gens(), ring.one()))
    return matrix(ring, size, size, entry)


def small_system(rng):
    """Return as many random equations as unknowns, at times with multiple solutions."""
    count = rng.randint(1, 3)
    ring = PolynomialRing(QQ, [*"xyz"[:count], "a"])
    equations = [
        random_polynomial(ring, rng, 3, 2) + v ** rng.randint(1, 2) for v in ring.gens()[:-1]
    ]
    return [f ** rng.choice([1, 1, 1, 2]) for f in equations]


def solutions_agree(equations, rng):
    """Hold the representation against Singular's radical, for a random parameter modulo a prime."""
    ring, field = equations[0].parent(), GF(2**29 - 3)
    value, special = field(rng.getrandbits(60)), PolynomialRing(field, ring.ngens() - 1, "v")
    ideal = special.ideal(
        [f.change_ring(field)(*special.gens(), special(value)) for f in equations]
    )
    try:
        f, tops = rational_univariate_representation(equations, [ring.gens()[-1]])
    except ValueError as error:
        return f"dimension {ideal.dimension()}" in str(error)
    if ideal.is_one():
        return f == 1
    number = lambda c: (
        c.numerator().change_ring(field)(value) / c.denominator().change_ring(field)(value)
    )
    at_value = lambda g: field["T"](list(map(number, g.list())))
    roots = field["T"].quotient(at_value(f))
    point = [roots(at_value(top)) / roots(at_value(f).derivative()) for top in tops.values()]
    mixed = sum(rng.getrandbits(60) * x for x in point).charpoly("T")
    solves = not any(
        sum(c * prod(map(pow, point, e)) for e, c in g.dict().items()) for g in ideal.gens()
    )
    return (
        solves and mixed.is_squarefree() and f.degree() == ideal.radical().vector_space_dimension()
    )
