"""Large sparse systems, from their files to the reduced targets."""

import tempfile
from pathlib import Path
from random import Random

from sage_sparseinterp import read_system
from tests.support.jobs import box_identities, kira_text, random_walk
from tests.support.processes import isolated

from .measure import Table, chosen, peak_megabytes, whole_time


def walk(states):
    def is_right(system, found):
        q = system.ring("q")
        return found == {"700": {"0": 700 * q / (states * q + 1)}}

    return random_walk(Random(0), states), ["700"], is_right


def box(total):
    """The targets are all the integrals of one identity, which their values must satisfy."""
    equations = box_identities(total)
    last = next(row for row in equations if "box[3,2,2,2]" in row and len(row) > 7)

    def is_right(system, found):
        masters = set().union(*found.values())
        terms = lambda master: (system.ring(c) * found[k].get(master, 0) for k, c in last.items())
        return 0 < len(masters) < 16 and not any(sum(terms(master)) for master in masters)

    return equations, list(last), is_right


def run_case(make):
    equations, targets, is_right = make()
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "system.kira")).write_text(kira_text(equations))
        system, reading = whole_time(read_system, path)
    (found, report), solving = whole_time(system.reduce, targets, seed=0, full_output=True)
    megabytes = round(peak_megabytes())
    return len(equations), reading, solving, report.probes, megabytes, is_right(system, found)


def run(arguments):
    cases = {"one-loop box": lambda: box(20), "random walk": lambda: walk(100_000)}
    columns = "equations", "reading", "solving", "probes", "MB", "right"
    table, right = Table("Systems: whole times in yardsticks", "case", *columns), True
    for name, make in chosen(cases, arguments):
        table.row(name, *(row := isolated(run_case, make)))
        right &= row[-1]
    return right
