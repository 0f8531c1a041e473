"""Trigonometric, hyperbolic and exponential functions as rational ones, so that identities hold.

An argument is a sum of rational multiples of a few *angles*. Each angle gets one variable: its
exponential, its tangent or the tangent of its half, whichever gives the user's functions back.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import NamedTuple

from sage.arith.misc import gcd
from sage.functions.hyperbolic import cosh, sinh, tanh
from sage.functions.log import exp
from sage.functions.trig import cos, sin, tan
from sage.rings.rational_field import QQ

from ...algebra.rings import in_pairs
from ...aliases import Formula, Pair, Polynomial, Scalar
from ...boxes.expressions import Graph, Node, arithmetic_nodes, exponent_of, number_parts
from ...boxes.programs import Recorder

#: For each function, whether it is circular, and its numerator and denominator.
WAVES = {
    "cos": (True, "cos", "1"),
    "sin": (True, "sin", "1"),
    "tan": (True, "sin", "cos"),
    "cot": (True, "cos", "sin"),
    "sec": (True, "1", "cos"),
    "csc": (True, "1", "sin"),
    "cosh": (False, "cos", "1"),
    "sinh": (False, "sin", "1"),
    "tanh": (False, "sin", "cos"),
    "coth": (False, "cos", "sin"),
    "sech": (False, "1", "cos"),
    "csch": (False, "1", "sin"),
    "exp": (False, "exp", "1"),
}
# Higher multiples of an angle would make the degrees explode, so each gets a variable of its own.
_MOST_MULTIPLE = 48
# In a sum of multiples of several angles the terms multiply. Beyond this, the sum is one angle.
_MOST_MIXED_MULTIPLE = 24


# Powers of an exponential are single terms, so they may be so many times higher.
_EXPONENTIAL_MULTIPLE = 20
# An argument is multiplied out only if it has fewer nodes than this, so that it cannot swell.
_MOST_NODES = 40
# Its powers must be below this too.
_HIGHEST_POWER = 5


class Part(NamedTuple):
    """A rational multiple of a node, or of 1, times I if it is ``imaginary``."""

    node: int | None
    imaginary: bool
    multiple: Scalar


def exponent_parts(graph: Graph, node: Node) -> list[Part]:
    """Return the parts of z, where the function is made of exp(z) and exp(-z)."""
    argument = node.operands[0]
    below = [graph.nodes[k] for k in arithmetic_nodes(graph, [argument])]
    highest = max(abs(exponent_of(graph, part) or 0) for part in below)
    if len(below) < _MOST_NODES and highest < _HIGHEST_POWER:
        argument = graph.add(graph.nodes[argument].expression.expand())
    parts = []

    def operands(number: int, kind: str) -> list[int]:
        """Return the terms of a sum or the factors of a product; anything else is just one."""
        return graph.nodes[number].operands if graph.nodes[number].kind == kind else [number]

    for term in operands(argument, "sum"):
        real = QQ.one()
        imaginary = QQ.zero()
        others = []
        for factor in (graph.nodes[k] for k in operands(term, "product")):
            pair = number_parts(factor.expression) if factor.kind == "number" else None
            if pair:
                a, b = pair
                real, imaginary = real * a - imaginary * b, real * b + imaginary * a
            else:
                others.append(factor.expression)
        if WAVES[node.name][0]:
            real, imaginary = -imaginary, real
        angle = graph.add(others[0].mul(*others[1:])) if others else None
        if real:
            parts.append(Part(angle, imaginary=False, multiple=real))
        if imaginary:
            parts.append(Part(angle, imaginary=True, multiple=imaginary))
    multiples = [part.multiple.height() for part in parts if part.node is not None]
    if len(multiples) > 1 and max(multiples) > 2 and prod(multiples) > _MOST_MIXED_MULTIPLE:
        return [Part(argument, WAVES[node.name][0], QQ.one())]
    return parts


@dataclass(eq=False)
class Angle:
    """The parts that are whole multiples of ``unit`` times one node."""

    imaginary: bool
    #: That multiple of the node, as an expression.
    expression: Formula
    unit: Scalar
    #: What its variable is: "exp", "tangent" or "half".
    style: str

    def variable(self) -> Formula:
        """Return what the variable stands for."""
        if self.style == "exp" and self.imaginary:
            return exp(self.expression * self.expression.parent().I())
        if self.style == "exp":
            return exp(self.expression)
        tangent = tan if self.imaginary else tanh
        return tangent(self.expression / 2 if self.style == "half" else self.expression)

    def cosine_and_sine(self) -> tuple[Formula, Formula]:
        cosine, sine = (cos, sin) if self.imaginary else (cosh, sinh)
        return cosine(self.expression), sine(self.expression)

    def record(
        self, recorder: Recorder, variable: int, multiple: Scalar, unit: Callable[[], int]
    ) -> tuple[int, int]:
        """Record the cosine and the sine of a multiple; for a tangent, up to a common factor.

        ``unit`` records the imaginary unit.
        """
        count = int(multiple / self.unit)
        one = recorder.constant(1)
        two = recorder.constant(2)
        if self.style == "exp":
            up = recorder.power(variable, count)
            down = recorder.power(variable, -count)
            below = recorder.multiply(two, unit()) if self.imaginary else two
            cosine = recorder.divide(recorder.add(up, down), two)
            return cosine, recorder.divide(recorder.subtract(up, down), below)
        step = one, variable if count > 0 else recorder.negate(variable)
        if self.style == "half":
            square = recorder.multiply(variable, variable)
            norm = recorder.add(one, square) if self.imaginary else recorder.subtract(one, square)
            cosine, sine = added(recorder, step, step, circular=self.imaginary)
            step = recorder.divide(cosine, norm), recorder.divide(sine, norm)
        return in_pairs(partial(added, recorder, circular=self.imaginary), [step] * abs(count))


def added(
    recorder: Recorder, a: tuple[int, int], b: tuple[int, int], *, circular: bool
) -> tuple[int, int]:
    """Record the cosine and the sine of a sum, or else their hyperbolic kin."""
    times = recorder.multiply
    join = recorder.subtract if circular else recorder.add
    cosine = join(times(a[0], b[0]), times(a[1], b[1]))
    return cosine, recorder.add(times(a[1], b[0]), times(a[0], b[1]))


def angles_of(
    uses: Iterable[tuple[str, Part]], expression: Callable[[int | None], Formula]
) -> dict[Part, Angle]:
    """Return the angle of each part, given the functions in which they occur."""
    groups: dict[tuple[int | None, bool], list[tuple[str, Part]]] = defaultdict(list)
    for name, part in uses:
        groups[part.node, part.imaginary].append((name, part))
    angles: dict[Part, Angle] = {}
    for (node, imaginary), members in groups.items():
        names = {name for name, _ in members}
        sizes = {abs(part.multiple) for _, part in members}
        style = "half"
        if names == {"exp"} or ("exp" in names and not imaginary):
            style = "exp"
        elif names <= {"tan", "cot", "tanh", "coth"}:
            style = "tangent"
        common = gcd(list(sizes))
        most = _MOST_MULTIPLE * _EXPONENTIAL_MULTIPLE if style == "exp" else _MOST_MULTIPLE
        related = max(sizes) <= common * most
        units = {size: common if related else size for size in sizes}
        own = {k: Angle(imaginary, k * expression(node), k, style) for k in units.values()}
        angles |= {part: own[units[abs(part.multiple)]] for _, part in members}
    return angles


def without_half(sides: Pair, tangent: Polynomial, sine: Polynomial, *, circular: bool) -> Pair:
    """Return a fraction in the tangent of a half angle as one in the whole's cosine and sine.

    The variable of the tangent becomes that of the cosine.
    """
    cosine = tangent
    # The tangent t is sine / (1 + cosine), and t^2 is (1 - cosine) / (1 + cosine), up to its sign.
    square_top = 1 - cosine if circular else cosine - 1
    half = (max(side.degree(tangent) for side in sides) + 1) // 2
    powers = [
        sine ** (k % 2) * square_top ** (k // 2) * (1 + cosine) ** (half - (k + 1) // 2)
        for k in range(2 * half + 1)
    ]
    top, bottom = (
        sum(side.coefficient({tangent: k}) * power for k, power in enumerate(powers))
        for side in sides
    )
    return top, bottom
