"""Whole tables of reductions: every seed of a family is a target."""

from functools import partial
from random import Random

from tests.support.feynman import Family, identities
from tests.support.jobs import box_identities
from tests.support.processes import isolated
from tests.support.sage_names import QQ

from .measure import Table, chosen, peak_megabytes, whole_time
from .speed import system_of

# The identities that are held against the table, at a random point.
CHECKED = 30
_SIDES = [("k", "a"), ("l", "a"), ("k+p", "b"), ("l+p", "b")]
DIAMOND = Family("p", {"p*p": "2"}, [("k-l", "0"), *_SIDES], [])
CASES = {
    "one-loop box": partial(box_identities, 10),
    "two-loop diamond": partial(identities, DIAMOND, 2, 2),
}


def holds(equation, table, ring, point):
    """Tell whether an identity is zero once the table is put in."""
    at = lambda f: f.numerator()(*point) / f.denominator()(*point)
    masters = set().union(*(table[name] for name in equation))
    sums = (
        sum(
            ring(c)(*point) * at(table[name][m]) for name, c in equation.items() if m in table[name]
        )
        for m in masters
    )
    return not any(sums)


def run_case(make):
    equations = make()
    system = system_of(equations)
    options = {"threads": 1, "full_output": True}
    (table, report), cost = whole_time(system.reduce, system.unknowns, **options)
    megabytes = round(peak_megabytes())
    rng = Random(0)
    point = [QQ(rng.getrandbits(30)) for _ in system.ring.gens()]
    right = all(holds(row, table, system.ring, point) for row in rng.sample(equations, CHECKED))
    return sum(map(len, table.values())), report.probes, cost, megabytes, right


def run(arguments):
    columns = "coefficients", "probes", "time", "MB", "right"
    table = Table("Whole tables on one thread: whole times in yardsticks", "case", *columns)
    rows = []
    for name, make in chosen(CASES, arguments):
        rows.append(isolated(run_case, make))
        table.row(name, *rows[-1])
    return all(row[-1] for row in rows)
