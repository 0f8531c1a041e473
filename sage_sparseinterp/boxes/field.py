"""A field of Sage's whose elements record their arithmetic, and are known by their fingerprints.

Sage's generic algorithms need only to tell zero from not zero, which a fingerprint does. What needs
a formula is asked of ``RecordingField.formulas``, which a subclass gives or refuses.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from numbers import Integral
from typing import NoReturn

from sage.categories.fields import Fields
from sage.misc.derivative import multi_derivative
from sage.misc.latex import latex
from sage.rings.finite_rings.finite_field_base import FiniteField
from sage.rings.fraction_field_element import FractionFieldElement
from sage.rings.integer import Integer
from sage.rings.integer_ring import ZZ
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.polynomial.multi_polynomial_ring_base import MPolynomialRing_base
from sage.rings.rational_field import QQ
from sage.rings.ring import Field
from sage.sets.pythonclass import Set_PythonType
from sage.structure.element import Element, FieldElement, get_coercion_model, parent
from sage.structure.parent import Parent
from sage.structure.richcmp import op_EQ, op_GE, op_LE, op_NE, richcmp

from ..algebra.modular.fingerprints import fingerprints_over
from ..algebra.modular.reduction import is_algebraic, power_basis
from ..algebra.rings import exponent_tuple, in_pairs
from ..algebra.scalars import unwrapped
from ..aliases import Formula, Polynomial, Ring, Scalar, Unchecked, Value
from ..kernels.compiled import graphs
from .derivatives import Dual
from .programs import Program, Recorder

# Integers up to this size keep their elements, since code meets them again and again.
_SMALL_INTEGER = 256


def _from_formula(name: str) -> Callable[..., Value]:
    """Return a method that gives what Sage's fraction answers."""

    def method(self: Recorded, *arguments: Unchecked, **keywords: Unchecked) -> Value:
        field = self.parent()
        answer = getattr(self._formula(), name)(*map(_as_formula, arguments), **keywords)
        return field.lifted(answer)

    method.__name__ = name
    method.__doc__ = f"Return what ``{name}`` of Sage's fraction gives. This finds the formula."
    return method


def _as_formula(value: Unchecked) -> Unchecked:
    return value._formula() if isinstance(value, Recorded) else value


class Notice(str):
    """Words that are printed in the place of a formula."""

    __repr__ = str.__str__

    def _is_atomic(self) -> bool:
        return False


