"""The formulas of a recording field's elements, by the best method."""

from collections.abc import Callable, Sequence

from sage.structure.element import parent

from ..aliases import Formula, Ring, Value
from ..boxes.field import Recorded, RecordingField, recording_field_under
from ..boxes.formulas import Holder
from ..boxes.program_box import ProgramBox
from ..kernels.compiled.graphs import Node
from ..options import AUTO
from ..runtime.collector import uncollected
from .entries import Entries
from .gcds import in_lowest_terms
from .jobs import Job

# A formula stands for an element's steps from now on if those are so many times its terms. A term
# takes about four steps.
_STEPS_A_TERM = 16


def with_results(job: Job, value: Value) -> Value:
    """Return a value of any shape, with its recorded elements as the job asks for them."""
    holder = Holder(value)
    if holder.field is None:
        return value
    results = formulas_for(job, holder.field, holder.elements)
    return holder.filled(results, None if job.options.form else parent(results[0]))


def by_sage(job: Job, method: Callable[[], Value], ring: Ring) -> Value:
    """Return what Sage's own method gives for input over a ring, with the job's report.

    Over a recording field that does not swell, and the result stays there unless it is to have a
    form or be a series.
    """
    if recording_field_under(ring) and (job.options.form or job.options.series):
        return job.finish(with_results(job, method()))
    return job.finish(job.left_to_sage(method))


@uncollected()
def formulas_for(job: Job, field: RecordingField, elements: Sequence[Recorded]) -> list[Formula]:
    """Return the elements as the job asks for them. Each keeps a formula that is multiplied out."""
    entries = Entries([], field.fractions)
    converter = job.results(entries)
    is_kept = converter.is_plain and job.method == AUTO
    waiting = {e._node: e for e in elements if not is_kept or e._node.formula is None}
    results = {}
    if waiting:
        box = ProgramBox(field.program(list(waiting.values())), entries.target.polynomials)
        found = in_lowest_terms(job, box, entries.target)
        results = dict(zip(waiting, map(converter.fraction, found)))
        if converter.is_plain:
            _keep(field, results, box.cost)
    else:
        job.report.method = "kept"
    return [results.get(element._node, element._node.formula) for element in elements]


def _keep(field: RecordingField, formulas: dict[Node, Formula], steps: int) -> None:
    """Keep formulas with their elements, and in the place of their steps if they are shorter."""
    terms = 0
    for node, formula in formulas.items():
        node.formula = formula
        terms += formula.numerator().number_of_terms() + formula.denominator().number_of_terms()
    if _STEPS_A_TERM * terms < steps:
        for formula in formulas.values():
            field(formula)  # An equal value with a shallower step takes the place of the old one.
