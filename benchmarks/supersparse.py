"""Few terms of huge degree."""

from random import Random

from sage_sparseinterp import interpolate_polynomial, sparsest_fraction
from tests.support.huge import CASES, huge_box, is_pair, random_terms, terms_of, tower
from tests.support.processes import isolated

from .measure import Measurement, Table, medians, peak_megabytes, timed, yardstick

SEEDS = 20
# Terms a side, variables, bits of the exponents, and the algorithm.
RANDOM = {
    "4 terms, 10 variables": (4, 10, 30, None),
    "4 terms, 200 bits": (4, 1, 200, None),
    "8 terms": (8, 1, 30, None),
    "10 terms": (10, 1, 30, None),
    "12 terms": (12, 1, 30, None),
    "the paper's, 2 variables": (2, 2, 7, "grigoriev_karpinski_singer"),
}


def run_case(name, seed):
    rng, algorithm = Random(seed), None
    if name == "polynomial, 50 terms":
        top = random_terms(rng, 50, 3, 50)
        result, plain, engine = timed(interpolate_polynomial, huge_box(top), tower(3), seed=seed)
        return plain, engine, terms_of(result) == top
    if name in CASES:
        top, bottom, terms = CASES[name]
    else:
        terms, variables, bits, algorithm = RANDOM[name]
        top, bottom = (random_terms(rng, terms, variables, bits) for _ in range(2))
    ring = tower(len(next(iter(top))))
    pair, plain, engine = timed(
        sparsest_fraction, huge_box(top, bottom), ring, terms, algorithm=algorithm, seed=seed
    )
    return plain, engine, is_pair(pair, top, bottom)


def run_seeds(name):
    unit, runs = yardstick(), [run_case(name, seed) for seed in range(SEEDS)]
    return medians(
        [
            Measurement(plain.probes, engine / unit, 0, peak_megabytes(), right)
            for plain, engine, right in runs
        ]
    )


def run(arguments):
    title = f"Huge degrees: medians of {SEEDS} seeds, times in yardsticks"
    table, right = Table(title, "case", "probes", "engine", "MB", "right"), True
    for name in [*CASES, *RANDOM, "polynomial, 50 terms"]:
        if not arguments.only or any(part in name for part in arguments.only):
            cost = isolated(run_seeds, name)
            table.row(name, cost.probes, cost.engine, round(cost.megabytes), cost.right)
            right &= cost.right
    return right
