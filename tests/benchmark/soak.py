"""Many small random fractions, over every exact field and by every algorithm."""

from collections import Counter
from random import Random

from sage_sparseinterp import InterpolationError, interpolate_polynomial, interpolate_rational

from ..formulas import box_of, random_polynomial
from ..sage_names import GF, QQ, ZZ, NumberField, PolynomialRing
from .measure import isolated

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
    outcomes, seeds = Counter(), range(arguments.first_seed, arguments.first_seed + arguments.count)
    for start in range(0, len(seeds), _BLOCK):
        outcomes += isolated(
            lambda start=start: Counter(map(run_one, seeds[start : start + _BLOCK]))
        )
        print(f"{outcomes.total():,} done, {outcomes['right']:,} right", flush=True)
    for outcome, count in outcomes.most_common():
        print(f"{count:>8,}  {outcome}")
    return not any(outcome.startswith(("CRASH", "WRONG")) for outcome in outcomes)
