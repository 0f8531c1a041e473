"""Generated jobs with structure to find: partial fractions, many outputs, many variables."""

from random import Random

from sage_sparseinterp.formats.files import text_box
from tests.support.jobs import amplitude, small_fractions
from tests.support.processes import isolated

from .files import run_box
from .measure import Table, chosen, medians


def partial_fractions(rng):
    ring, text = amplitude(rng, 4, 14, 40)
    return text_box(text, list(ring.variable_names()))


def many_variables(rng, count):
    names = [f"x{k}" for k in range(count)]
    terms = ("*".join([str(rng.randint(1, 99)), *rng.choices(names, k=5)]) for _ in range(40))
    return text_box("+".join(terms), names)


CASES = {
    "partial fractions": partial_fractions,
    "200 small outputs": lambda rng: text_box(small_fractions(rng, 200)),
    "2,000 small outputs": lambda rng: text_box(small_fractions(rng, 2000)),
    "200 variables": lambda rng: many_variables(rng, 200),
    "1,000 variables": lambda rng: many_variables(rng, 1000),
}


def run(arguments):
    title = f"Structure: medians of {arguments.seeds} instances, times in yardsticks"
    table, right = Table(title, "case", "terms", "probes", "engine", "MB", "right"), True
    for name, make in chosen(CASES, arguments):
        one = lambda seed, make=make: run_box(make(Random(seed)), seed)
        cost = medians([isolated(one, seed) for seed in range(arguments.seeds)])
        table.row(name, cost.terms, cost.probes, cost.engine, round(cost.megabytes), cost.right)
        right &= cost.right
    return right
