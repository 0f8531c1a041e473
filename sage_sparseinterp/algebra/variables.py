"""The variables of results as objects. Two of them may have one name, and are still two."""

import sys
import warnings
from collections.abc import Collection, Hashable, Iterable
from typing import NamedTuple

from sage.rings import abc
from sage.rings.fraction_field import FractionField_generic
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.rational_field import QQ
from sage.structure.element import Expression, parent

from ..aliases import Formula, Ring
from .rings import POLYNOMIAL_RINGS


class Variable(NamedTuple):
    """A variable of a ring, a symbol, or the generator of a field."""

    name: str
    #: For a generator its field. Otherwise, how many variables below it have the same name.
    owner: Hashable = 0

    @property
    def is_generator(self) -> bool:
        return not isinstance(self.owner, int)


def unused_name(name: str, taken: Collection[str]) -> str:
    """Return the name, with as many underscores after it as set it apart from these."""
    while name in taken:
        name += "_"
    return name


def new_name(wanted: object, taken: Collection[str]) -> str:
    """Return the name for the new variable of a result, and warn if it is not the one wanted."""
    name = unused_name(str(wanted), taken)
    if name != str(wanted):
        warnings.warn(f"{wanted} is taken, so the new variable is called {name}", stacklevel=3)
    return name


def is_symbolic(ring: Ring) -> bool:
    # The module is an optional part of Sage's wheels, and no such ring exists before it is loaded.
    module = sys.modules.get("sage.symbolic.ring")
    return module is not None and isinstance(ring, module.SymbolicRing)


def is_gaussian(ring: Ring) -> bool:
    return isinstance(ring, NumberField) and ring.absolute_degree() == 2 and ring.gen() ** 2 == -1


def _has_imaginary_unit(level: Ring) -> bool:
    is_complex = isinstance(level, abc.ComplexField | abc.ComplexDoubleField)
    return is_complex or (is_gaussian(level) and not hasattr(level, "radicals"))


def levels_of(ring: Ring) -> list[Ring]:
    """Return a ring and those that it is built on, the innermost first, without fractions."""
    levels = []
    while hasattr(ring, "base_ring"):
        if isinstance(ring, FractionField_generic):
            ring = ring.ring()
        levels.append(ring)
        if ring is QQ or ring.base_ring() is ring or not _is_built_on_its_base(ring):
            break
        ring = ring.base_ring()
    return levels[::-1]


def _is_built_on_its_base(ring: Ring) -> bool:
    if is_symbolic(ring) or isinstance(ring, abc.AlgebraicField_common):
        return False
    return bool(ring.is_exact() or not ring.is_field())


def is_over_symbols(element: Formula) -> bool:
    """Tell whether this is a polynomial with symbolic coefficients."""
    ring = parent(element)
    return isinstance(ring, POLYNOMIAL_RINGS) and is_symbolic(levels_of(ring)[0])


def expressions_in(element: Formula) -> list[Formula]:
    """Return a symbolic expression itself, or the symbolic coefficients of a polynomial."""
    if isinstance(element, Expression):
        return [element]
    if is_over_symbols(element):
        return [e for coefficient in element.coefficients() for e in expressions_in(coefficient)]
    return []


def symbols_in(element: Formula) -> set[str]:
    """Return the names of the symbols in an expression, or in the coefficients of a polynomial."""
    return {str(symbol) for e in expressions_in(element) for symbol in e.variables()}


class Variables:
    """The variables of some polynomials, numbers and symbolic expressions.

    As in Sage, variables of two rings are the same if their names are, unless one ring is built on
    the other.
    """

    def __init__(self, elements: Iterable[Formula]) -> None:
        elements = list(elements)
        rings = dict.fromkeys(map(parent, elements))
        levels = dict.fromkeys(level for ring in rings for level in levels_of(ring))
        #: Whether any of the rings has a square root of -1 that is written as such.
        self.have_imaginary_unit = any(map(_has_imaginary_unit, levels))
        names = set[str]()
        if any(is_symbolic(level) for level in levels):
            names = names.union(*map(symbols_in, elements))
        self._symbols = list(map(Variable, sorted(names)))
        self._own: dict[Ring, list[Variable]] = {}
        built = (ring for ring in rings if not is_symbolic(ring))
        found = [variable for ring in built for variable in self.up_to(ring)]
        #: All of them, the innermost first.
        self.all = list(dict.fromkeys([*found, *self._symbols]))

    def up_to(self, ring: Ring) -> list[Variable]:
        """Return the variables of a ring and of all that it is built on."""
        return [variable for level in levels_of(ring) for variable in self.of(level)]

    def of(self, level: Ring) -> list[Variable]:
        """Return the variables that one level adds to those below it."""
        if level not in self._own:
            self._own[level] = self._added_by(level)
        return self._own[level]

    def _added_by(self, level: Ring) -> list[Variable]:
        if is_symbolic(level):
            return self._symbols
        # The imaginary unit and a field of roots are written by their values.
        if len(levels_of(level)) == 1 or is_gaussian(level) or hasattr(level, "radicals"):
            return []
        if level.is_field():
            return [Variable(level.variable_name(), level)]
        below = [v.name for v in self.up_to(level.base_ring()) if not v.is_generator]
        return [Variable(name, below.count(name)) for name in level.variable_names()]
