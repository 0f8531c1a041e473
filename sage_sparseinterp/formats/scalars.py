"""One result as infix text, in the form that it has."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from math import isfinite

from sage.rings.fraction_field import FractionField_generic
from sage.rings.integer_ring import ZZ
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.rational_field import QQ
from sage.structure.element import Expression, parent

from ..algebra.forms.terms import Product, terms_of
from ..aliases import Formula, Ring
from ..boxes.expressions import Graph, exponent_of
from .functions import ELEMENTARY
from .syntaxes import SYNTAXES, Syntax

_WORD = re.compile(r"([0-9]+\.[0-9]*(?:e[-+]?[0-9]+)?|[0-9]+e[-+]?[0-9]+)|([^\W\d]\w*)|([0-9]+)")


def names_in(scalars: list[Formula]) -> list[str]:
    """Return the variables of their rings, the innermost first; a field's generator is one too."""
    parts = [f for scalar in scalars for above, below in terms_of(scalar) for f, _ in above + below]
    rings = dict.fromkeys(parent(f) for f in parts if not isinstance(f, Expression))
    symbols = {str(x) for f in parts if isinstance(f, Expression) for x in f.variables()}
    levels = [level for ring in rings for level in _levels(ring) if not _is_gaussian(level)]
    names = [name for level in levels for name in level.variable_names()]
    return list(dict.fromkeys([*names, *sorted(symbols)]))


def _levels(ring: Ring) -> Iterator[Ring]:
    if hasattr(ring, "base_ring") and ring.base_ring() is not ring and ring is not QQ:
        yield from _levels(ring.base_ring())
        if ring.is_exact() or not ring.is_field() or isinstance(ring, FractionField_generic):
            yield ring


def _is_gaussian(ring: Ring) -> bool:
    return isinstance(ring, NumberField) and ring.absolute_degree() == 2 and ring.gen() ** 2 == -1


class Printer:
    def __init__(self, syntax: Syntax, names: Mapping[str, str]) -> None:
        """``names`` has the text for each variable."""
        self._syntax = syntax
        self._names = names
        self._is_c = syntax is SYNTAXES["c"]
        self._is_form = syntax is SYNTAXES["form"]

    def __call__(self, scalar: Formula) -> str:
        return " + ".join(self._term(*term) for term in terms_of(scalar)) or "0"

    def _term(self, above: Product, below: Product) -> str:
        if len(above) == 1 and above[0][1] == 1:
            top = self._infix(above[0][0])
            if below and not self._is_form and re.search(r"[-+/]", top):
                top = f"({top})"
        else:
            top = "*".join(self._power(self._infix(f), k) for f, k in above) or "1"
        bottom = "*".join(self._power(self._infix(f), k) for f, k in below)
        if self._is_form:  # only there can FORM cancel
            if [k for _, k in below] == [1]:
                bottom = self._infix(below[0][0])
            return f"rat({top}, {bottom or 1})"
        if not below:
            return top
        return f"{top}/{bottom if len(below) == 1 else f'({bottom})'}"

    def _power(self, base: str, exponent: Formula) -> str:
        if self._is_c and exponent != 1:
            return f"pow({base}, {exponent})"
        if base in self._names.values() or base.isdigit():
            base = base
        else:
            base = f"({base})"
        if exponent == 1:
            return base
        if str(exponent).isdigit():
            return f"{base}^{exponent}"
        return f"{base}^({exponent})"

    def _infix(self, element: Formula) -> str:
        if isinstance(element, Expression):
            return self._symbolic(element)
        levels = list(_levels(parent(element)))
        text = str(element)
        if re.search(r"[^-+*/^().\w ]", text) or not hasattr(element, "__neg__"):
            raise ValueError(f"{text!r:.60} cannot be written: it is no formula with plain numbers")
        units = {level.variable_name() for level in levels if _is_gaussian(level)}
        if self._is_c:
            is_algebraic = any(isinstance(level, NumberField) for level in levels)
            if is_algebraic or getattr(parent(element), "characteristic", int)():
                raise ValueError("C needs rational or real coefficients")
            text = re.sub(
                r"(?<![\w.^])(?<!\^-)(?<!e[-+])([0-9]+)/([0-9]+)",
                lambda m: _double(Fraction(int(ZZ(m[1])), int(ZZ(m[2])))),
                text,
            )
            text = re.sub(r"(\w+)\^(-?[0-9]+)", r"pow(\1, \2)", text)
        text = re.sub(r"\^(-[0-9]+)", r"^(\1)", text)
        return _WORD.sub(lambda match: self._word(match, units), text)

    def _word(self, match: re.Match[str], units: set[str]) -> str:
        decimal, name, integer = match.groups()
        if name in self._names and name not in units:
            return self._names[name]
        if name == "pow" and self._is_c:
            return name
        if name and (self._is_c or name not in {"I", "j", *units}):
            raise ValueError(f"{self._syntax.title} has no number {name}")
        if name:
            return self._syntax.unit
        if self._is_c:
            return decimal or _double(Fraction(int(ZZ(integer))))
        if decimal and self._is_form:
            return f"({Fraction(decimal)})"
        return integer or decimal.replace("e", self._syntax.exponent).replace("+", "")

    def _symbolic(self, expression: Formula) -> str:
        graph = Graph()
        root = graph.add(expression)
        texts = list[str]()
        upper = self._syntax is SYNTAXES["mathematica"] or self._syntax is SYNTAXES["plain"]
        for node in graph.nodes:
            operands = [texts[k] for k in node.operands]
            exponent = exponent_of(graph, node)
            if node.kind == "symbol":
                texts.append(self._names[str(node.expression)])
            elif node.kind == "number":
                texts.append(self._infix(node.expression.pyobject()))
            elif node.kind == "sum":
                texts.append(" + ".join(operands))
            elif node.kind == "product":
                texts.append("*".join(self._power(text, 1) for text in operands))
            elif node.kind == "power" and self._is_form and exponent in ZZ and ZZ(exponent) < 0:
                raise ValueError(
                    "FORM needs a fraction: pass the expression through together first"
                )
            elif node.kind == "power" and (exponent in ZZ or not self._is_form):
                texts.append(self._power(operands[0], exponent if exponent in ZZ else operands[1]))
            elif node.name in ELEMENTARY and not self._is_form:
                name = node.name.replace("arc", "a") if self._is_c else node.name
                argument = operands[0]
                texts.append(f"{ELEMENTARY[name]}[{argument}]" if upper else f"{name}({argument})")
            elif str(node.expression) == "pi":
                texts.append("acos(-1.0)" if self._is_c else "pi_" if self._is_form else "Pi")
            else:
                raise ValueError(
                    f"{node.expression!s:.60} cannot be written for {self._syntax.title}"
                )
        return texts[root]


def _double(number: Fraction) -> str:
    with suppress(OverflowError):
        value = float(number)
        if isfinite(value) and bool(value) == bool(number):
            return repr(value)
    raise ValueError("a coefficient is beyond the range of a double, so C cannot hold it")