class Recorded(FieldElement):  # type: ignore[misc]
    """A rational function, held as the steps that made it."""

    # Sage gives the methods of its category only to a class that may have a dictionary.
    __slots__ = "__dict__", "_node"
    # Whether an attempt to print it has been given up, which the next would only repeat.
    _is_too_large = False

    def __init__(self, field: RecordingField, node: graphs.Node) -> None:
        Element.__init__(self, field)
        self._node = node

    # Arithmetic and equality, which need no formula.

    _add_ = graphs.element_sum
    _sub_ = graphs.element_difference
    _mul_ = graphs.element_product

    def _div_(self, other: Recorded) -> Recorded:
        return graphs.element_like(self, self._node * _inverse(other._node))

    def _neg_(self) -> Recorded:
        return self.parent().integer(0) - self

    def __invert__(self) -> Recorded:
        return graphs.element_like(self, _inverse(self._node))

    def __pow__(self, exponent: Unchecked, modulus: None = None) -> Recorded:
        field = self.parent()
        if not isinstance(exponent, int | Integer | Integral):
            return self._other_power(exponent)
        power = int(exponent)
        if power == 0:
            return field.integer(1)
        base = self._node if power > 0 else _inverse(self._node)
        return graphs.element_like(self, base ** abs(power))

    def _other_power(self, exponent: Unchecked) -> Recorded:
        if exponent in ZZ:
            return self ** ZZ(exponent)
        return self.parent().lifted(self._formula() ** _as_formula(exponent))

    def __bool__(self) -> bool:
        return bool(self._node)

    def is_zero(self) -> bool:
        return not self._node

    def is_one(self) -> bool:
        return self._node.fingerprint == self.parent().integer(1)._node.fingerprint

    def _richcmp_(self, other: Recorded, operation: int) -> bool:
        if self._node.fingerprint == other._node.fingerprint:
            return operation in (op_EQ, op_LE, op_GE)
        if operation in (op_EQ, op_NE):
            return operation == op_NE
        return richcmp(self._formula(), other._formula(), operation)

    def __hash__(self) -> int:
        # Constants and generators hash as those of Sage's rings do, so that they find each other.
        field = self.parent()
        if self._node in field.generator_hashes:
            return field.generator_hashes[self._node]
        if self._node.fingerprint.is_constant():
            return hash(self._constant())
        return self._fingerprint_hash()

    def _fingerprint_hash(self) -> int:
        return hash(self._node.fingerprint)

    def _constant(self) -> Scalar:
        """Return the element as one of the field of coefficients."""
        if not self._node.fingerprint.is_constant():
            raise TypeError("the element is not a constant")
        formula = self._formula()
        field = self.parent().coefficients
        return field(formula.numerator()) / field(formula.denominator())

    # Passes over the steps.

    def __call__(self, *values: Unchecked, **by_name: Unchecked) -> Value:
        """Return the value at a point. Variables that are given no value stay."""
        field = self.parent()
        if len(values) == 1 and isinstance(values[0], list | tuple):
            values = tuple(values[0])
        if by_name and not values:
            return self.subs(**by_name)
        if len(values) == field.ngens() and not by_name:
            # A step may divide by zero where the fraction has a value.
            with suppress(ZeroDivisionError):
                value = self._by_steps(values)
                if value is not None:
                    return value
        return field.lifted(self._formula()(*values, **by_name))

    def _by_steps(self, values: Sequence[Unchecked]) -> Scalar | None:
        """Return the value at a point, or None if the steps would swell there or lose digits."""
        field = self.parent()
        values = list(map(unwrapped, values))
        try:
            ring = get_coercion_model().common_parent(field.coefficients, *map(parent, values))
        except TypeError:
            return None
        if not isinstance(ring, RecordingField | NumberField | FiniteField):
            if not field.has_coerce_map_from(ring):
                return None
            ring = field
        (value,) = field.interpreted(field.program([self]), list(map(ring, values)), ring)
        return value

    def subs(self, in_dict: Mapping[Value, Value] | None = None, **by_name: Unchecked) -> Value:
        """Return the element with values in the place of some variables."""
        field = self.parent()
        given = {str(key): value for key, value in (in_dict or {}).items()} | by_name
        names = field.variable_names()
        if not any(name in given for name in names):
            return self
        return self(*(given.get(name, x) for name, x in zip(names, field.gens())))

    substitute = subs

    def _im_gens_(self, codomain: Ring, images: Sequence[Scalar], base_map: Value = None) -> Scalar:
        if base_map is None:
            return codomain(self(*images))
        return self._formula()._im_gens_(codomain, images, base_map=base_map)

    def derivative(self, *variables: Unchecked) -> Recorded:
        """Return the derivative. Variables and counts are given as for Sage's fractions."""
        return multi_derivative(self, variables)

    def _derivative(self, variable: Unchecked = None) -> Recorded:
        field = self.parent()
        if variable is None and field.ngens() == 1:
            variable = field.gen()
        if variable is None or str(variable) not in field.variable_names():
            raise ValueError(f"the variable must be one of {field.gens()}, not {variable}")
        point = [Dual(x, field.zero()) for x in field.gens()]
        place = field.variable_names().index(str(variable))
        point[place] = Dual(field.gen(place), field.one())

        def constant(scalar: Scalar) -> Dual:
            return Dual(field(scalar), field.zero())

        (dual,) = field.interpreted(field.program([self]), point, constant)
        return dual.slope

    def __reduce__(self) -> tuple[Value, ...]:
        field = self.parent()
        return restored, (field, field.program([self]))

    def __copy__(self) -> Recorded:
        return self

    def __deepcopy__(self, _: Unchecked) -> Recorded:
        return self

    # All that needs the formula.

    def _formula(self) -> Formula:
        if self._node.formula is None:
            (self._node.formula,) = self.parent().formulas([self])
        return self._node.formula

    def _repr_(self) -> str:
        return repr(self.parent().shown(self))

    def _latex_(self) -> str:
        return latex(self.parent().shown(self))

    def _is_atomic(self) -> bool:
        """Tell whether it needs no brackets as a coefficient."""
        return bool(self.parent().shown(self)._is_atomic())

    def _integer_(self, ring: Ring = ZZ) -> Scalar:
        return ring(self._constant())

    def _rational_(self) -> Scalar:
        return QQ(self._constant())

    def _conversion(self, ring: Ring) -> Scalar:
        return ring(self._constant())

    _mpfr_ = _conversion
    _complex_mpfr_ = _conversion
    _real_double_ = _conversion
    _complex_double_ = _conversion
    _real_mpfi_ = _conversion
    _complex_mpfi_ = _conversion
    _arb_ = _conversion
    _acb_ = _conversion
    _algebraic_ = _conversion
    _number_field_ = _conversion

    def __int__(self) -> int:
        return int(self._constant())

    def __float__(self) -> float:
        return float(self._constant())

    def __complex__(self) -> complex:
        return complex(self._constant())

    def _polynomial_(self, ring: Ring) -> Polynomial:
        base = ring.base_ring()
        if not base.has_coerce_map_from(self.parent()):
            return ring(self._formula())
        if isinstance(ring, MPolynomialRing_base):
            return ring(base(self))
        return ring([base(self)])  # Given a scalar, a ring of skew polynomials would ask again.

    def _symbolic_(self, ring: Ring) -> Formula:
        return ring(self._formula())

    def _interface_init_(self, interface: Unchecked = None) -> NoReturn:
        # Sage tries PARI or Singular first, which would compute with formulas. This refusal sends
        # it to its generic code.
        raise TypeError("another program needs the formula of this element: convert exact(element)")

    __pari__ = _interface_init_

    numerator = _from_formula("numerator")
    denominator = _from_formula("denominator")
    factor = _from_formula("factor")
    is_square = _from_formula("is_square")
    sqrt = _from_formula("sqrt")
    nth_root = _from_formula("nth_root")
    valuation = _from_formula("valuation")
    specialization = _from_formula("specialization")
    partial_fraction_decomposition = _from_formula("partial_fraction_decomposition")
    _sympy_ = _from_formula("_sympy_")
    __abs__ = _from_formula("__abs__")

    def reduce(self) -> None:
        """Do nothing, since an element is always in lowest terms."""


