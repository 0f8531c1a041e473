"""The integration-by-parts identities of a family, as Laporta's algorithm seeds them."""

from collections import defaultdict
from functools import cache
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from .sage_names import GF, QQ, PolynomialRing, matrix


class Family(NamedTuple):
    """Momenta are texts in the loop momenta and the legs, each of which is one letter."""

    legs: str
    #: Twice the product of each two legs.
    invariants: dict
    #: The momentum and the squared mass of each line; then the momenta of the numerators.
    lines: list
    numerators: list
    loops: str = "kl"


FOUR_LEGS = {"p*q": "s", "q*r": "t", "p*r": "-s-t"}
FIVE_LEGS = {"p*q": "a", "q*r": "b", "r*u": "c", "p*r": "e-a-b", "q*u": "f-b-c", "p*u": "b-e-f"}
_LEFT = ["k", "k+p", "k+p+q"]
PENTABOX = Family(
    "pqru",
    FIVE_LEGS,
    [(q, "0") for q in [*_LEFT, "k+p+q+r", "l+p+q+r", "l+p+q+r+u", "l", "k-l"]],
    ["k+p+q+r+u", "l+p", "l+p+q"],
)
MASSIVE_DOUBLE_BOX = Family(
    "pqr",
    FOUR_LEGS,
    [*((q, "m") for q in [*_LEFT, "l+p+q", "l+p+q+r", "l"]), ("k-l", "0")],
    ["k+p+q+r", "l+p"],
)


def _operators(family):
    """Return for each loop momentum k and momentum v: whether they are equal, and for each
    denominator D_i the expansion of v . dD_i/dk in the denominators and 1."""
    texts = [*family.invariants.values(), *(mass for _, mass in family.lines)]
    scales = sorted(set(filter(str.isalpha, "".join(texts))))
    ring = PolynomialRing(QQ, ["d", *scales])
    momenta = PolynomialRing(ring, list(family.loops + family.legs))
    loops = momenta.gens()[: len(family.loops)]
    lines = [*family.lines, *((q, "0") for q in family.numerators)]
    denominators = [momenta(q) ** 2 - ring(mass) for q, mass in lines]
    products = list(dict.fromkeys(k * v for k in loops for v in momenta.gens()))
    known = {momenta(pair): ring(text) / 2 for pair, text in family.invariants.items()}

    def coordinates(scalar):
        fixed = sum(scalar.monomial_coefficient(pair) * value for pair, value in known.items())
        return [*map(scalar.monomial_coefficient, products), fixed + scalar.constant_coefficient()]

    basis = matrix(ring, list(map(coordinates, [*denominators, momenta.one()])))
    inverse = (~basis).change_ring(ring)
    slopes = lambda k, v: matrix(ring, [coordinates(v * D.derivative(k)) for D in denominators])
    return ring, [(k == v, (slopes(k, v) * inverse).dict()) for k in loops for v in momenta.gens()]


def identities(family, dots, rank):
    """Return the identities for seeds with up to so many dots and numerators, in Kira's terms."""
    ring, operators = _operators(family)
    size = len(family.lines) + len(family.numerators)
    multiple, text = cache(lambda n, c: n * c), cache(lambda c: str(c).replace(" ", ""))

    def rows(seed, is_kept):
        for has_divergence, terms in operators:
            row = defaultdict(list, {seed: [ring.gen()] * has_divergence})
            for (i, j), coefficient in terms.items():
                if seed[i]:
                    indices = [*seed, 0]
                    indices[i] += 1
                    indices[j] -= 1
                    row[tuple(indices[:size])].append(multiple(-seed[i], coefficient))
            yield {a: c for a, parts in row.items() if is_kept(a) and (c := sum(parts))}

    sector_of = lambda indices: tuple(int(a > 0) for a in indices)

    def vanishes(corner):
        """A scaleless sector's corner is zero by its own identities."""
        found = list(rows(corner, lambda a: sector_of(a) in (corner, *sectors)))
        others, point = (
            set().union(*found) - {corner},
            [7**k + 1 for k in range(9, 9 + ring.ngens())],
        )
        at = lambda row, a: ring(row.get(a, 0))(*point)
        table = matrix(GF(2**31 - 1), [[at(row, a) for a in [*others, corner]] for row in found])
        return len(others) in table.pivots()

    corners = (
        on + (0,) * len(family.numerators) for on in product((0, 1), repeat=len(family.lines))
    )
    sectors, equations = set(), []
    for corner in sorted(corners, key=sum):
        sectors |= set() if vanishes(corner) else {corner}
    name = cache(lambda a: sector_of(a) in sectors and f"F[{','.join(map(str, a))}]")
    for corner in sorted(sectors):
        places = [[None, *(i for i in range(size) if corner[i] == on)] for on in (1, 0)]
        for up, down in product(*map(combinations_with_replacement, places, (dots, rank))):
            seed = tuple(a + up.count(i) - down.count(i) for i, a in enumerate(corner))
            equations += [{name(a): text(c) for a, c in row.items()} for row in rows(seed, name)]
    return list(filter(None, equations))
