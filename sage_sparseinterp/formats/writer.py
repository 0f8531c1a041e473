"""Results as text for other programs."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
from sage.rings.ideal import Ideal_generic
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.element import Matrix, Vector

from ..algebra.forms.sums import PartialFractions
from ..algebra.forms.terms import SeriesInForm, parts_of
from ..algebra.variables import Variables
from ..aliases import Formula, Ring, Unchecked, Value
from ..boxes.formulas import with_formulas
from .c_source import c_lines
from .documents import Item, Rule, Source, Statement
from .form_terms import for_form
from .names import Naming
from .scalars import Printer
from .syntaxes import SYNTAXES

# A list of up to so many characters stays on one line.
_LINE = 80


def to_text(value: Value, format: str) -> str:
    r"""
    Return a result as text for another program, in the form that it has.

    INPUT:

    - ``value`` -- a result of any shape and form. A dictionary of dictionaries is a reduction, and
      is written as rules
    - ``format`` -- ``"plain"``, ``"mathematica"``, ``"maple"`` or ``"form"``, all of which
      :func:`read_box` reads back; or ``"c"``, which defines
      ``void formula(const FORMULA_REAL *x, FORMULA_REAL *values)``

    A name that the program cannot read is changed, with a warning. See :ref:`writing`.

    EXAMPLES::

        sage: from sage_sparseinterp import to_text, together
        sage: f = together("1/(x - y)^2 - 1/(x + y)^2", form="factored")
        sage: print(to_text([f, 1], "mathematica"))
        {4*y*x/((x - y)^2*(x + y)^2), 1}
        sage: print(to_text({"F[2]": {"F[1]": f}}, "form"))
        id F(2) = F(1)*(rat(4*y*x, (x - y)^2*(x + y)^2));
    """
    scalars: list[Formula] = []
    item = laid_out(with_formulas(value), scalars)
    return "\n".join(lines([Statement(None, item)], scalars, format, Source()))


def laid_out(value: Value, scalars: list[Formula]) -> Item:
    """Return the lists and rules of a value, and append its scalars."""
    if _is_table(value):
        return [_rule(key, entry, scalars) for key, entry in value.items()]
    if isinstance(value, Ideal_generic):
        value = list(value.gens())
    many = Sequence | Matrix | Vector | np.ndarray
    if isinstance(value, many) and not isinstance(value, PartialFractions | str):
        return [laid_out(entry, scalars) for entry in value]
    if isinstance(value, str | None):
        raise TypeError(f"expected a result, not {value!r:.60}")
    scalars.append(value)
    return len(scalars) - 1


def _is_table(value: Value) -> bool:
    return isinstance(value, Mapping) and not isinstance(value, SeriesInForm)


def _rule(key: object, entry: Value, scalars: list[Formula]) -> Rule:
    terms = {(str(k),): c for k, c in entry.items()} if _is_table(entry) else {(): entry}
    right: dict[tuple[str, ...], int] = {}
    for names, coefficient in terms.items():
        number = laid_out(coefficient, scalars)
        if not isinstance(number, int):
            raise ValueError(f"the value for {key!s:.60} is a list: write that on its own")
        right[names] = number
    return Rule(str(key), right)


def lines(
    statements: list[Statement], scalars: list[Formula], format: Unchecked, source: Source
) -> Iterator[str]:
    """Return the lines of some statements, whose items are the numbers of these scalars."""
    if format not in SYNTAXES:
        raise ValueError(f"format must be one of {', '.join(map(repr, SYNTAXES))}, not {format!r}")
    # A variable of the source keeps its place even if no result holds it.
    given = [PolynomialRing(QQ, list(source.spellings)).one()] if source.spellings else []
    variables = Variables([*given, *parts_of(scalars)])
    if format == "c":
        labels = dict(chain(*(_labels(name or "result", item) for name, item in statements)))
        return c_lines(scalars, variables, [labels[k] for k in range(len(scalars))], source)
    leaves = [leaf for _, item in statements for leaf in _leaves(item)]
    rules = [leaf for leaf in leaves if isinstance(leaf, Rule)]
    masters = [name for rule in rules for name in chain(*rule.right)]
    others = [*(name for name, _ in statements if name), *(rule.left for rule in rules), *masters]
    writer = _Writer(format, source, variables, others)
    writer.take(scalars)
    if format == "form":
        declarations = writer.declarations() if len(rules) < len(leaves) else []
        return iter([*declarations, *writer.for_form(statements)])
    if all(isinstance(item, Rule) for _, item in statements):
        statements = [Statement(None, list(leaves))]
    # A master without brackets reads back as one more variable.
    has_header = all("[" in writer.name(master) for master in masters)
    return iter([*(writer.header() if has_header else []), *writer.statements(statements)])


def table_lines(
    rows: Iterable[tuple[str, Value]],
    ring: Ring,
    unknowns: Iterable[str],
    format: str,
    source: Source,
) -> Iterator[str]:
    """Yield the rules of a reduction over a ring as its rows come, and keep none."""
    scalars: list[Formula] = []
    if format == "c":  # One function holds them all.
        yield from lines([Statement(None, laid_out(dict(rows), scalars))], scalars, format, source)
        return
    writer = _Writer(format, source, Variables([ring.one()]), unknowns)

    def text_of(row: tuple[str, Value]) -> str:
        scalars.clear()
        rule = _rule(*row, scalars)
        writer.take(scalars)
        return writer.rule(rule)

    rules = map(text_of, rows)
    if format == "form":
        yield from rules
    else:
        yield from writer.header()
        yield from writer.whole_list(rules)


def _labels(path: str, item: Item) -> Iterator[tuple[int, str]]:
    """Yield the number of each scalar, with words that say where it stands."""
    if isinstance(item, int):
        yield item, path
    elif isinstance(item, Rule):
        for names, number in item.right.items():
            yield number, f"coefficient of {'*'.join(names)} in {item.left}" if names else item.left
    else:
        for place, part in enumerate(item):
            yield from _labels(f"{path}[{place}]", part)


def _leaves(item: Item) -> Iterator[int | Rule]:
    if isinstance(item, list):
        for part in item:
            yield from _leaves(part)
    else:
        yield item


class _Writer:
    """Puts the texts of scalars into the lists, rules and statements of one program."""

    def __init__(
        self, format: str, source: Source, variables: Variables, others: Iterable[str]
    ) -> None:
        """``others`` are the names that the text may hold besides the variables."""
        self._format = format
        self._syntax = SYNTAXES[format]
        spelt = (source.spellings.get(variable.name, variable.name) for variable in variables.all)
        self.name = Naming(format, source, chain(spelt, others))
        if format == "plain" and variables.have_imaginary_unit:
            self.name(source.unit or self._syntax.unit, "the imaginary unit")
        self._printer = Printer(format, source, variables, self.name)
        self._texts: list[str] = []

    def take(self, scalars: list[Formula]) -> None:
        """Let the numbers in the items that follow stand for these scalars."""
        if self._format == "form":
            self._texts = [for_form(scalar, self._printer) for scalar in scalars]
        else:
            self._texts = list(map(self._printer, scalars))

    def header(self) -> list[str]:
        names = self._printer.names.values()
        if self._format != "plain" or not names or self._printer.has_other_names:
            return []
        return [f"# variables: {','.join(names)}"]

    def statements(self, statements: list[Statement]) -> Iterator[str]:
        for name, item in statements:
            if isinstance(item, Rule):
                yield self._item([item]) + ";"
            elif name and "(" not in self.name(name):
                yield self._syntax.assignment.format(self.name(name), self._item(item))
            else:
                yield self._item(item) + self._end(is_alone=len(statements) == 1)

    def _end(self, *, is_alone: bool) -> str:
        """Return what follows an expression. Mathematica's ``Get`` gives nothing after a ``;``."""
        return "" if is_alone and self._format == "mathematica" else ";"

    def whole_list(self, parts: Iterator[str]) -> Iterator[str]:
        """Yield the lines of a list that is a whole text. Only the first few parts must wait."""
        opening, closing = self._syntax.brackets[0], self._syntax.brackets[1]
        waiting: list[str] = []
        is_long = False
        for part in parts:
            waiting.append(part)
            is_long = is_long or sum(map(len, waiting)) >= _LINE
            while is_long and len(waiting) > 1:
                yield f"{opening}{waiting.pop(0)},"
                opening = " "
        yield opening + ", ".join(waiting) + closing + self._end(is_alone=True)

    def declarations(self) -> Iterator[str]:
        """Yield what FORM needs before expressions. Rules go inside a module that has it."""
        variables = list(self._printer.names.values())
        calls = [re.fullmatch(r"(\w+)\((.*)\)", name) for name in variables]
        products = [name for name in variables if re.fullmatch(r"\w+\.\w+", name)]
        vectors = [part for name in products for part in name.split(".")]
        symbols = [name for name, call in zip(variables, calls) if not call and "." not in name]
        functions = ["rat", *self._printer.functions]
        for call in filter(None, calls):
            functions += re.findall(r"([A-Za-z]\w*)\(", call[0])
            symbols += re.findall(r"\b[A-Za-z]\w*\b(?!\()", call[2])
        symbols = [name for name in symbols if name not in vectors]
        declared = {"Symbols": symbols, "Vectors": vectors, "CFunctions": functions}
        for kind, names in declared.items():
            own = [name for name in dict.fromkeys(names) if name[-1] != "_"]
            if own:
                yield f"{kind} {', '.join(own)};"

    def for_form(self, statements: list[Statement]) -> Iterator[str]:
        """Yield a statement for each scalar and each rule, since FORM has no lists."""
        for name, item in statements:
            for leaf in _leaves(item):
                if isinstance(leaf, Rule):
                    yield self.rule(leaf)
                    continue
                if name and isinstance(item, int) and re.fullmatch(r"\w+", self.name(name)):
                    own = self.name(name)
                else:
                    own = self.name.unused(f"F{leaf + 1}")
                yield self._syntax.assignment.format(own, self._texts[leaf])

    def rule(self, rule: Rule) -> str:
        left = self.name(rule.left)
        terms = []
        for names, number in rule.right.items():
            text = self._texts[number]
            if text != "0" and names:
                terms.append("*".join([*map(self.name, names), f"({text})"]))
            elif text != "0":
                terms.append(f"({text})" if terms and text[0] == "-" else text)
        right = "\n  + ".join(terms) or "0"
        if self._format == "form":
            return f"id {left} = {right};"
        return f"{left} {self._syntax.arrow} {right}"

    def _item(self, item: Item) -> str:
        if isinstance(item, int):
            return self._texts[item]
        if isinstance(item, Rule):
            return self.rule(item)
        parts = list(map(self._item, item))
        separator = ", " if sum(map(len, parts)) < _LINE else ",\n "
        return self._syntax.brackets[0] + separator.join(parts) + self._syntax.brackets[1]
