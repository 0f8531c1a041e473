"""Sums of fractions over one denominator, with nothing expanded on the way.

The sum is recorded as a program, which is cheap to evaluate however large its common denominator
would be. Interpolation then costs what the cancelled result does. A sum that stays small is added
directly, with gcds.
"""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.element import Matrix, Vector, get_coercion_model, parent

from ..algebra.scalars import exact_scalar
from ..algebra.towers import Tower
from ..aliases import Formula, Ring, Unchecked
from ..boxes.expressions import Graph, number_parts, record_graph
from ..boxes.field import recording_field_under
from ..boxes.program_box import ProgramBox
from ..boxes.programs import Program, Recorder
from ..boxes.shapes import as_rows
from ..calls.series import refuse_hidden_variable
from ..formats.files import named_constants, text_box
from .entries import Entries, has_variables, is_symbolic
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
      fractions, polynomials or symbolic expressions, which are added; or a matrix or a vector
    - ``ring`` -- the polynomial ring of the answer; by default that of the fractions, or the one
      over ``QQ`` in the names that occur
    - ``options`` -- see :ref:`options`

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
    is_sum = isinstance(expression, list | tuple)
    if any(recording_field_under(parent(x)) for x in (expression if is_sum else [expression])):
        return job.finish(with_results(job, sum(expression) if is_sum else expression))
    if isinstance(expression, str):
        tower = None if ring is None else Tower(ring, deep=False)
        box: ProgramBox = (
            text_box(expression, tower.names, tower.field, may_extend=False)
            if tower
            else text_box(expression)
        )
        if box.program.outputs != 1:
            raise ValueError("the string must hold one expression; read_box reads several")
        entries = Entries([], ring or box.ring, deep=False)
        converter = job.results(entries)
        if converter.expansion:
            refuse_hidden_variable(box, entries.target, converter.expansion.index)
        (found,) = in_lowest_terms(job, box, entries.target)
        return job.finish(converter.fraction(found))
    shaped = isinstance(expression, Matrix | Vector)
    many = isinstance(expression, list | tuple)
    if shaped:
        terms = expression.list()
    elif many:
        terms = list(expression)
    else:
        terms = [expression]
    terms = [exact_scalar(term, QQ) if isinstance(term, Fraction) else term for term in terms]
    if any(isinstance(term, str) for term in terms):
        raise TypeError("a list must hold fractions, not strings: join those with '+'")
    common = get_coercion_model().common_parent(ZZ, *dict.fromkeys(map(parent, terms)))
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
    program = Program(recorder, outputs if shaped else [recorder.sum(outputs)])
    box = ProgramBox(program, target.polynomials)

    found = in_lowest_terms(job, box, target)
    converter = job.results(entries)
    if is_symbolic(entries.base) and converter.is_plain:
        for result in found:
            entries.confirm_nonzero(sides_of(result)[1])
    if not shaped and converter.is_plain and getattr(entries, "is_rational", False):
        return job.finish(asked_by_symbol(target, *sides_of(found[0])))
    results = list(map(converter.fraction, found))
    if not shaped:
        return job.finish(results[0])
    if not converter.are_scalars:
        return job.finish(
            results if isinstance(expression, Vector) else as_rows(results, expression.dimensions())
        )
    base = results[0].parent() if results else entries.fractions
    if isinstance(expression, Vector):
        result = vector(base, results)
    else:
        result = matrix(base, *expression.dimensions(), results)
    return job.finish(result)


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
            if node.kind == "number" and (parts := number_parts(node.expression)) and not parts[1]:
                return recorder.rational(parts[0])
            try:
                return recorder.scalar(recorder.field(node.expression))
            except (TypeError, ValueError, NotImplementedError):
                raise ValueError(
                    f"{node.expression!s:.80} is not in {self.fractions}: leave out the ring"
                ) from None

        roots = [graph.add(symbolic(value)) for value in values]
        self.recorded = recorder, record_graph(recorder, graph, roots, leaf)
