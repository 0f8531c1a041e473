"""The shape of a box's value: taken apart into scalars, and put together again from results."""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from copy import copy
from functools import partial
from numbers import Integral
from operator import mul
from typing import NamedTuple

import numpy as np
from sage.categories.fields import Fields
from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.rings.fraction_field import FractionField_generic
from sage.rings.infinity import infinity
from sage.rings.laurent_series_ring import LaurentSeriesRing
from sage.rings.laurent_series_ring_element import LaurentSeries
from sage.rings.polynomial.laurent_polynomial_ring import (
    LaurentPolynomialRing,
    LaurentPolynomialRing_generic,
)
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.power_series_ring_element import PowerSeries
from sage.structure.element import Element, Matrix, Vector
from sage.structure.factorization import Factorization
from sage.structure.sequence import Sequence

from ..algebra.rings import POLYNOMIAL_RINGS, exponent_tuple, polynomial_over
from ..algebra.scalars import are_plain, is_missing
from ..aliases import Formula, Polynomial, Ring, Row, SageMatrix, Scalar, Value
from ..errors import InterpolationError, ShapeGrew

_MUTABLE = list, tuple, Mapping, np.ndarray, Matrix, Vector


class _Opened(NamedTuple):
    """A container: what it is in words, its list or dictionary, and how to make its like."""

    kind: str
    entries: Value
    assemble: Callable[[Value, Ring], Value]


