"""The number field that some algebraic numbers generate, and the way back to those numbers."""

from collections.abc import Collection, Hashable, Mapping
from functools import cached_property
from itertools import count
from typing import Generic, NamedTuple, TypeVar

from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.rings.rational_field import QQ

from ..aliases import Ring, SageMatrix, Scalar
from .subfields import MOST_DEGREE
from .variables import unused_name

Key = TypeVar("Key", bound=Hashable)


class Constants(Generic[Key]):
    """A field of degree at most ``MOST_DEGREE``. Numbers that do not fit are left out."""

    def __init__(self, values: Mapping[Key, Scalar], *, joins: bool = True) -> None:
        """Unless it ``joins``, each number is taken to multiply the degree by its own."""
        # Sage's algebraic numbers are an optional part of its wheels.
        from sage.rings.qqbar import QQbar, number_field_elements_from_algebraics

        self.field = QQ
        #: Each number as an element of the field.
        self.images: dict[Key, Scalar] = {}
        self._values: dict[Key, Scalar] = {}
        self._embed = QQbar
        for key, given in values.items():
            value = QQbar(given)
            degree = value.degree()
            if joins and self.field.degree() * degree > MOST_DEGREE >= degree:
                degree = self._degree_over_field(value)
            if self.field.degree() * degree > MOST_DEGREE:
                continue
            self._values[key] = value
            numbers = list(self._values.values())
            found = number_field_elements_from_algebraics(numbers, minimal=True)
            self.field, images, self._embed = found
            self.images = dict(zip(self._values, images))

    def _degree_over_field(self, value: Scalar) -> int:
        """Return the degree of that factor of the minimal polynomial which the value makes zero."""
        factors = [factor for factor, _ in value.minpoly().change_ring(self.field).factor()]

        def size(factor: Scalar) -> Scalar:
            terms = (self._embed(c) * value**k for k, c in enumerate(factor.list()))
            return abs(sum(terms, value * 0).n(200))

        return int(min(factors, key=size).degree())

    def rename(self, name: str) -> None:
        """Give the field's generator another name."""
        self.field = self.field.change_names(name)
        self.images = {key: self.field(image.list()) for key, image in self.images.items()}

    def embed(self, name: str) -> None:
        """Take a field that knows its values, with a sum of the numbers as its generator."""
        from sage.rings.number_field.number_field import NumberField
        from sage.rings.qqbar import AA

        if self.field is QQ:
            return
        for base in count(1):
            weights = {key: base**place for place, key in enumerate(self.images)}
            generator = self.field.sum(weights[key] * image for key, image in self.images.items())
            if generator.minpoly().degree() == self.field.degree():
                break
        value: Scalar = sum(weights[key] * value for key, value in self._values.items())
        if self._embed(generator).parent() is AA:
            value = value.real()
        coordinates = generator.coordinates_in_terms_of_powers()
        # The name for LaTeX keeps Sage from handing this field to a user who defines its like.
        shown = rf"\mathit{{{name.rstrip('_')}}}"
        self.field = NumberField(generator.minpoly(), name, embedding=value, latex_name=shown)
        self.images = {key: self.field(coordinates(x)) for key, x in self.images.items()}

    @cached_property
    def _basis(self) -> tuple[list[tuple[Key, ...]], SageMatrix]:
        """Products of the numbers that span the field, and the way from coordinates to them."""
        elements = [self.field.one()]
        products: list[tuple[Key, ...]] = [()]
        for key, image in self.images.items():
            for element, product in zip(elements, products):  # These lists grow meanwhile.
                if matrix([e.list() for e in (*elements, element * image)]).rank() > len(elements):
                    elements.append(element * image)
                    products.append((*product, key))
        return products, ~matrix(QQ, [element.list() for element in elements])

    def combination(self, element: Scalar) -> list[tuple[Scalar, tuple[Key, ...]]]:
        """Return an element as a sum of rationals times products of the numbers."""
        if self.field is QQ:
            return [(element, ())]
        products, inverse = self._basis
        coefficients = vector(QQ, element.list()) * inverse
        return [(c, product) for c, product in zip(coefficients, products) if c]


class Radical(NamedTuple):
    """The principal root of a rational number."""

    base: Scalar
    order: int

    def value(self) -> Scalar:
        from sage.rings.qqbar import QQbar

        return QQbar(self.base) ** QQ((1, self.order))

    def __str__(self) -> str:
        return f"({self.base})^(1/{self.order})"


IMAGINARY_UNIT = Radical(QQ(-1), 2)


def field_with(radicals: Collection[Radical], taken: Collection[str]) -> Constants[Radical]:
    """Return the field of these roots, which remembers them. Its generator has no taken name."""
    constants = Constants({radical: radical.value() for radical in sorted(radicals)})
    if len(constants.images) < len(radicals):
        raise ValueError(
            f"the roots of numbers generate a field of degree above {MOST_DEGREE}: write a "
            "variable for some of them"
        )
    name = "theta"
    if len(radicals) == 1:
        ((base, order),) = radicals
        if (base, order) == IMAGINARY_UNIT:
            name = "I"
        elif order == 2 and str(base).isdigit():
            name = f"sqrt{base}"
    constants.embed(unused_name(name, taken))
    if constants.field is not QQ:
        constants.field.radicals = constants
    return constants


def radicals_of(ring: Ring) -> Constants[Radical] | None:
    """Return the roots that a field was made from, if ``field_with`` made it."""
    return getattr(ring, "radicals", None)
