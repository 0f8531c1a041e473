"""Sums of fractions over one denominator, with nothing expanded on the way.

The sum is recorded as a program, which is cheap to evaluate however large its common denominator
would be. Interpolation then costs what the cancelled result does. A sum that stays small is added
directly, with gcds.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.rings.integer_ring import ZZ
from sage.rings.laurent_series_ring_element import LaurentSeries
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.power_series_ring_element import PowerSeries
from sage.rings.rational_field import QQ
from sage.structure.element import Matrix, Vector, get_coercion_model, parent
from sage.structure.factorization import Factorization

from ..algebra.forms.sums import PartialFractions
from ..algebra.forms.terms import SeriesInForm
from ..algebra.scalars import exact_scalar
from ..algebra.towers import Tower
from ..algebra.variables import is_symbolic
from ..aliases import Formula, Ring, Unchecked, Value
from ..boxes.expressions import Graph, number_parts, record_graph
from ..boxes.field import recording_field_under
from ..boxes.formulas import with_formulas
from ..boxes.program_box import ProgramBox
from ..boxes.programs import Program, Recorder
from ..boxes.shapes import Shape, as_rows
from ..calls.series import refuse_hidden_variable
from ..formats.files import named_constants, text_box
from .entries import Entries, has_variables
from .gcds import in_lowest_terms
from .jobs import Job
from .recorded import with_results
from .results import sides_of
from .symbolic.univariate import asked_by_symbol


def together(expression: Formula, ring: Ring = None, **options: Unchecked) -> Formula:
    r"""
    Return an expression as one cancelled fraction.

    INPUT:

    - ``expression`` -- a symbolic expression; a string in the :ref:`file-format`; a list of
      fractions, polynomials or symbolic expressions, which are added; or a matrix, a vector, a
      dictionary or a series, entry by entry. Any of these may hold results in any form
    - ``ring`` -- the polynomial ring of the answer; by default that of the fractions, or the one
      over ``QQ`` in the names that occur
    - ``options`` -- such as ``form``, ``series``, ``method``, ``threads``, ``checkpoint`` and
      ``full_output``; ``help(sage_sparseinterp)`` has them all

    OUTPUT: an element of the ring's fraction field. With no ring, a symbolic matrix or vector, and
    an expression with more than symbols and rationals, come back in ``SR``.

    EXAMPLES::

        sage: from sage_sparseinterp import together
        sage: together("1/(x - y) - 1/(x + y)")
        2*y/(x^2 - y^2)
        sage: R.<n> = QQ[]
        sage: together([1/((n + k)*(n + k + 1)) for k in range(1000)])
        1000/(n^2 + 1000*n)
        sage: a = SR.var("a")
        sage: together((a + 1)^10000/(a + 1)^9998 - a^2, QQ["a"])
        2*a + 1
        sage: together((a^2 + 1)/(a - I) + sin(a)^2 + cos(a)^2)
        a + I + 1
    """
    job = Job(options)
    if isinstance(expression, Mapping | LaurentSeries | PowerSeries):
        return job.finish(_entry_by_entry(job, with_formulas(expression), ring))
    is_sum = isinstance(expression, list | tuple)
    terms = list(expression) if is_sum else [expression]
    if any(recording_field_under(parent(term)) for term in terms):
        return job.finish(with_results(job, sum(terms) if is_sum else expression))
    if isinstance(expression, str):
        return job.finish(_of_text(job, expression, ring))
    if isinstance(expression, Matrix | Vector):
        return job.finish(_of_array(job, expression, ring))
    (result,), _ = _cancelled(job, terms, ring, added=True)
    return job.finish(result)


def _of_text(job: Job, text: str, ring: Ring) -> Formula:
    if ring is None:
        box = text_box(text)
    else:
        tower = Tower(ring, deep=False)
        box = text_box(text, tower.names, tower.field, may_extend=False)
    if box.program.outputs != 1:
        raise ValueError("the string must hold one expression; read_box reads several")
    entries = Entries([], ring or box.ring, deep=False)
    converter = job.results(entries)
    if converter.expansion:
        refuse_hidden_variable(box, entries.target, converter.expansion.index)
    (found,) = in_lowest_terms(job, box, entries.target)
    return converter.fraction(found)


def _of_array(job: Job, array: Value, ring: Ring) -> Value:
    """Return a matrix or a vector with each entry cancelled; lists, if those have a form."""
    results, base = _cancelled(job, array.list(), ring, added=False)
    if isinstance(array, Vector):
        return results if base is None else vector(base, results)
    if base is None:
        return as_rows(results, array.dimensions())
    return matrix(base, *array.dimensions(), results)


def _entry_by_entry(job: Job, value: Value, ring: Ring) -> Value:
    """Return a dictionary or a series with its scalars, and its series' coefficients, cancelled."""
    shape = Shape(None, is_scalar=lambda entry: isinstance(entry, SeriesInForm))
    scalars = shape.flatten(value) or []
    parts = [_coefficients(scalar) for scalar in scalars]
    if job.options.series and any(part is not None for part in parts):
        raise ValueError("a series cannot be expanded again: leave out series")
    flat = []
    for scalar, part in zip(scalars, parts):
        if part is None:
            flat.append(scalar)
        else:
            flat += part.values()
    results, base = _cancelled(job, flat, ring, added=False)
    found = iter(results)
    rebuilt = []
    for scalar, part in zip(scalars, parts):
        if part is None:
            rebuilt.append(next(found))
            continue
        coefficients = SeriesInForm({power: next(found) for power in part}, part.variable)
        is_kept = base is None or isinstance(scalar, SeriesInForm)
        rebuilt.append(coefficients if is_kept else _like_series(scalar, coefficients))
    return shape.build(rebuilt, base)