class Shape:
    """Numbers the scalars of a value, which the algorithms call outputs.

    The shape is learnt from the first value. It grows when a later one has a new key.
    """

    def __init__(
        self,
        base: Ring,
        is_scalar: Callable[[Value], bool] | None = None,
        variables: Collection[str] = (),
    ) -> None:
        """What ``is_scalar`` accepts is taken as it is, even if it is None or a container.

        ``variables`` are the names of those that the box gets values for.
        """
        self._variables = variables
        self._polynomials: list[tuple[Ring, _Container]] = []
        self._is_scalar = is_scalar
        #: Polynomials that lie in this field are scalars; if it is None, all and any series are.
        self.base = base
        #: For each output, the indices and keys that lead to it, as text.
        self.paths: list[str] = []
        self._root: int | _Container | None = None
        self._may_grow = True
        #: The rings of the polynomials and series in the value.
        self.rings: set[Ring] = set()

    @property
    def size(self) -> int:
        return len(self.paths)

    @property
    def known(self) -> bool:
        return self._root is not None

    def flatten(self, value: Value, *, may_grow: bool = True) -> Row:
        """Return the scalars in order, or None for a value that is missing."""
        if isinstance(self._root, int):
            return [value]
        self._may_grow = may_grow
        if self._root is None:
            if self._has_gap(value):
                return None
            self._root = self._learn(value, "")
        scalars: list[Scalar] = [0] * self.size
        try:
            self._fill(self._root, value, scalars)
        except ZeroDivisionError:
            return None
        return scalars

    def build(self, results: list[Scalar], ring: Ring) -> Value:
        """Return a value of this shape with the results, elements of ``ring``, as its scalars.

        With no ring, matrices and vectors become lists, and polynomials dictionaries.
        """

        spent = self._spent_variables()

        def build(node: Value) -> Value:
            if isinstance(node, int):
                return results[node]
            if node.span:
                entries = results[node.span]
            elif isinstance(node.children, dict):
                entries = {key: build(child) for key, child in node.children.items()}
            else:
                entries = [build(child) for child in node.children]
            if id(node) in spent:
                return _without_variables(entries, *spent[id(node)], ring)
            if node.kind == "a fraction" and all(id(side) in spent for side in node.children):
                own, places = spent[id(node.children[0])]
                if len(places) == own.ngens():
                    return entries[0]  # The denominator is monic.
            if ring is None and node.kind.startswith(("a polynomial", "a series")):
                return entries
            return node.assemble(entries, ring)

        return build(self._root)

    def _opened(self, value: Value) -> _Opened | None:
        if self._is_scalar and self._is_scalar(value):
            return None
        return _open(value, self.base)

    def _has_gap(self, value: Value) -> bool:
        """Tell whether any scalar of a value is missing."""
        part = self._opened(value)
        if part is None:
            return not self._is_scalar and is_missing(value)
        if isinstance(part.entries, list | tuple) and are_plain(part.entries):
            return False
        if isinstance(part.entries, dict):
            entries = part.entries.values()
        else:
            entries = part.entries
        return any(map(self._has_gap, entries))

    def _spent_variables(self) -> dict[int, tuple[Ring, list[int]]]:
        """Return the box's own variables that its values have in their ring, and never hold.

        The result has, for the id of each such polynomial, its ring and those variables' places.

        After ``M.subs(x=p)`` a box's values still lie in a ring with x, though none holds it.
        """
        occurring = defaultdict[Ring, set[int]](set)
        for ring, node in self._polynomials:
            for key in node.children:
                occurring[ring].update(k for k, power in enumerate(exponent_tuple(key)) if power)
        spent = {}
        for ring, node in self._polynomials:
            names = enumerate(ring.variable_names())
            places = [k for k, x in names if x in self._variables and k not in occurring[ring]]
            if places:
                spent[id(node)] = ring, places
        return spent

    def _learn(self, value: Value, path: str) -> int | _Container:
        """Number the scalars of a new part of the value, and return its place in the shape."""
        if not self._may_grow:
            raise ShapeGrew
        part = self._opened(value)
        if part is None:
            self.paths.append(path)
            return self.size - 1
        kind, entries, assemble = part
        if isinstance(entries, dict):
            children: Value = {
                key: self._learn(entry, f"{path}[{key!r}]") for key, entry in entries.items()
            }
        elif are_plain(entries):
            children = list(range(self.size, self.size + len(entries)))
            self.paths += [f"{path}[{index}]" for index in range(len(entries))]
        else:
            children = [
                self._learn(entry, f"{path}[{index}]") for index, entry in enumerate(entries)
            ]
        node = _Container(kind, children, assemble, path)
        if kind == "a polynomial" and isinstance(value.parent(), POLYNOMIAL_RINGS):
            self.rings.add(value.parent())
            self._polynomials.append((value.parent(), node))
        return node

    def _fill(self, node: int | _Container, value: Value, scalars: list[Scalar]) -> None:
        """Put the scalars of a part into their places; raise ``ZeroDivisionError`` at a gap."""
        if isinstance(node, int):
            scalars[node] = value
            return
        kind, entries, _ = self._opened(value) or ("a scalar", None, None)
        if entries is None and is_missing(value):
            raise ZeroDivisionError
        if entries is None and node.kind.startswith(("a polynomial", "a series")) and not value:
            return
        if kind != node.kind:
            raise InterpolationError(
                f"the box gave {node.kind} at one point and {kind} at another: its value must "
                "keep its shape. A dictionary may leave out what is zero"
            )
        assert entries is not None
        if node.span:
            scalars[node.span] = entries
        elif isinstance(node.children, list):
            for child, entry in zip(node.children, entries):
                self._fill(child, entry, scalars)
        else:
            for key, entry in entries.items():
                if key not in node.children:
                    if self._has_gap(entry):
                        raise ZeroDivisionError
                    node.children[key] = self._learn(entry, f"{node.path}[{key!r}]")
                    scalars.extend([0] * (self.size - len(scalars)))
                self._fill(node.children[key], entry, scalars)


class _Container:
    def __init__(
        self, kind: str, children: Value, assemble: Callable[[Value, Ring], Value], path: str
    ) -> None:
        self.kind = kind
        self.children = children
        self.assemble = assemble
        self.path = path
        flat = isinstance(children, list) and set(map(type, children)) <= {int}
        #: Where the entries go, if they are all scalars.
        self.span = slice(children[0], children[-1] + 1) if flat and children else None


