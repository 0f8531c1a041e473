"""Many small random fractions, over every exact field and by every algorithm."""

from collections import Counter
from random import Random

from sage_sparseinterp import InterpolationError, interpolate_polynomial, interpolate_rational
from tests.support.formulas import box_of, random_polynomial
from tests.support.processes import isolated
from tests.support.sage_names import GF, QQ, ZZ, NumberField, PolynomialRing

POLYNOMIAL = [None, "newton", "zippel", "zippel_deterministic", "ben_or_tiwari", "racing"]
CALLS = [
    *[(interpolate_rational, {})] * 5,
    *((interpolate_polynomial, {"algorithm": name}) for name in POLYNOMIAL),
    *((interpolate_rational, {"algorithm": name}) for name in ("linear_system", "kaltofen_yang")),
    *(
        (interpolate_rational, {"algorithm": "cuyt_lee", "polynomial_algorithm": name})
        for name in POLYNOMIAL[1:]
    ),
]
# Each with its share of the runs; Sage's own arithmetic is much slower than the kernels.
FIELDS = {
    QQ: 24,
    ZZ: 6,
    GF(2): 1,
    GF(3): 1,
    GF(4, "a"): 1,
    GF(101): 2,
    GF(3137): 20,
    GF(2**16, "a"): 2,
    GF(2**31 - 1): 20,
    GF(2**62 - 57): 6,
    GF(2**127 - 1): 2,
    NumberField(QQ["u"]([-2, 0, 0, 1]), "a"): 3,
    QQ["t"].fraction_field(): 2,
}
_BLOCK = 2000


#: What spoils a polynomial f, given its first and last variable and a constant above 1.
SPOILERS = [
    lambda f, x, y, c: f + abs(x),
    lambda f, x, y, c: f + abs(x * (y + 3 * c)),
    lambda f, x, y, c: f + max(x, 2 * y + c),
    lambda f, x, y, c: f + (x if y > 0 else x + c),
    lambda f, x, y, c: f + (abs(x) > c + 1),
    lambda f, x, y, c: f + (abs(y) < 10**c),
    lambda f, x, y, c: f + (x / c).floor(),
    lambda f, x, y, c: f + x % c,
    lambda f, x, y, c: f + (x + 2 * y) % 2 ** (4 * c),
    lambda f, x, y, c: f + (y % c == 0),
]


def run_spoiled(seed):
    """A box that branches, floors or wraps must be refused."""
    rng = Random(seed)
    ring = PolynomialRing(rng.choice((QQ, ZZ)), rng.randint(1, 3), "x")
    plain = box_of(random_polynomial(ring, rng, rng.randint(1, 3), rng.randint(0, 3), 9))
    spoil, c = rng.choice(SPOILERS), rng.randint(2, 9)
    box = lambda *point: spoil(plain(*point), point[0], point[-1], c)
    function = rng.choice((interpolate_rational, interpolate_polynomial))
    try:
        function(box, ring, seed=seed, modular=rng.choice((None, False)), max_probes=150)
    except InterpolationError:
        return "not rational, and refused"
    except Exception as error:
        return f"CRASH at spoiled seed {seed}: {error!r:.100}"
    return f"WRONG at spoiled seed {seed}"


def run_block(seeds):
    return Counter(map(run_one, seeds)) + Counter(map(run_spoiled, seeds[::5]))


def run_one(seed):
    rng = Random(seed)
    (field,), (function, options) = rng.choices(list(FIELDS), FIELDS.values()), rng.choice(CALLS)
    ring = PolynomialRing(field, rng.randint(1, 3), "x")
    side = lambda: (
        random_polynomial(ring, rng, rng.randint(1, 3), rng.randint(0, 3), 9)
        + rng.randint(0, 1) * field.gen() * ring.gen()
    )
    top, bottom = side(), (side() if function is interpolate_rational else 0) or ring.one()
    if "zippel_deterministic" in options.values():
        options = {**options, "degree_bound": 3, "term_bound": 10}
    try:
        result = function(
            box_of(top, bottom), ring, seed=seed, modular=rng.choice((None, None, False)), **options
        )
    except InterpolationError as error:
        return f"refused over {field}: {str(error).replace(str(field), 'it')[:60]}"
    except Exception as error:
        return f"CRASH at seed {seed}: {error!r:.100}"
    pair = (
        (result.numerator(), result.denominator())
        if function is interpolate_rational
        else (result, 1)
    )
    return "right" if pair[0] * bottom == top * pair[1] else f"WRONG at seed {seed}"


def run(arguments):
    outcomes, seeds = (
        Counter(),
        range(arguments.first_seed, arguments.first_seed + (arguments.count or 100_000)),
    )
    for start in range(0, len(seeds), _BLOCK):
        outcomes += isolated(run_block, seeds[start : start + _BLOCK])
        print(f"{outcomes.total():,} done, {outcomes['right']:,} right", flush=True)
    for outcome, count in outcomes.most_common():
        print(f"{count:>8,}  {outcome}")
    return not any(outcome.startswith(("CRASH", "WRONG")) for outcome in outcomes)