def _coefficients(scalar: Formula) -> SeriesInForm | None:
    """Return those of a series, and None for any other scalar."""
    if isinstance(scalar, LaurentSeries | PowerSeries):
        return SeriesInForm.of(scalar)
    return scalar if isinstance(scalar, SeriesInForm) else None


def _like_series(series: Formula, coefficients: SeriesInForm) -> Formula:
    ring = series.parent()
    terms = (ring(ring.base_ring()(c)).shift(power) for power, c in coefficients.items())
    return sum(terms, ring.zero()).add_bigoh(series.prec())


def _cancelled(
    job: Job, terms: list[Formula], ring: Ring, *, added: bool
) -> tuple[list[Formula], Ring]:
    """Return some fractions or their sum, and the ring of the results; None if they have a form."""
    terms = [t.value() if isinstance(t, Factorization | PartialFractions) else t for t in terms]
    terms = [exact_scalar(term, QQ) if isinstance(term, Fraction) else term for term in terms]
    if any(isinstance(term, str) for term in terms):
        raise TypeError("a list must hold fractions, not strings: join those with '+'")
    common = get_coercion_model().common_parent(ZZ, *dict.fromkeys(map(parent, terms)))
    entries: Entries
    if is_symbolic(common) and ring is not None:
        entries = _InRing(terms, ring)
    elif is_symbolic(common):
        entries = job.entries(terms, common)
    else:
        base = ring or (common if has_variables(common) else PolynomialRing(common, "x"))
        base = base.fraction_field()
        terms = [term if parent(term) is base else base(term) for term in terms]
        entries = job.entries(terms, base)
    recorder, numbers = entries.recorded
    outputs = [numbers[k] for k in entries.places.tolist()]
    target = entries.target
    program = Program(recorder, [recorder.sum(outputs)] if added else outputs)
    box = ProgramBox(program, target.polynomials)

    found = in_lowest_terms(job, box, target)
    converter = job.results(entries)
    if is_symbolic(entries.base) and converter.is_plain:
        for result in found:
            entries.confirm_nonzero(sides_of(result)[1])
    if added and converter.is_plain and getattr(entries, "is_rational", False):
        return [asked_by_symbol(target, *sides_of(found[0]))], None
    results = list(map(converter.fraction, found))
    if not converter.are_scalars:
        return results, None
    return results, results[0].parent() if results else entries.fractions


class _InRing(Entries):
    """Symbolic expressions that are rational functions of a given ring."""

    def __init__(self, values: Sequence[Formula], ring: Ring) -> None:
        super().__init__([], ring, deep=False)
        self.places = np.arange(len(values), dtype=np.int32)
        graph = Graph()
        names = self.target.names
        recorder = Recorder(self.target.field)
        constants = {k: v for k, v in named_constants(recorder.field).items() if k not in names}
        symbolic = next(filter(is_symbolic, map(parent, values)))

        def leaf(number: int) -> int:
            node = graph.nodes[number]
            if node.kind == "symbol":
                if str(node.expression) in constants:
                    return recorder.scalar(constants[str(node.expression)])
                if str(node.expression) not in names:
                    raise ValueError(
                        f"the expression depends on {node.expression}, which the ring lacks"
                    )
                return recorder.variable(names.index(str(node.expression)))
            parts = number_parts(node.expression) if node.kind == "number" else None
            if parts is not None:
                real, imaginary = parts
                if not imaginary:
                    return recorder.rational(real)
            try:
                return recorder.scalar(recorder.field(node.expression))
            except (TypeError, ValueError, NotImplementedError):
                raise ValueError(
                    f"{node.expression!s:.80} is not in {self.fractions}: leave out the ring"
                ) from None

        roots = [graph.add(symbolic(value)) for value in values]
        self.recorded = recorder, record_graph(recorder, graph, roots, leaf)
