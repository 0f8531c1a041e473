"""A result as a program, in the form that it has."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import chain

from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.element import Element, Expression, get_coercion_model, parent
from sage.structure.factorization import Factorization

from ..algebra.forms.sums import PartialFractions
from ..algebra.forms.terms import Product, terms_of
from ..algebra.rings import in_pairs
from ..algebra.towers import Tower
from ..aliases import Formula, Ring, Value
from .programs import Program, ProgramBox, Recorder
from .shapes import Shape


def is_result(value: Value) -> bool:
    kinds = Element | Factorization | PartialFractions | list | tuple | Mapping
    return isinstance(value, kinds) and not hasattr(parent(value), "arguments")


def result_box(result: Value, ring: Ring) -> ProgramBox:
    """Without a ring, the variables are those of the result; a symbolic one has them sorted."""
    shape = Shape(None)
    scalars = [terms_of(scalar) for scalar in shape.flatten(result) or ()]
    parts = [f for terms in scalars for f, _ in chain(*chain(*terms))]
    symbols = {str(x) for f in parts if isinstance(f, Expression) for x in f.variables()}
    if ring is None and symbols:
        ring = PolynomialRing(QQ, sorted(symbols))
    if ring is None:
        ring = get_coercion_model().common_parent(*dict.fromkeys(map(parent, parts or [0])))
    tower = Tower(ring)
    recorder = Recorder(tower.field)
    fractions = tower.ring.fraction_field()
    variables = list(map(recorder.variable, range(len(tower.names))))

    def part(f: Formula) -> int:
        try:
            element = f if parent(f) is tower.ring else fractions(f)
        except TypeError:
            raise TypeError(
                f"{f!s:.60} is no fraction of {tower.ring}: use fast_callable"
            ) from None
        return recorder.quotient(*tower.down(element), variables)

    def products(term: tuple[Product, Product]) -> Iterator[int]:
        for sign, side in zip((1, -1), term):
            yield from (recorder.power(part(f), sign * int(k)) for f, k in side)

    product = lambda term: in_pairs(
        recorder.multiply, list(products(term)) or [recorder.constant(1)]
    )
    program = Program(recorder, [recorder.sum(list(map(product, terms))) for terms in scalars])
    build = shape.build
    builders = partial(build, ring=tower.field), partial(build, ring=None)
    return ProgramBox(program, tower.flat.ring, *builders)
