"""Whole tables of reductions, for families of github.com/magv/ibp-benchmark."""

from functools import partial
from random import Random

from tests.support.feynman import Family, identities
from tests.support.formulas import value_at
from tests.support.jobs import box_identities
from tests.support.processes import isolated
from tests.support.sage_names import QQ

from .measure import Table, chosen, peak_megabytes, whole_time
from .speed import system_of

# The identities that are held against the table, at a random point.
CHECKED = 30
_SIDES = [("k", "a"), ("l", "a"), ("k+p", "b"), ("l+p", "b")]
DIAMOND = Family("p", {"p*p": "2"}, [("k-l", "0"), *_SIDES], [])
THREE_LOOP_DIAMOND = Family(
    "p",
    {"p*p": "2"},
    [("k-l", "0"), ("l-n", "0"), ("n", "a"), ("n+p", "b"), *_SIDES],
    ["k-n"],
    loops="kln",
)
CROSSED_BOX = Family(
    "pqr",
    {"p*q": "s", "p*r": "-t", "q*r": "s+t-1"},
    [
        *((momentum, "0") for momentum in ["k", "l", "r-k", "p-l"]),
        ("p+q-r+k", "1"),
        ("p+q-r+k-l", "1"),
        ("p-r+k-l", "b"),
    ],
    ["k-p", "l-r-q"],
)


def every_unknown(make):
    equations = make()
    return equations, set().union(*equations)


def every_seed(family, dots, rank):
    def is_seed(name):
        indices = list(map(int, name[2:-1].split(",")))
        own_dots = sum(index - 1 for index in indices if index > 0)
        own_rank = sum(-index for index in indices if index < 0)
        return own_dots <= dots and own_rank <= rank

    equations = identities(family, dots, rank)
    return equations, set(filter(is_seed, set().union(*equations)))


CASES = {
    "one-loop box": partial(every_unknown, partial(box_identities, 10)),
    "two-loop diamond": partial(every_unknown, partial(identities, DIAMOND, 2, 2)),
    "three-loop diamond": partial(every_seed, THREE_LOOP_DIAMOND, 1, 2),
    "crossed box": partial(every_seed, CROSSED_BOX, 0, 2),
}


def values_at(table, point):
    return {name: {m: value_at(c, point) for m, c in row.items()} for name, row in table.items()}


def holds(equation, values, ring, point):
    """Tell whether an identity is zero once the rows' values are put in."""
    masters = set().union(*(values[name] for name in equation))
    factors = {name: ring(text)(*point) for name, text in equation.items()}
    sums = (sum(c * values[name].get(m, 0) for name, c in factors.items()) for m in masters)
    return not any(sums)


def is_right(table, equations, ring):
    """Hold some identities against the table. Their other unknowns are reduced in d alone."""
    rng = Random(0)
    point = {name: QQ(rng.getrandbits(20)) for name in ring.variable_names()}
    checked = rng.sample([row for row in equations if table.keys() & row], CHECKED)
    names = set().union(*checked)
    scales = {name: value for name, value in point.items() if name != "d"}
    others = system_of(equations, scales).reduce(sorted(names - table.keys()))
    values = values_at(others, [point["d"]])
    coordinates = list(point.values())
    values |= values_at({name: table[name] for name in names & table.keys()}, coordinates)
    return all(holds(row, values, ring, coordinates) for row in checked)


def run_case(make):
    equations, wanted = make()
    system = system_of(equations)
    targets = [name for name in system.unknowns if name in wanted]
    options = {"threads": 1, "full_output": True}
    (table, report), cost = whole_time(system.reduce, targets, **options)
    megabytes = round(peak_megabytes())
    right = is_right(table, equations, system.ring)
    return sum(map(len, table.values())), report.probes, cost, megabytes, right


def run(arguments):
    columns = "coefficients", "probes", "time", "MB", "right"
    table = Table("Whole tables on one thread: whole times in yardsticks", "case", *columns)
    rows = []
    for name, make in chosen(CASES, arguments):
        rows.append(isolated(run_case, make))
        table.row(name, *rows[-1])
    return all(row[-1] for row in rows)
