"""Results as text for other programs."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np
from sage.structure.element import Matrix, Vector

from sage_sparseinterp.boxes.formulas import with_formulas

from ..algebra.forms.sums import PartialFractions
from ..aliases import Formula, Unchecked, Value
from .documents import Item, Rule, Statement
from .scalars import Printer, names_in
from .syntaxes import SYNTAXES, Syntax, renamed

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
      ``void formula(const double *x, double *values)``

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
    return "\n".join(lines([Statement(None, item)], scalars, format))


def laid_out(value: Value, scalars: list[Formula]) -> Item:
    """Return the lists and rules of a value, and append its scalars."""
    if isinstance(value, Mapping):
        rules: list[Item] = []
        for key, entry in value.items():
            is_sum = isinstance(entry, Mapping)
            terms = {(str(k),): c for k, c in entry.items()} if is_sum else {(): entry}
            right = {names: laid_out(c, scalars) for names, c in terms.items()}
            if not all(isinstance(item, int) for item in right.values()):
                raise ValueError(f"the value for {key!s:.60} is a list: write that on its own")
            rules.append(Rule(str(key), right))  # type: ignore[arg-type]
        return rules
    many = Sequence | Matrix | Vector | np.ndarray
    if isinstance(value, many) and not isinstance(value, PartialFractions | str):
        return [laid_out(entry, scalars) for entry in value]
    if isinstance(value, str | None):
        raise TypeError(f"expected a result, not {value!r:.60}")
    scalars.append(value)
    return len(scalars) - 1


def lines(
    statements: list[Statement],
    scalars: list[Formula],
    format: Unchecked,
    spellings: Mapping[str, str] | None = None,
    unit: str | None = None,
) -> Iterator[str]:
    """Yield the text of statements. ``spellings`` has the variables as a user's file had them,
    and ``unit`` the imaginary unit."""
    if format not in SYNTAXES:
        raise ValueError(f"format must be one of {', '.join(map(repr, SYNTAXES))}, not {format!r}")
    syntax = SYNTAXES[format]
    variables = spellings or {name: name for name in names_in(scalars)}
    if format == "c":
        return _as_c(scalars, list(variables))
    leaves = [leaf for _, item in statements for leaf in _leaves(item)]
    rules = [leaf for leaf in leaves if isinstance(leaf, Rule)]
    others = chain(*((rule.left, *chain(*rule.right)) for rule in rules))
    heads = [name for name, _ in statements if name]
    spelled = dict.fromkeys(chain(variables.values(), heads, others))
    names = renamed(spelled, syntax, as_typed=bool(spellings))
    own = {name: names[spelling] for name, spelling in variables.items()}
    printer = Printer(syntax._replace(unit=unit) if unit else syntax, own)
    writer = _Writer(syntax, names, list(map(printer, scalars)))
    if format == "form":
        return writer.for_form(statements, list(own.values()))
    if all(isinstance(item, Rule) for _, item in statements):
        statements = [Statement(None, list(leaves))]
    header = [f"# variables: {','.join(own.values())}"] * (format == "plain" and bool(own))
    if not all("[" in names[name] for rule in rules for name in chain(*rule.right)):
        header = []  # such a name reads back as one more variable
    return chain(header, writer.statements(statements))


def _leaves(item: Item) -> Iterator[int | Rule]:
    if isinstance(item, list):
        for part in item:
            yield from _leaves(part)
    else:
        yield item


class _Writer:
    def __init__(self, syntax: Syntax, names: dict[str, str], texts: list[str]) -> None:
        self._syntax = syntax
        self._names = names
        self._texts = texts

    def statements(self, statements: list[Statement]) -> Iterator[str]:
        syntax = self._syntax
        for name, item in statements:
            if isinstance(item, Rule):
                yield self._item([item]) + ";"
            elif name and "(" not in self._names[name]:
                yield syntax.assignment.format(self._names[name], self._item(item))
            else:
                alone = len(statements) == 1 and syntax is SYNTAXES["mathematica"]
                yield self._item(item) + ";" * (not alone)

    def for_form(self, statements: list[Statement], variables: list[str]) -> Iterator[str]:
        """Expressions come with their declarations. Rules do not, since they go inside a module."""
        if not all(isinstance(leaf, Rule) for _, item in statements for leaf in _leaves(item)):
            calls = [re.fullmatch(r"(\w+)\((.*)\)", name) for name in variables]
            products = [name for name in variables if re.fullmatch(r"\w+\.\w+", name)]
            vectors = [part for name in products for part in name.split(".")]
            symbols = [name for name, call in zip(variables, calls) if not call and "." not in name]
            for call in filter(None, calls):
                symbols += re.findall(r"[A-Za-z]\w*", call[2])
            functions = ["rat", *(call[1] for call in calls if call)]
            declared = {"Symbols": symbols, "Vectors": vectors, "CFunctions": functions}
            for kind, names in declared.items():
                names = [name for name in dict.fromkeys(names) if name[-1] != "_"]
                if names:
                    yield f"{kind} {', '.join(names)};"
        for name, item in statements:
            yield from self._one_by_one(name, item)

    def _one_by_one(self, name: str | None, item: Item) -> Iterator[str]:
        for leaf in _leaves(item):
            if isinstance(leaf, Rule):
                yield f"id {self._names[leaf.left]} = {self._right(leaf)};"
                continue
            is_named = name and isinstance(item, int) and re.fullmatch(r"\w+", self._names[name])
            own = self._names[name] if name and is_named else f"F{leaf + 1}"
            while own in self._names.values() and own != self._names.get(name or ""):
                own += "x"
            yield self._syntax.assignment.format(own, self._texts[leaf])

    def _right(self, rule: Rule) -> str:
        terms = []
        for names, number in rule.right.items():
            text = self._texts[number]
            if text != "0" and names:
                terms.append("*".join([*(self._names[name] for name in names), f"({text})"]))
            elif text != "0":
                terms.append(text)
        return "\n  + ".join(terms) or "0"

    def _item(self, item: Item) -> str:
        if isinstance(item, int):
            return self._texts[item]
        if isinstance(item, Rule):
            return f"{self._names[item.left]} {self._syntax.arrow} {self._right(item)}"
        parts = list(map(self._item, item))
        (opening, closing) = list(self._syntax.brackets)
        return opening + (", " if sum(map(len, parts)) < _LINE else ",\n ").join(parts) + closing


def _as_c(scalars: list[Formula], variables: list[str]) -> Iterator[str]:
    printer = Printer(SYNTAXES["c"], {name: f"x[{k}]" for k, name in enumerate(variables)})
    body = [f"    values[{k}] = {printer(scalar)};" for k, scalar in enumerate(scalars)]
    head = [f"/* x holds {', '.join(variables) or 'nothing'}. */", "#include <math.h>", ""]
    signature = "void formula(const double *x, double *values)"
    return iter([*head, signature, "{", "    (void)x;", *body, "}"])
