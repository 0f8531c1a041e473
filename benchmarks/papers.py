"""The exact algorithms beside Figure 1 of Cuyt and Lee (2011), and samples in bulk."""

import random
from statistics import geometric_mean

from sage_sparseinterp import interpolate_rational, interpolate_samples
from sage_sparseinterp.kernels.polynomials import Nodes
from sage_sparseinterp.kernels.word import field_of
from tests.support.fast_box import FractionBox
from tests.support.formulas import proportional, random_polynomial
from tests.support.processes import isolated
from tests.support.sage_names import GF, PolynomialRing

from .measure import Table, measure, medians

# Example: coefficient bound, degrees, variables, terms, prime, and the paper's probes.
FIGURE_1 = {
    1: (10, (3, 3), 2, (6, 6), 503, 85),
    2: (10, (5, 2), 4, (6, 3), 1009, 211),
    3: (20, (2, 4), 6, (2, 5), 120011, 133),
    4: (20, (1, 6), 8, (4, 8), 8009, 659),
    5: (30, (10, 5), 10, (7, 4), 4001, 1471),
    6: (10, (15, 15), 15, (15, 15), 50021, 8191),
    7: (10, (20, 20), 20, (20, 20), 50021, 18281),
    8: (30, (30, 15), 5, (20, 10), 10007, 2071),
    10: (50, (50, 50), 50, (50, 50), 1000003, 330901),
    11: (10, (2, 8), 90, (10, 50), 1000003, 61791),
}


def run_row(row, algorithm, seed):
    height, degrees, variables, terms, p, _ = row
    rng, ring = random.Random(seed), PolynomialRing(GF(p), variables, "x")
    top, bottom = (random_polynomial(ring, rng, *side, height) for side in zip(terms, degrees))
    options = {"algorithm": algorithm, "degree_bound": degrees, "modular": False, "seed": seed}
    result, cost = measure(interpolate_rational, FractionBox(top, bottom), ring, **options)
    cost.right = proportional(result, top, bottom)
    return cost


def run(arguments):
    table = Table(
        f"Figure 1 of Cuyt and Lee: medians of {arguments.seeds} instances, times in yardsticks",
        *("example", "paper", "default", "ratio", "engine", "cuyt_lee", "ratio", "engine", "right"),
    )
    ratios, right = [], True
    for name, row in FIGURE_1.items():
        costs = [
            medians([isolated(run_row, row, algorithm, seed) for seed in range(arguments.seeds)])
            for algorithm in (None, "cuyt_lee")
        ]
        ratios.append([cost.probes / row[-1] for cost in costs])
        cells = [x for cost in costs for x in (cost.probes, cost.probes / row[-1], cost.engine)]
        table.row(str(name), row[-1], *cells, all(cost.right for cost in costs))
        right &= all(cost.right for cost in costs)
    default, named = map(geometric_mean, zip(*ratios))
    print(f"Probes over the paper's, geometric mean: default {default:.3f}, cuyt_lee {named:.3f}")
    return right


def run_bulk(degrees, bounded):
    rng, ring = random.Random(0), GF(2**62 - 57)["x"]
    field = field_of(ring.base_ring())
    nodes = Nodes(field, field.random(rng, 10_000))
    sides = [field.random(rng, degree + 1) for degree in degrees]
    points, values = map(field.elements, (nodes.nodes, field.div(*map(nodes.evaluate, sides))))
    bound = degrees if bounded else None
    result, cost = measure(
        lambda _: interpolate_samples(points, values, ring, degree_bound=bound), None
    )
    cost.right = proportional(
        ring.fraction_field()(result), *(ring(side.tolist()) for side in sides)
    )
    return cost


def run_samples(arguments):
    title = "10,000 samples modulo 2^62 - 57: times in yardsticks"
    table, right = Table(title, "degrees", "time", "MB", "right"), True
    for degrees, bounded in [
        ((9999, 0), 1),
        ((9998, 0), 0),
        ((5000, 4999), 1),
        ((4999, 4999), 0),
        ((10, 9988), 0),
    ]:
        cost = isolated(run_bulk, degrees, bounded)
        table.row(
            f"{degrees}, {'given' if bounded else 'found'}",
            cost.engine,
            round(cost.megabytes),
            cost.right,
        )
        right &= cost.right
    return right
