"""Sums of fractions over one denominator, with nothing expanded on the way."""

from fractions import Fraction
from functools import reduce
from operator import itemgetter

from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.element import Expression, get_coercion_model, parent

from ..algebra.rings import Target
from ..algebra.scalars import exact
from ..aliases import Formula, Ring, Unchecked
from ..boxes.programs import Program, ProgramBox, Recorder
from ..calls.interpolate import interpolate_rational
from ..formats.files import text_box
from .formulas import is_recordable, record, symbolic_ring


def together(expression: Formula, ring: Ring = None, **options: Unchecked) -> Formula:
    r"""
    Return an expression as one cancelled fraction.

    INPUT:

    - ``expression`` -- a symbolic expression; a string in the :ref:`file-format`; or a list of
      fractions, polynomials or symbolic expressions, which are added
    - ``ring`` -- the polynomial ring of the answer; by default that of the fractions, or the one
      over ``QQ`` in the names that occur
    - ``options`` -- see :ref:`options`

    OUTPUT: an element of the ring's fraction field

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
    """
    options = {**options, "batch": False}
    if isinstance(expression, str):
        box = text_box(expression, None if ring is None else list(Target(ring).names))
        if box.program.outputs != 1:
            raise ValueError("the string must hold one expression; read_box reads several")
        return interpolate_rational(
            ProgramBox(box.program, box.ring, itemgetter(0)), ring, **options
        )
    terms = list(expression) if isinstance(expression, list | tuple) else [expression]
    terms = [exact(term, QQ) if isinstance(term, Fraction) else term for term in terms]
    if any(isinstance(term, str) for term in terms):
        raise TypeError("a list must hold fractions, not strings: join those with '+'")
    target = Target(_ring_of(terms) if ring is None else ring)
    fractions = target.polynomials.fraction_field()
    terms = [term if isinstance(term, Expression) else fractions(term) for term in terms]
    names = {str(v) for term in terms if isinstance(term, Expression) for v in term.variables()}
    if strangers := sorted(names - set(target.names)):
        raise ValueError(f"the expression depends on {', '.join(strangers)}, which the ring lacks")
    if not is_recordable(target) and not all(isinstance(term, Expression) for term in terms):
        terms = [fractions(term) for term in terms]
        total = lambda *point: sum(t.numerator()(*point) / t.denominator()(*point) for t in terms)
        return interpolate_rational(total, target.ring, **options)
    recorder = Recorder()
    program = Program(
        recorder, [reduce(recorder.add, record(recorder, terms, target), recorder.integer(0))]
    )
    return interpolate_rational(
        ProgramBox(program, PolynomialRing(QQ, target.names), itemgetter(0)), target.ring, **options
    )


def _ring_of(terms: list[Ring]) -> Ring:
    common = get_coercion_model().common_parent(ZZ, *dict.fromkeys(map(parent, terms)))
    if isinstance(common(0), Expression):
        return symbolic_ring([common(term) for term in terms])
    return PolynomialRing(QQ, "x") if QQ.has_coerce_map_from(common) else common
