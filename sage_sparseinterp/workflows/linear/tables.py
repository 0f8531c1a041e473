"""The rows of a reduction, group by group, so that a table may be larger than memory.

Each group has its own program, its own probes and its own checkpoint. Its size follows from the
results of the one before, and so not from the machine.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...algebra.forms.terms import parts_of
from ...algebra.rings import Target
from ...aliases import Formula, Ring
from ...boxes.program_box import ProgramBox
from ...runtime.collector import uncollected
from ..entries import Entries
from ..gcds import in_lowest_terms
from ..jobs import Job
from .sparse import SparseSystem

Row = dict[str, Formula]

# Of a table that is too large for one group, the first has this share of the most coefficients.
_FIRST_SHARE = 0.1
# A group should have about so many terms, which with their probes take some 160 MB. Measured.
_TERMS_A_GROUP = 800_000
# Later rows are often larger, so a group has at most so many times the coefficients of the last.
_GROWTH = 3
# The terms of about so many coefficients are counted, and stand for those of the others.
_COUNTED = 1000
# The sizes of so many rows are worked out at a time.
_ROWS_A_LOOK = 4096


class Learnt(NamedTuple):
    #: The unknown of each column, and the column of each unknown.
    order: list[str]
    column: dict[str, int]
    pivots: set[int]
    system: SparseSystem

    def is_free(self, name: str) -> bool:
        return self.column[name] not in self.pivots

    def masters_of(self, targets: list[str]) -> list[str]:
        """Return the free unknowns that these targets need, the simplest first."""
        solved = [self.column[name] for name in targets if not self.is_free(name)]
        needed = {self.column[name] for name in targets if self.is_free(name)}
        for start in range(0, len(solved), _ROWS_A_LOOK):
            needed.update(self.system.supports(solved[start : start + _ROWS_A_LOOK])[1].tolist())
        return [self.order[column] for column in sorted(needed, reverse=True)]

    def sizes(self, targets: list[str]) -> Iterator[int]:
        """Yield how many coefficients have to be found for each target."""
        for start in range(0, len(targets), _ROWS_A_LOOK):
            names = targets[start : start + _ROWS_A_LOOK]
            solved = [self.column[name] for name in names if not self.is_free(name)]
            counts = iter(np.bincount(self.system.supports(solved)[0], minlength=len(solved)))
            yield from (0 if self.is_free(name) else int(next(counts)) for name in names)


def table_rows(
    job: Job, learnt: Learnt, targets: list[str], ring: Ring
) -> Iterator[tuple[str, Row]]:
    """Yield each target with its coefficients, in order."""
    most = job.tuning.most_coefficients
    free = len(learnt.order) - len(learnt.pivots)
    if len(targets) * free <= most:
        yield from _group(job, learnt, targets, ring).items()
        return
    ends = np.cumsum([0, *learnt.sizes(targets)])
    allowed = most if ends[-1] <= most else _FIRST_SHARE * most
    start = 0
    number = 1
    while start < len(targets):
        stop = max(int(np.searchsorted(ends, ends[start] + allowed, "right")) - 1, start + 1)
        with job.part(number, f"rows {start + 1:,} to {stop:,} of {len(targets):,}"):
            rows = _group(job, learnt, targets[start:stop], ring)
        if stop < len(targets):
            coefficients = int(ends[stop] - ends[start])
            fitting = _TERMS_A_GROUP * coefficients / max(_terms(rows), 1)
            allowed = min(fitting or allowed, _GROWTH * allowed, most)
        for name in targets[start:stop]:
            yield name, rows.pop(name)
        start = stop
        number += 1


def _terms(rows: dict[str, Row]) -> int:
    """Return about how many terms the distinct coefficients have."""
    distinct = {id(value): value for row in rows.values() for value in row.values()}
    stride = len(distinct) // _COUNTED + 1
    parts = parts_of(list(distinct.values())[::stride])
    counts = [part.number_of_terms() for part in parts if hasattr(part, "number_of_terms")]
    return stride * sum(counts)


@uncollected()
def _group(job: Job, learnt: Learnt, targets: list[str], ring: Ring) -> dict[str, Row]:
    results = job.results(Entries([], ring))
    one = results.fraction(ring.one())
    table = {name: {name: one} if learnt.is_free(name) else {} for name in targets}
    solved = [name for name in targets if not learnt.is_free(name)]
    # A coefficient is the negative of its entry, and many formulas take long to negate.
    negated = job.tuning.negates_in_program
    pivots = [learnt.column[name] for name in solved]
    program, cells, outputs = learnt.system.echelon(pivots, 0, job.tuning, negated=negated)
    if not cells:
        return table
    found = in_lowest_terms(job, ProgramBox(program, ring), Target(ring), is_table=True)
    values = list(map(results.fraction, found))
    if not negated:
        values = [-value for value in values]
    for (row, master), output in zip(cells, outputs):
        table[solved[row]][learnt.order[master]] = values[output]
    return table