def _open(value: Value, base: Ring) -> _Opened | None:
    """Return a container's description, its entries and its builder; None for a scalar."""
    if isinstance(value, list | tuple):
        make = _maker_of(value)
        return _Opened(f"a sequence of length {len(value)}", value, lambda items, _: make(items))
    if isinstance(value, Mapping):
        return _Opened("a dictionary", dict(value), _as_given)
    if isinstance(value, np.ndarray):
        return _open_array(value)
    if isinstance(value, Matrix):
        return _open_matrix(value)
    if isinstance(value, Vector):
        return _open_vector(value)
    if base is None:
        return None
    if isinstance(value, Factorization):
        return _open_factorization(value)
    if not isinstance(value, Element):
        return None
    ring = value.parent()
    if isinstance(ring, POLYNOMIAL_RINGS):
        return None if base.has_coerce_map_from(ring) else _open_polynomial(value)
    if isinstance(value, PowerSeries | LaurentSeries) and ring is not base:
        return _open_series(value)
    if isinstance(ring, FractionField_generic) and isinstance(ring.ring(), POLYNOMIAL_RINGS):
        return None if base.has_coerce_map_from(ring) else _open_fraction(value)
    if _is_point(value):
        return _Opened(f"a point with {len(value)} coordinates", list(value), _as_tuple)
    if ring not in Fields() and hasattr(value, "monomial_coefficients"):
        return _Opened("a dictionary", dict(value.monomial_coefficients()), _as_given)
    return None


def _as_tuple(entries: Value, _: Ring) -> Value:
    return tuple(entries)


def _as_given(entries: Value, _: Ring) -> Value:
    return entries


def _is_point(value: Value) -> bool:
    # Schemes are an optional part of Sage's wheels, and no point exists before they are loaded.
    module = sys.modules.get("sage.schemes.generic.morphism")
    return module is not None and isinstance(value, module.SchemeMorphism_point)


def _open_fraction(fraction: Formula) -> _Opened:
    """Open a fraction in other variables. A monic denominator makes its coefficients unique."""
    bottom = fraction.denominator()
    lead = bottom.lc()
    sides = [side.map_coefficients(partial(mul, ~lead)) for side in (fraction.numerator(), bottom)]

    def assemble(entries: Value, inner: Ring) -> Value:
        top, bottom = entries
        if inner is None:
            return top, bottom
        fractions = bottom.parent().fraction_field()
        return fractions._element_class(fractions, bottom.parent()(top), bottom, reduce=False)

    return _Opened("a fraction", sides, assemble)


def _open_factorization(product: Factorization) -> _Opened:
    powers = [power for _, power in product]

    def assemble(entries: Value, inner: Ring) -> Value:
        unit, *factors = entries
        if inner is None:
            return unit, list(zip(factors, powers))
        return Factorization(zip(factors, powers), unit, sort=False, simplify=False)

    entries = [product.unit(), *(factor for factor, _ in product)]
    return _Opened(f"a product with the powers {powers}", entries, assemble)


def _maker_of(sequence: list[Value] | tuple[Value, ...]) -> Callable[[Iterable[Value]], Value]:
    """Return what makes a list, a tuple or a named tuple like this one."""
    if isinstance(sequence, list):
        return list
    return getattr(sequence, "_make", tuple)


def _open_array(array: Value) -> _Opened:
    shape = array.shape

    def assemble(entries: Value, _: Ring) -> Value:
        return np.fromiter(entries, object).reshape(shape)

    return _Opened(f"an array of shape {shape}", array.ravel().tolist(), assemble)


def _open_matrix(M: SageMatrix) -> _Opened:
    height, width = M.dimensions()
    is_sparse = M.is_sparse()

    def assemble(entries: Value, inner: Ring) -> Value:
        if inner is None:
            return as_rows(entries, (height, width))
        sparse = is_sparse and not _is_series(inner)
        return matrix(_ring(entries, inner), height, width, entries, sparse=sparse)

    if is_sparse:
        return _Opened(f"a {height} by {width} sparse matrix", M.dict(), assemble)
    return _Opened(f"a {height} by {width} matrix", M.list(), assemble)


