"""Sums of fractions over one denominator, with nothing expanded on the way."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from math import inf

import numpy as np
from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.element import Matrix, Vector, get_coercion_model, parent

from ..algebra.rings import Target, power_terms
from ..algebra.scalars import exact
from ..algebra.towers import Tower
from ..algebra.twins import FlintTwin, best_twin
from ..aliases import Formula, Polynomial, Ring, Unchecked
from ..boxes.expressions import Graph, number_parts, record_graph
from ..boxes.programs import Program, ProgramBox, Recorder
from ..errors import NoValues, plain
from ..formats.files import text_box
from .entries import Entries, has_variables, is_symbolic
from .gcds import gcd_steps
from .jobs import Job, sides_of
from .race import START, TERM, line_degrees, race
from .symbolic.univariate import asked_by_symbol

# Work that the gcds are never given: interpolation refuses an absurd size sooner.
_LONGEST = 3e11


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
    if isinstance(expression, str):
        tower = None if ring is None else Tower(ring, deep=False)
        box: ProgramBox = (
            text_box(expression, tower.names, tower.field) if tower else text_box(expression)
        )
        if box.program.outputs != 1:
            raise ValueError("the string must hold one expression; read_box reads several")
        tower = tower or Tower(box.ring)
        (result,), method = cancelled(job, box, tower.flat, tower.fraction)
        return job.finish(result, method)
    shaped = isinstance(expression, Matrix | Vector)
    terms = (
        expression.list()
        if shaped
        else list(expression)
        if isinstance(expression, list | tuple)
        else [expression]
    )
    terms = [exact(term, QQ) if isinstance(term, Fraction) else term for term in terms]
    if any(isinstance(term, str) for term in terms):
        raise TypeError("a list must hold fractions, not strings: join those with '+'")
    common = get_coercion_model().common_parent(ZZ, *dict.fromkeys(map(parent, terms)))
    if is_symbolic(common) and ring is not None:
        entries: Entries = _InRing(terms, ring)
    elif is_symbolic(common):
        entries = job.entries(terms, common)
    else:
        base = (
            ring or (common if has_variables(common) else PolynomialRing(common, "x"))
        ).fraction_field()
        entries = job.entries(
            [term if parent(term) is base else base(term) for term in terms], base
        )
    recorder, numbers = entries.recorded
    outputs, target = [numbers[k] for k in entries.places.tolist()], entries.target
    box = ProgramBox(
        Program(recorder, outputs if shaped else [recorder.sum(outputs)]), target.polynomials
    )

    def convert(top: Polynomial, bottom: Polynomial) -> Formula:
        entries.confirm_nonzero(bottom)
        return entries.fraction(top, bottom)

    rational = not shaped and getattr(entries, "is_rational", False)
    results, method = cancelled(
        job, box, target, partial(asked_by_symbol, target) if rational else convert
    )
    if not shaped:
        return job.finish(results[0], method)
    base = results[0].parent() if results else entries.fractions
    result = (
        vector(base, results)
        if isinstance(expression, Vector)
        else matrix(base, *expression.dimensions(), results)
    )
    return job.finish(result, method)


class _InRing(Entries):
    """Symbolic expressions that are rational functions of a given ring."""

    def __init__(self, values: Sequence[Formula], ring: Ring) -> None:
        super().__init__([], ring, deep=False)
        self.places, graph, names = (
            np.arange(len(values), dtype=np.int32),
            Graph(),
            self.target.names,
        )
        recorder, symbolic = (
            Recorder(self.target.field),
            next(filter(is_symbolic, map(parent, values))),
        )

        def leaf(number: int) -> int:
            node = graph.nodes[number]
            if node.kind == "symbol":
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

        self.recorded = (
            recorder,
            record_graph(recorder, graph, [graph.add(symbolic(v)) for v in values], leaf),
        )


def cancelled(
    job: Job, box: ProgramBox, target: Target, convert: Callable[[Polynomial, Polynomial], Formula]
) -> tuple[list[Formula], str | None]:
    """Return the box's outputs in lowest terms, and the direct method that gave them, if any."""
    expansion, twin = job.expansion(target), best_twin(target)

    def interpolate(budget: int | None) -> list[Formula]:
        results = job.interpolate(box, target, False, budget)
        return results if expansion else [convert(*sides_of(result)) for result in results]

    probe = TERM + 3 * box.cost + 500 * box.program.outputs

    def ceiling() -> float:
        if (degrees := line_degrees(box, target.variables, job.rng)) is None:
            return inf if target.field.characteristic() else _LONGEST
        terms = sum(power_terms(target.variables + 1, degree) for degree in degrees)
        return min(START + 3 * terms * probe, _LONGEST)

    if not (job.is_free and isinstance(twin, FlintTwin) and box.constants in (QQ, target.field)):
        return interpolate(None), None
    try:
        slow = target.field.characteristic() and target.field.order() < 2**10
        results, direct = race(
            gcd_steps(twin, box), interpolate, probe * (120 if slow else 2), ceiling
        )
    except ZeroDivisionError:
        raise plain(NoValues()) from None
    if not direct:
        return results, None
    return [(expansion.of_fraction if expansion else convert)(*pair) for pair in results], "gcds"
