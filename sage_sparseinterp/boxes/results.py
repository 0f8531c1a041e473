"""A result as a program, in the form that it has."""

from collections.abc import Mapping
from functools import partial, reduce

from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.element import Element, Expression, get_coercion_model, parent
from sage.structure.factorization import Factorization

from ..algebra.constants import Constants
from ..algebra.forms.sums import PartialFractions
from ..algebra.forms.terms import Multiplicands, terms_of
from ..algebra.rings import exponent_tuple, in_pairs
from ..algebra.towers import Tower
from ..algebra.variables import (
    Variables,
    expressions_in,
    is_over_symbols,
    unused_name,
)
from ..aliases import Formula, Ring, Scalar, Value
from .algebraic import algebraic_values
from .expressions import Graph, arithmetic_nodes, is_rational, record_graph
from .program_box import ProgramBox
from .programs import Program, Recorder
from .shapes import Shape


def is_result(value: Value) -> bool:
    kinds = Element | Factorization | PartialFractions | list | tuple | Mapping
    return isinstance(value, kinds) and not hasattr(parent(value), "arguments")


class _Recording:
    """Records polynomials, numbers and symbolic expressions, each in its own variables."""

    def __init__(self, parts: list[Formula], ring: Ring) -> None:
        """Without a ring the parts have their own variables, of which the symbols are sorted."""
        self._graph = Graph()
        expressions = [e for part in parts for e in expressions_in(part)]
        roots = list(map(self._graph.add, expressions))
        self._variables = Variables(parts)
        self._inputs = [v for v in self._variables.all if not v.is_generator]
        self._images: dict[int, Scalar] = {}
        if ring is None and expressions:
            ring = self._own_ring(roots)
        elif ring is None:
            ring = get_coercion_model().common_parent(*dict.fromkeys(map(parent, parts or [0])))
        self.tower = Tower(ring)
        self.recorder = Recorder(self.tower.field)
        self._point = list(map(self.recorder.variable, range(len(self.tower.names))))
        self._values: dict[int, int] = {}
        if expressions:
            numbers = record_graph(self.recorder, self._graph, roots, self._leaf)
            self._values = dict(zip(roots, numbers))

    def _own_ring(self, roots: list[int]) -> Ring:
        """Return the polynomials in all the variables, over the field of the algebraic numbers."""
        graph = self._graph
        names: list[str] = []
        for variable in self._inputs:
            names.append(unused_name(variable.name, names))
        leaves = [
            k for k in arithmetic_nodes(graph, roots) if not is_rational(graph, graph.nodes[k])
        ]
        if not leaves:
            return PolynomialRing(QQ, names or ["x"])
        values = algebraic_values(graph)
        constants = Constants({leaf: values[leaf] for leaf in leaves if leaf in values})
        constants.embed(unused_name("theta", names))
        self._images = constants.images
        return PolynomialRing(constants.field, names or ["x"])

    def _leaf(self, number: int) -> int:
        node = self._graph.nodes[number]
        if number in self._images:
            return self.recorder.scalar(self._images[number])
        if node.kind == "symbol" and str(node.expression) in self.tower.names:
            return self._point[self.tower.names.index(str(node.expression))]
        return self._in_tower(node.expression)

    def _in_tower(self, part: Formula) -> int:
        tower = self.tower
        try:
            element = part if parent(part) is tower.ring else tower.ring.fraction_field()(part)
        except TypeError:
            raise TypeError(
                f"{part!s:.60} is no fraction of {tower.ring}: use fast_callable"
            ) from None
        return self.recorder.quotient(*tower.down(element), self._point)

    def __call__(self, part: Formula) -> int:
        if isinstance(part, Expression):
            return self._values[self._graph.add(part)]
        if not is_over_symbols(part):
            return self._in_tower(part)
        recorder = self.recorder
        own = [self._point[self._inputs.index(v)] for v in self._variables.of(parent(part))]
        terms = []
        for key, coefficient in part.dict().items():
            powers = [recorder.power(x, int(k)) for x, k in zip(own, exponent_tuple(key)) if k]
            terms.append(in_pairs(recorder.multiply, [self(coefficient), *powers]))
        return recorder.sum(terms)


def result_box(result: Value, ring: Ring) -> ProgramBox:
    """Return a result as a box. Without a ring it has its own variables, sorted if symbolic."""
    shape = Shape(None)
    scalars = [terms_of(scalar) for scalar in shape.flatten(result) or ()]
    products = [above + below for terms in scalars for above, below in terms]
    part = _Recording([factor for product in products for factor, _ in product], ring)
    recorder = part.recorder
    tower = part.tower

    def quotient(term: tuple[Multiplicands, Multiplicands]) -> int:
        above, below = term
        # Terms that begin with the same poles share those products.
        powers = [recorder.power(part(factor), -int(power)) for factor, power in below]
        powers += [recorder.power(part(factor), int(power)) for factor, power in above]
        return reduce(recorder.multiply, powers or [recorder.constant(1)])

    program = Program(recorder, [recorder.sum(list(map(quotient, terms))) for terms in scalars])
    build = shape.build
    builders = partial(build, ring=tower.field), partial(build, ring=None)
    return ProgramBox(program, tower.flat.ring, *builders)
