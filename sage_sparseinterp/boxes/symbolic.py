"""Sage's own objects as boxes: polynomials, fractions and symbolic expressions."""

import inspect
import operator
from functools import partial

from sage.rings.fraction_field import FractionField_generic
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.element import Element, Expression, Matrix, Vector

from ..algebra.rings import POLYNOMIAL_RINGS, Target
from ..algebra.towers import Tower
from ..aliases import Box, Formula, Ring, Scalar, Value
from ..options import Options
from .expressions import Graph, is_rational, record_graph
from .program_box import ProgramBox
from .programs import Program, Recorder
from .shapes import Shape

_FORMULAS = (*POLYNOMIAL_RINGS, FractionField_generic)


def ring_of(box: Box) -> Ring:
    """Return the ring that a box carries."""
    if isinstance(box, Element):
        if isinstance(_scalar_ring(box), _FORMULAS):
            return _scalar_ring(box)
        names = _symbolic_arguments(box)
        if names:
            return PolynomialRing(QQ, names)
    elif hasattr(box, "ring"):
        return box.ring
    raise TypeError("this box does not carry a ring: pass one, such as QQ['x, y']")


def _scalar_ring(box: Value) -> Ring:
    if isinstance(box, Vector | Matrix):
        return box.base_ring()
    return box.parent()


def _symbolic_arguments(box: Box) -> list[str]:
    if hasattr(_scalar_ring(box), "arguments"):
        return [str(argument) for argument in _scalar_ring(box).arguments()]
    if isinstance(box, Expression):
        return [str(variable) for variable in box.variables()]
    return []


def as_box(box: Box, target: Target, options: Options) -> Box:
    """Check that the box fits the ring, and compile it if it is a formula."""
    if isinstance(box, Expression):
        return _symbolic_box(box, target)
    if isinstance(box, Element) or hasattr(box, "ring"):
        try:
            own = Tower(ring_of(box), deep=False)
        except TypeError:
            return box
        if isinstance(box, Element) and _is_over_a_tower(own, target):
            own = Tower(own.ring, deep=len(own.names) < target.variables)
            return _formula_box(box, own, target, by_name=set(own.names) <= set(target.names))
        _check_count(len(own.names), target)
        if isinstance(box, Element) and isinstance(box.parent(), _FORMULAS) and own.field is QQ:
            return _formula_box(box, own, target, by_name=False)
    elif not (options.batch or takes(box, target.variables)):
        raise TypeError(
            f"the box must take one argument for each of {', '.join(target.names)}; "
            "if it takes a list of points, pass batch=True"
        )
    return box


def _is_over_a_tower(own: Tower, target: Target) -> bool:
    """Tell whether a formula has several levels, or a field of constants that the target opens."""
    if not own.is_single:
        return True
    return len(Tower(own.ring).names) == target.variables > len(own.names)


def _check_count(count: int, target: Target) -> None:
    if count != target.variables:
        raise ValueError(f"the box has {count} variables, but the ring has {target.variables}")


def takes(box: Box, count: int) -> bool:
    """Tell whether a function may take so many arguments."""
    try:
        signature = inspect.signature(box, follow_wrapped=False)
    except (TypeError, ValueError):
        return True
    try:
        signature.bind(*range(count))
    except TypeError:
        return False
    return True


def _formula_box(formula: Formula, own: Tower, target: Target, *, by_name: bool) -> ProgramBox:
    """Compile a polynomial or a fraction, or a vector or a matrix of them."""
    if by_name:
        places = [target.names.index(name) for name in own.names]
    else:
        _check_count(len(own.names), target)
        places = list(range(target.variables))
    recorder = Recorder(own.field)
    shape = Shape(_scalar_ring(formula))
    variables = list(map(recorder.variable, places))
    entries = shape.flatten(formula) or ()
    numbers = [recorder.quotient(*own.down(entry), variables) for entry in entries]
    ring = PolynomialRing(QQ, target.variables, "v")
    return ProgramBox(Program(recorder, numbers), ring, partial(shape.build, ring=own.field))


def _symbolic_box(expression: Formula, target: Target) -> Box:
    """Return a symbolic expression as a box, compiled if it is rational.

    A callable expression takes its arguments in order. Any other matches the ring by name.
    """
    names = list(target.names)
    if hasattr(expression.parent(), "arguments"):
        names = _symbolic_arguments(expression)
        _check_count(len(names), target)
    graph = Graph()
    root = graph.add(expression)
    symbols = {str(n.expression): n.expression for n in graph.nodes if n.kind == "symbol"}
    strangers = sorted(set(symbols) - set(names))
    if strangers:
        raise ValueError(f"the box depends on {', '.join(strangers)}, which the ring lacks")
    if all(map(partial(is_rational, graph), graph.nodes)):
        recorder = Recorder()

        def leaf(number: int) -> int:
            node = graph.nodes[number]
            if node.kind == "symbol":
                return recorder.variable(names.index(str(node.expression)))
            return recorder.rational(QQ(node.expression.pyobject()))

        outputs = record_graph(recorder, graph, [root], leaf)
        program = Program(recorder, outputs)
        return ProgramBox(program, PolynomialRing(QQ, target.names), operator.itemgetter(0))

    def substitute(*point: Scalar) -> Value:
        values = {symbols[name]: x for name, x in zip(names, point) if name in symbols}
        try:
            return expression.subs(values)
        except ValueError as error:
            if "division by zero" in str(error):
                return None
            raise

    return substitute
