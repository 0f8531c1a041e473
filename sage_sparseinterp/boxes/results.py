"""A result as a program, in the form that it has."""

from collections.abc import Mapping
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
    """Return a result as a box. Without a ring it has its own variables, sorted if symbolic."""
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

    def quotient(term: tuple[Product, Product]) -> int:
        above, below = term
        powers = [recorder.power(part(factor), int(power)) for factor, power in above]
        powers += [recorder.power(part(factor), -int(power)) for factor, power in below]
        return in_pairs(recorder.multiply, powers or [recorder.constant(1)])

    program = Program(recorder, [recorder.sum(list(map(quotient, terms))) for terms in scalars])
    build = shape.build
    builders = partial(build, ring=tower.field), partial(build, ring=None)
    return ProgramBox(program, tower.flat.ring, *builders)
