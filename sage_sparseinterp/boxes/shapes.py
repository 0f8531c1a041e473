"""The shape of a box's value: taken apart into scalars, and put together again from results."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

import numpy as np
from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.rings.polynomial.laurent_polynomial_ring import (
    LaurentPolynomialRing,
    LaurentPolynomialRing_generic,
)
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.structure.element import Element, Matrix, Vector
from sage.structure.sequence import Sequence

from ..algebra.rings import POLYNOMIAL_RINGS
from ..algebra.scalars import is_missing
from ..errors import InterpolationError, ShapeGrew

_Part = tuple[str, Any, Callable[[Any, Any], Any]]


class Shape:
    """Numbers the scalars of a value, which the algorithms call outputs.

    The shape is learnt from the first value. It grows when a later one has a new key.
    """

    def __init__(self, base: Any) -> None:
        #: Polynomials that lie in this field are scalars.
        self.base = base
        #: For each output, the indices and keys that lead to it, as text.
        self.paths: list[str] = []
        self._root: int | _Container | None = None
        self._may_grow = True

    @property
    def size(self) -> int:
        return len(self.paths)

    @property
    def known(self) -> bool:
        return self._root is not None

    def flatten(self, value: Any, may_grow: bool = True) -> list[Any] | None:
        """Return the scalars in order, or None for a value that is missing."""
        if self._root == 0:
            return [value]
        self._may_grow = may_grow
        if self._root is None:
            if self._has_gap(value):
                return None
            self._root = self._learn(value, "")
        scalars: list[Any] = [0] * self.size
        try:
            self._fill(self._root, value, scalars)
        except ZeroDivisionError:
            return None
        return scalars

    def build(self, results: list[Any], ring: Any) -> Any:
        """Return a value of this shape with the results, elements of ``ring``, as its scalars."""

        def build(node: Any) -> Any:
            if isinstance(node, int):
                return results[node]
            if isinstance(node.children, dict):
                entries = {key: build(child) for key, child in node.children.items()}
                return node.assemble(entries, ring)
            return node.assemble([build(child) for child in node.children], ring)

        return build(self._root)

    def _has_gap(self, value: Any) -> bool:
        part = _open(value, self.base)
        if part is None:
            return is_missing(value)
        return any(map(self._has_gap, part[1].values() if isinstance(part[1], dict) else part[1]))

    def _learn(self, value: Any, path: str) -> int | _Container:
        if not self._may_grow:
            raise ShapeGrew
        part = _open(value, self.base)
        if part is None:
            self.paths.append(path)
            return self.size - 1
        kind, entries, assemble = part
        if isinstance(entries, dict):
            children: Any = {
                key: self._learn(entry, f"{path}[{key!r}]") for key, entry in entries.items()
            }
        else:
            children = [
                self._learn(entry, f"{path}[{index}]") for index, entry in enumerate(entries)
            ]
        return _Container(kind, children, assemble, path)

    def _fill(self, node: int | _Container, value: Any, scalars: list[Any]) -> None:
        if isinstance(node, int):
            scalars[node] = value
            return
        kind, entries, _ = _open(value, self.base) or ("a scalar", None, None)
        if entries is None and is_missing(value):
            raise ZeroDivisionError
        if entries is None and node.kind == "a polynomial" and not value:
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
        self, kind: str, children: Any, assemble: Callable[[Any, Any], Any], path: str
    ) -> None:
        self.kind, self.children, self.assemble, self.path = kind, children, assemble, path
        flat = isinstance(children, list) and all(isinstance(child, int) for child in children)
        #: Where the entries go, if they are all scalars.
        self.span = slice(children[0], children[-1] + 1) if flat and children else None


def _open(value: Any, base: Any) -> _Part | None:
    """Return a container's description, its entries and its builder; None for a scalar."""
    if isinstance(value, list | tuple):
        assemble = getattr(value, "_make", tuple) if isinstance(value, tuple) else list
        return f"a sequence of length {len(value)}", value, lambda entries, _: assemble(entries)
    if isinstance(value, Mapping):
        return "a dictionary", dict(value), lambda entries, _: entries
    if isinstance(value, np.ndarray):
        shape = value.shape
        return (
            f"an array of shape {shape}",
            value.ravel().tolist(),
            lambda entries, _: np.fromiter(entries, object).reshape(shape),
        )
    if isinstance(value, Matrix):
        size, sparse = value.dimensions(), value.is_sparse()
        return (
            "a {} by {} {}matrix".format(*size, "sparse " * sparse),
            value.dict() if sparse else value.list(),
            lambda entries, inner: matrix(_ring(entries, inner), *size, entries, sparse=sparse),
        )
    if isinstance(value, Vector):
        length, sparse = len(value), value.is_sparse()
        return (
            f"a vector of length {length}",
            value.list(),
            lambda entries, inner: vector(_ring(entries, inner), length, entries, sparse=sparse),
        )
    if isinstance(value, Element) and isinstance(ring := value.parent(), POLYNOMIAL_RINGS):
        if base.has_coerce_map_from(ring):
            return None
        return (
            "a polynomial",
            value.dict(),
            lambda entries, inner: _like(ring, _ring(entries, inner))(entries),
        )
    return None


def _ring(entries: Any, default: Any) -> Any:
    entries = list(entries.values()) if isinstance(entries, dict) else entries
    return Sequence(entries).universe() if entries else default


def _like(ring: Any, coefficients: Any) -> Any:
    laurent = isinstance(ring, LaurentPolynomialRing_generic)
    constructor = LaurentPolynomialRing if laurent else PolynomialRing
    if isinstance(next(iter(ring.gen().dict())), Integral):
        return constructor(coefficients, ring.variable_name())
    return constructor(coefficients, ring.ngens(), ring.variable_names())
