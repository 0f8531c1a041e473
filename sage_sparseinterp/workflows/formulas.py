"""A list of Sage's formulas as one function of their variables."""

from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.element import Expression

from ..algebra.rings import Target
from ..aliases import Formula
from ..boxes.programs import Recorder
from ..boxes.symbolic import record_expression, record_formula
from ..kernels.word import is_word


def symbolic_ring(expressions: list[Formula]) -> Formula:
    """Return the polynomial ring in the variables of these expressions, or else in x."""
    names = sorted(
        {str(variable) for expression in expressions for variable in expression.variables()}
    )
    return PolynomialRing(QQ, names or ["x"])


def is_recordable(target: Target) -> bool:
    """Tell whether a program can hold the constants: rationals, or residues modulo one prime."""
    return not target.is_tower and (target.field is QQ or is_word(target.field))


def record(recorder: Recorder, formulas: list[Formula], target: Target) -> list[int]:
    """Record elements of the target's fraction field, or symbolic expressions in its variables."""
    variables = {name: recorder.variable(index) for index, name in enumerate(target.names)}
    known: dict[str, int] = {}
    numbers = []
    for formula in formulas:
        if isinstance(formula, Expression):
            numbers.append(record_expression(recorder, formula, variables))
        else:
            # Sparse systems repeat a few entries, and printing is the one key that all rings give.
            if (key := str(formula)) not in known:
                known[key] = record_formula(recorder, formula, list(variables.values()))
            numbers.append(known[key])
    return numbers
