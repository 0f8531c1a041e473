"""Sage's own objects as boxes: polynomials, fractions and symbolic expressions."""

import inspect
import operator
from functools import reduce

from sage.rings.fraction_field import FractionField_generic
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.element import Element, Expression, Matrix, Vector, parent

from ..algebra.rings import POLYNOMIAL_RINGS, Target
from ..aliases import Box, Formula, Ring, Scalar, Value
from ..options import Options
from .programs import Program, ProgramBox, Recorder

_FORMULAS = (*POLYNOMIAL_RINGS, FractionField_generic)


class NotRational(ValueError):
    """A symbolic expression has a part that is not a rational function over the rationals."""


def ring_of(box: Box) -> Ring:
    """Return the ring that a box carries."""
    if isinstance(box, Element):
        if isinstance(_scalar_ring(box), _FORMULAS):
            return _scalar_ring(box)
        if names := _symbolic_arguments(box):
            return PolynomialRing(QQ, names)
    elif hasattr(box, "ring"):
        return box.ring
    raise TypeError("this box does not carry a ring: pass one, such as QQ['x, y']")


def _scalar_ring(box: Box) -> Ring:
    return box.base_ring() if isinstance(box, Vector | Matrix) else box.parent()


def _symbolic_arguments(box: Box) -> list[str]:
    if hasattr(_scalar_ring(box), "arguments"):
        return [str(argument) for argument in _scalar_ring(box).arguments()]
    return [str(variable) for variable in box.variables()] if isinstance(box, Expression) else []


def as_box(box: Box, target: Target, options: Options) -> Box:
    """Check that the box fits the ring, and compile it if it is a formula over the rationals."""
    if isinstance(box, Expression):
        return _symbolic_box(box, target)
    if isinstance(box, Element) or hasattr(box, "ring"):
        try:
            own = Target(ring_of(box))
        except TypeError:
            return box
        _check_count(own.variables, target)
        if isinstance(box, Element) and isinstance(box.parent(), _FORMULAS):
            return _formula_box(box, own, target)
    elif not options.batch:
        _check_signature(box, target)
    return box


def _check_count(count: int, target: Target) -> None:
    if count != target.variables:
        raise ValueError(f"the box has {count} variables, but the ring has {target.variables}")


def _check_signature(box: Box, target: Target) -> None:
    try:
        signature = inspect.signature(box, follow_wrapped=False)
    except (TypeError, ValueError):
        return
    try:
        signature.bind(*target.names)
    except TypeError:
        raise TypeError(
            f"the box must take one argument for each of {', '.join(target.names)}; "
            "if it takes a list of points, pass batch=True"
        ) from None


def _formula_box(formula: Formula, own: Target, target: Target) -> Box:
    if own.field is not QQ or own.is_tower:
        return formula
    recorder = Recorder()
    variables = [recorder.variable(index) for index in range(own.variables)]
    return _scalar_box(recorder, record_formula(recorder, formula, variables), target)


def record_formula(recorder: Recorder, formula: Formula, variables: list[int]) -> int:
    """Record a polynomial or a fraction with rational coefficients."""
    if not isinstance(formula.parent(), FractionField_generic):
        return recorder.polynomial(formula, variables)
    top, bottom = formula.numerator(), formula.denominator()
    return recorder.divide(*(recorder.polynomial(side, variables) for side in (top, bottom)))


def _scalar_box(recorder: Recorder, value: int, target: Target) -> ProgramBox:
    return ProgramBox(
        Program(recorder, [value]), PolynomialRing(QQ, target.names), operator.itemgetter(0)
    )


def _symbolic_box(expression: Formula, target: Target) -> Box:
    """A callable expression takes its arguments in order; any other matches the ring by name."""
    names = list(target.names)
    if hasattr(expression.parent(), "arguments"):
        names = _symbolic_arguments(expression)
        _check_count(len(names), target)
    symbols = {str(symbol): symbol for symbol in expression.variables()}
    if strangers := sorted(set(symbols) - set(names)):
        raise ValueError(f"the box depends on {', '.join(strangers)}, which the ring lacks")
    recorder = Recorder()
    variables = {name: recorder.variable(index) for index, name in enumerate(names)}
    try:
        return _scalar_box(recorder, record_expression(recorder, expression, variables), target)
    except NotRational:
        pass

    def substitute(*point: Scalar) -> Value:
        values = {symbols[name]: x for name, x in zip(names, point) if name in symbols}
        try:
            return expression.subs(values)
        except ValueError as error:
            if "division by zero" in str(error):
                return None
            raise

    return substitute


def record_expression(recorder: Recorder, expression: Formula, variables: dict[str, int]) -> int:
    """Record a symbolic expression as it is written, with nothing expanded."""
    operation = expression.operator()
    if operation is None:
        if expression.is_symbol():
            return variables[str(expression)]
        number = expression.pyobject()
        if isinstance(number, int) or parent(number) in (ZZ, QQ):
            return recorder.rational(QQ(number))
    operands = expression.operands()
    name = getattr(operation, "__name__", "")
    if name in ("add_vararg", "mul_vararg"):
        parts = (record_expression(recorder, operand, variables) for operand in operands)
        return reduce(recorder.add if name == "add_vararg" else recorder.multiply, parts)
    if operation is operator.pow and operands[1].is_numeric() and operands[1] in ZZ:
        base = record_expression(recorder, operands[0], variables)
        return recorder.power(base, int(operands[1]))
    raise NotRational(f"{expression} is not a rational function with rational coefficients")