def _open_vector(v: Value) -> _Opened:
    length = len(v)
    is_sparse = v.is_sparse()

    def assemble(entries: Value, inner: Ring) -> Value:
        if inner is None:
            return entries
        sparse = is_sparse and not _is_series(inner)
        return vector(_ring(entries, inner), length, entries, sparse=sparse)

    return _Opened(f"a vector of length {length}", v.list(), assemble)


def _open_polynomial(polynomial: Polynomial) -> _Opened:
    ring = polynomial.parent()

    def assemble(entries: Value, inner: Ring) -> Value:
        return polynomial_over(_like(ring, _ring(entries, inner)), entries)

    return _Opened("a polynomial", polynomial.dict(), assemble)


def _is_series(ring: Ring) -> bool:
    """Tell whether this is a ring of series, whose O(x^n) a sparse container would drop."""
    return isinstance(ring, LaurentSeriesRing)


def as_rows(entries: Value, size: tuple[int, int], zero: Value = 0) -> list[list[Value]]:
    """Return a matrix as lists. Its entries come row after row, or by their positions."""
    height, width = size
    if isinstance(entries, dict):
        return [[entries.get((i, j), zero) for j in range(width)] for i in range(height)]
    return [entries[i * width : (i + 1) * width] for i in range(height)]


def _without_variables(entries: Value, ring: Ring, places: list[int], inner: Ring) -> Value:
    """Return a polynomial of a ring without the variables at these places, which it lacks."""
    kept = [k for k in range(ring.ngens()) if k not in places]
    if not kept:
        return next(iter(entries.values()), 0 if inner is None else inner.zero())
    terms = {tuple(key[k] for k in kept): c for key, c in entries.items()}
    if len(kept) == 1:
        terms = {key[0]: c for key, c in terms.items()}
    if inner is None:
        return terms
    laurent = isinstance(ring, LaurentPolynomialRing_generic)
    constructor = LaurentPolynomialRing if laurent else PolynomialRing
    names = [ring.variable_names()[k] for k in kept]
    return polynomial_over(constructor(_ring(entries, inner), names), terms)


def _open_series(series: Value) -> _Opened:
    ring = series.parent()
    precision = series.prec()
    laurent = isinstance(series, LaurentSeries)

    def assemble(entries: dict[Value, Scalar], inner: Ring) -> Value:
        like = ring.change_ring(_ring(entries, inner))
        if not laurent:
            whole = like(entries)
        else:
            low = min(entries, default=0)
            power_series = like.power_series_ring()({k - low: c for k, c in entries.items()})
            whole = like(power_series).shift(low)
        if precision == infinity:
            return whole
        return whole.add_bigoh(precision)

    if laurent:
        entries = dict(zip(series.exponents(), series.coefficients()))
    else:
        entries = series.dict()
    return _Opened(f"a series of precision {precision}", entries, assemble)


def _ring(entries: Value, default: Ring) -> Ring:
    """Return the common ring of the entries, or the default if there are none."""
    if isinstance(entries, dict):
        entries = list(entries.values())
    return Sequence(entries).universe() if entries else default


def _like(ring: Ring, coefficients: Ring) -> Ring:
    """Return a polynomial ring with the variables and the order of another."""
    laurent = isinstance(ring, LaurentPolynomialRing_generic)
    constructor = LaurentPolynomialRing if laurent else PolynomialRing
    if isinstance(next(iter(ring.gen().dict())), Integral):
        return constructor(coefficients, ring.variable_name())
    return constructor(coefficients, ring.ngens(), ring.variable_names(), order=ring.term_order())


def snapshot(value: Value) -> Value:
    """Return a value that later changes to this one do not reach."""
    if isinstance(value, list | tuple):
        if not any(issubclass(kind, _MUTABLE) for kind in set(map(type, value))):
            return value if isinstance(value, tuple) else list(value)
        return _maker_of(value)(map(snapshot, value))
    if isinstance(value, Mapping):
        return dict(zip(value, snapshot(list(value.values()))))
    return copy(value) if isinstance(value, _MUTABLE) else value