def _inverse(node: graphs.Node) -> graphs.Node:
    if not node:
        raise ZeroDivisionError("fraction field element division by zero")
    return ~node


def restored(field: RecordingField, program: Program) -> Recorded:
    """Return a pickled element. Its steps are taken again, at the new session's secret points."""
    (element,) = field.interpreted(program, field.gens(), field)
    return element


class RecordingField(Field):  # type: ignore[misc]
    """The fractions of a polynomial ring, as recorded steps."""

    Element: type[Recorded] = Recorded

    def __init__(self, polynomials: Ring, *, merges: bool = True) -> None:
        """Unless it ``merges`` equal values, it keeps each step as it was taken."""
        base = polynomials.base_ring()
        #: The field of the constants.
        self.coefficients = QQ if base is ZZ else base
        self._fingerprints = fingerprints_over(self.coefficients)
        #: Sage's own field of these functions.
        self.fractions = polynomials.fraction_field()
        self._polynomials = polynomials
        self._graph = graphs.Graph(merges=merges)
        self._integers: dict[int, Recorded] = {}
        names = polynomials.variable_names()
        Field.__init__(self, base, names=names, normalize=False, category=Fields().Infinite())
        nodes = [self._graph.variable(k, self._fingerprints.random()) for k in range(len(names))]
        self._generators = tuple(self.element_class(self, node) for node in nodes)
        self.generator_hashes = dict(zip(nodes, map(hash, polynomials.gens())))
        for node, generator in zip(nodes, self.fractions.gens()):
            node.formula = generator
        # Whatever cancels to one of these is then that constant, with no steps behind it.
        for number in -1, 0, 1:
            self.integer(number)

    def formulas(self, elements: Sequence[Recorded]) -> list[Formula]:
        """Return the elements as Sage's fractions."""
        raise NotImplementedError

    def shown(self, element: Recorded) -> Formula | Notice:
        """Return what is printed for an element."""
        raise NotImplementedError

    # What Sage asks of a field.

    def gens(self) -> tuple[Recorded, ...]:
        return self._generators

    def gen(self, index: int = 0) -> Recorded:
        return self._generators[index]

    def ngens(self) -> int:
        return len(self._generators)

    def ring(self) -> Ring:
        """Return the polynomial ring of the numerators and the denominators."""
        return self._polynomials

    def characteristic(self) -> Scalar:
        return self.coefficients.characteristic()

    def is_exact(self) -> bool:
        return True

    def is_finite(self) -> bool:
        return False

    def _an_element_(self) -> Recorded:
        return self.gen()

    def some_elements(self) -> list[Recorded]:
        first = self.gen()
        last = self.gen(-1)
        return [self.zero(), self.one(), first, self(first + 1, last), self(1, first * last + 1)]

    def random_element(self, *arguments: Unchecked, **keywords: Unchecked) -> Recorded:
        return self(self.fractions.random_element(*arguments, **keywords))

    def _is_valid_homomorphism_(
        self, codomain: Ring, images: Sequence[Scalar], base_map: Value = None
    ) -> bool:
        return self.fractions._is_valid_homomorphism_(codomain, images, base_map=base_map)

    def _coerce_map_from_(self, other: Ring) -> bool:
        if other is Fraction or other is Set_PythonType(Fraction):
            return True
        if isinstance(other, NumberField):  # Sage's fractions claim to take any.
            return bool(self.coefficients.has_coerce_map_from(other))
        source = other.fractions if isinstance(other, RecordingField) else other
        return bool(self.fractions.has_coerce_map_from(source))

    def _element_constructor_(
        self, value: Unchecked = 0, below: Unchecked = None, **_: Unchecked
    ) -> Recorded:
        """Take Sage's ``coerce`` and ``reduce`` too, which change nothing here."""
        if below is not None:
            return self(value) / self(below)
        if isinstance(value, int | Integer):
            return self.integer(int(value))
        if isinstance(value, Recorded):
            return self._of_other_field(value)
        value = unwrapped(value)
        if self.coefficients.has_coerce_map_from(parent(value)):
            return self._scalar(self.coefficients(value))
        if parent(value) is self._polynomials:
            return self._polynomial(value)
        if has_recorded_coefficients(parent(value)):
            return self._of_constant_term(value)
        fraction = self.fractions(value)
        return self._polynomial(fraction.numerator()) / self._polynomial(fraction.denominator())

    def _of_constant_term(self, value: Unchecked) -> Recorded:
        """Return a constant polynomial, fraction or series over this field as its element."""
        if isinstance(value, FractionFieldElement):
            return self(value.numerator(), value.denominator())
        if hasattr(value, "constant_coefficient") and value.is_constant():
            return self(value.constant_coefficient())
        raise TypeError(f"an element of {parent(value)} must be a constant to be one of {self}")

    def _of_other_field(self, element: Recorded) -> Recorded:
        other = element.parent()
        if not self.has_coerce_map_from(other):
            return self(element._formula())
        point = [self(generator) for generator in other.fractions.gens()]
        (image,) = other.interpreted(other.program([element]), point, self)
        return image

    def integer(self, number: int) -> Recorded:
        """Return one of Python's integers as an element."""
        element = self._integers.get(number)
        if element is None:
            element = self._with_constant(self.coefficients(number), self._fingerprints.of(number))
            if abs(number) <= _SMALL_INTEGER:
                self._integers[number] = element
        return element

    def _scalar(self, scalar: Scalar) -> Recorded:
        if self.coefficients is QQ and scalar.is_integer():
            return self.integer(int(scalar))
        return self._with_constant(scalar, self._fingerprints.of(scalar))

    def _with_constant(self, scalar: Scalar, fingerprint: Value) -> Recorded:
        return self.element_class(self, self._graph.constant(scalar, fingerprint))

    def _polynomial(self, polynomial: Polynomial) -> Recorded:
        terms = []
        for exponents, coefficient in polynomial.dict().items():
            term = self._scalar(self.coefficients(coefficient))._node
            for generator, exponent in zip(self._generators, exponent_tuple(exponents)):
                if exponent:
                    term = term * generator._node**exponent
            terms.append(term)
        if not terms:
            return self.integer(0)
        return self.element_class(self, in_pairs(operator.add, terms))

    def lifted(self, answer: Value) -> Value:
        """Return an answer of Sage's fractions with our elements in the place of its own."""
        if isinstance(answer, list | tuple):
            return type(answer)(map(self.lifted, answer))
        if parent(answer) is not self.fractions:
            return answer
        element = self(answer)
        element._node.formula = answer
        return element

    # The steps as programs.

    def recorded(self, elements: Sequence[Recorded]) -> tuple[Recorder, list[int]]:
        """Return a recording of the steps that the elements need, and their numbers in it."""
        recorder = Recorder(self.coefficients)
        return recorder, graphs.record(recorder, [element._node for element in elements])

    def program(self, elements: Sequence[Recorded]) -> Program:
        return Program(*self.recorded(elements))

    def interpreted(
        self, program: Program, point: Sequence[Scalar], convert: Callable[[Scalar], Scalar]
    ) -> list[Scalar]:
        """Return the outputs of one of this field's programs. ``convert`` makes the constants."""
        if is_algebraic(self.coefficients):
            point = [convert(power_basis(self.coefficients).generator), *point]
        return program.interpret(point, convert)


def recording_field_under(ring: Ring) -> RecordingField | None:
    """Return the recording field that a ring is built on, or is."""
    while isinstance(ring, Parent) and not isinstance(ring, RecordingField):
        base = ring.base_ring()
        if base is ring:
            return None
        ring = base
    return ring if isinstance(ring, RecordingField) else None


def has_recorded_coefficients(ring: Ring) -> bool:
    return recording_field_under(ring) is not None
