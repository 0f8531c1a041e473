"""A program run on exact fractions, with a gcd at each step."""

import operator
from collections.abc import Callable

from ..algebra.modular.reduction import is_algebraic, power_basis
from ..algebra.rings import power_terms
from ..algebra.twins import Ratio, Twin
from ..aliases import Pair, Polynomial, Scalar, Value
from ..boxes.programs import (
    ADD,
    CONSTANT,
    INVERT,
    MULTIPLY,
    OUTPUT,
    POWER,
    SUBTRACT,
    VARIABLE,
    ProgramBox,
)
from .race import Steps

_LOW_DEGREE = 100


def ratio_arguments(twin: Twin, box: ProgramBox) -> tuple[list[Ratio], Callable[[Scalar], Ratio]]:
    """Return the point and the maker of constants for a run of the box on fractions."""
    constant = lambda scalar: Ratio(twin, twin.constant(scalar))
    point = [Ratio(twin, twin.variable(k)) for k in range(box.variables)]
    if is_algebraic(box.constants):
        point.insert(0, constant(power_basis(box.constants).generator))
    return point, constant


def gcd_steps(twin: Twin, box: ProgramBox) -> Steps[list[Pair]]:
    """Run the program as ``Program.interpret`` does, but say beforehand what large steps cost."""
    program, size, (point, constant) = box.program, twin.size, ratio_arguments(twin, box)
    memory: list[Value] = [None] * program.registers
    outputs: list[Value] = [None] * program.outputs
    exponents, work = program.exponents.tolist(), 0.0
    for operation, target, first, second, _ in program.steps():
        if operation in (VARIABLE, CONSTANT):
            memory[target] = (
                point[first] if operation == VARIABLE else constant(program.constants[first])
            )
            continue
        a = memory[first]
        if operation == OUTPUT:
            outputs[second] = a
        elif operation == INVERT:
            memory[target] = ~a
        elif operation == POWER:
            terms = [
                min(
                    power_terms(size(side), exponents[second]),
                    power_terms(box.variables + 1, exponents[second] * twin.degree(side)),
                )
                for side in (a.top, a.bottom)
            ]
            work += twin.call + 4 * twin.product * (
                terms[0] * size(a.top) + terms[1] * size(a.bottom)
            ) * (1 + exponents[second] / 30)
        else:
            b = memory[second]
            work += _cost(
                twin,
                size(a.top),
                size(a.bottom),
                size(b.top),
                size(b.bottom),
                operation == MULTIPLY,
            )
            if box.variables > 1:
                crossed = (a.top, b.bottom), (b.top, a.bottom)
                pairs = crossed if operation == MULTIPLY else ((a.bottom, b.bottom),)
                work += sum(_high_degree_cost(twin, *pair) for pair in pairs)
        if work > 10**6:
            yield work
            work = 0
        if operation == POWER:
            memory[target] = a ** exponents[second]
        elif operation in _BINARY:
            memory[target] = _BINARY[operation](a, b)
    yield twin.transfer * sum(size(ratio.top) + size(ratio.bottom) for ratio in outputs) / 4
    return [ratio.sides() for ratio in outputs]


_BINARY = {ADD: operator.add, SUBTRACT: operator.sub, MULTIPLY: operator.mul}


def _cost(twin: Twin, a: int, b: int, c: int, d: int, product: bool) -> float:
    """Return the work of a/b times or plus c/d, from their numbers of terms."""
    pairs = a * c + b * d if product else a * d + b * c + b * d
    gcds = (
        (a + d) * (d > 1) + (b + c) * (b > 1)
        if product
        else ((a + c) / 3 + b + d) * (b > 1 and d > 1)
    )
    # Large products are mostly dense, and then far quicker than their pairs of terms.
    return 6 * twin.call + twin.product * min(pairs, 10 * pairs**0.75) + twin.gcd_cost * gcds / 2


def _high_degree_cost(twin: Twin, f: Polynomial, g: Polynomial) -> float:
    """A gcd of long polynomials fills in all monomials, and its coefficients grow with them."""
    if (terms := min(twin.size(f), twin.size(g))) <= _LOW_DEGREE:
        return 0
    degree = min(twin.degree(f), twin.degree(g), terms)
    return twin.gcd_cost * terms * (degree / _LOW_DEGREE) ** 3
