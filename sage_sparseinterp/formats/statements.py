"""What stands around expressions: assignments, lists, rules, FORM's statements, FIRE's tables."""

import re
from collections.abc import Iterator

from ..aliases import Value
from .collecting import Form, as_form
from .documents import Item, Rule, Statement
from .form_source import COMMUTING, NONCOMMUTING, command_at, is_form, without_instructions
from .parser import Parser
from .tokens import NAME, SYMBOL, index_end, scan, without_blanks, without_comments

# A name in square brackets must close within so many characters.
_LONGEST_NAME = 200
#: Lists are read by recursion, which must stay well within Python's limit.
MAX_LIST_NESTING = 100
_CLOSERS = {"{": "}", "[": "]"}
_KEYWORD = re.compile(r"(id|identify|fill|local|global|l|g)\s+(?=[\w\[][^;=]*=)", re.IGNORECASE)
_FIRE_START = re.compile(r'\s*\{\s*\{\s*\{\s*\d+\s*,\s*\{[\s\d{},]*"')
_FIRE_ROW = re.compile(r"\s*\{\s*(\d+)\s*,\s*\{")
_FIRE_TERM = re.compile(r'\s*,?\s*\{\s*(\d+)\s*,\s*"')
_FIRE_INTEGRAL = re.compile(r"\{\s*(\d+)\s*,\s*\{\s*(\d+\s*,\s*\{[-\d\s,]*\})\s*\}\s*\}")


class Reader(Parser):
    """Reads whole texts. ``scalars`` gains the recorded value of each scalar."""

    def __init__(self, *arguments: Value) -> None:
        super().__init__(*arguments)
        self.scalars: list[int] = []
        self._noncommuting = set[str]()

    @property
    def uncollectable(self) -> set[str]:
        return self._forms.uncollectable

    def document(self, text: str) -> list[Statement]:
        is_for_form = is_form(text)
        self._start(without_comments(without_instructions(text) if is_for_form else text))
        if _FIRE_START.match(self._text):
            return [Statement(None, self._fire_table())]
        statements = []
        while self._token.kind is not None:
            if is_for_form and self._skips_command():
                continue
            start = self._token.offset
            statements.append(self._statement())
            self._refuse_noncommuting(start, statements[-1].item)
            ended = self._accept(";", ":", "$") or self._token.kind is None
            if not (ended or (self._token.starts_line and self._head("=", ":=", look=True))):
                self._unexpected("an operator or ';'")
        if not self.scalars:
            self._fail(self._token.offset, "there is no expression")
        return statements

    def _skips_command(self) -> bool:
        """Pass a declaration or a setting of FORM's, if that is what comes."""
        command = command_at(self._text, self._token.offset)
        if command is None:
            return False
        kind, names, end = command
        if kind in (COMMUTING, NONCOMMUTING):
            self._functions.update(names)
        if kind == NONCOMMUTING:
            self._noncommuting.update(names)
        self._start(self._text, end)
        return True

    def _refuse_noncommuting(self, offset: int, item: Item) -> None:
        """Refuse if the order of two of FORM's functions might have been lost."""
        if not self._noncommuting:
            return
        products = list(item.right) if isinstance(item, Rule) else [()]
        for product in products:
            names = {*self.names, *product}
            calls = [name for name in names if name.partition("(")[0] in self._noncommuting]
            if len(calls) > 1:
                self._fail(offset, "FORM's Functions do not commute: declare them as CFunctions")

    def equations(self, text: str) -> Iterator[tuple[int, Form]]:
        """Read a list of expressions that vanish; yield where each starts, and its terms."""
        self._start(without_comments(text))
        self._indices = self._collecting = True
        self._depth = 1
        if not self._accept("{"):
            self._unexpected("'{'")
        while not self._accept("}"):
            start = self._token.offset
            value = self._expression()[0]
            if self._accept("=="):
                negated = self._product(self._recorder.constant(-1), self._expression()[0])
                value = self._sum([value, negated])
            if self.uncollectable:
                self._fail(start, "this equation is not linear")
            yield start, as_form(value)
            if not self._accept(",") and self._token.text != "}":
                self._unexpected("an operator or ','")
        self._accept(";")
        if self._token.kind is not None:
            self._unexpected("the end")
        self._depth = 0
        self._collecting = False

    def combination(self, text: str) -> list[tuple[str, int]]:
        """Read one expression that is linear in indexed names; return each with its coefficient."""
        self._start(without_comments(text))
        self._indices = True
        self._collecting = True
        self._depth = 1
        try:
            form = as_form(self._expression()[0])
            is_linear = not self.uncollectable and all(len(names) == 1 for names in form)
        finally:
            self._depth = 0
            self._collecting = False
            self.uncollectable.clear()
        self._accept(";")
        if self._token.kind is not None:
            self._unexpected("an operator")
        if not is_linear:
            self._fail(0, "each term must have exactly one unknown")
        return [(name, number) for (name,), number in form.items()]

    def _statement(self) -> Statement:
        keyword = _KEYWORD.match(self._text, self._token.offset)
        if keyword:
            self._start(self._text, keyword.end())
            if keyword[1].lower() not in ("local", "global", "l", "g"):
                self._all_calls = True
                rule = self._rule("=")
                if rule is None:
                    self._unexpected("a name and '='")
                self._all_calls = False
                return Statement(None, rule)
        start = self._token.offset
        name = self._head("=", ":=") or self._maxima_head()
        if name and "(" in name:
            self._fail(start, "this defines a function: only names may be assigned")
        if self._is_list():
            item = self._item()
            self._lists |= {name or ""}
        else:
            value, size = self._expression()
            item = self._scalar(value)
            self._lists -= {name or ""}
        if name in self.used and name in self.names and name not in self._known:
            self._fail(start, f"{name:.20} is assigned after its use: assign it first")
        if name and isinstance(item, int):
            self._known[name] = self.scalars[item], size
        if name:
            self._monomials.clear()
        return Statement(name, item)

    def _maxima_head(self) -> str | None:
        """Read a name with a colon, as Maxima assigns, if that is what comes.

        In Maple a colon ends a statement, but hardly one that is only a new name.
        """
        is_new = self._token.text not in self._known and self._token.text not in self._lists
        if not (is_new and self._head(":", look=True)):
            return None
        following = next(scan(self._text, self._text.index(":", self._token.offset) + 1))
        return self._head(":") if following.kind is not None else None

    def _head(self, *symbols: str, look: bool = False) -> str | None:
        """Read a name and one of these symbols, if that is what comes; or just ``look``."""
        first = self._token
        if first.kind != NAME:
            return None
        ahead = scan(self._text, first.offset)
        name = next(ahead).text
        following = next(ahead)
        is_call = following.text == "(" and not following.gap and ":" not in symbols
        if following.text == "[" or is_call:
            end = index_end(self._text, following.offset)
            name += self._text[following.offset : end]
            following = next(scan(self._text, end))
        if following.text not in symbols:
            return None
        if re.search(r"_\w*\s*[]),:/.]|\?", re.sub(r'"[^"]*"', "", name)) and name[-1] in "])":
            self._fail(first.offset, "a pattern has no meaning here: write the rule for each value")
        if not look:
            self._start(self._text, following.offset + len(following.text))
        return self._with_substitutions(without_blanks(name))

    def _scalar(self, value: int | Form) -> int:
        assert not isinstance(value, dict)
        self.scalars.append(value)
        return len(self.scalars) - 1

    def _rule(self, *arrows: str) -> Rule | None:
        left = self._head(*arrows)
        if not left:
            return None
        self._collecting = True
        form = as_form(self._expression()[0])
        self._collecting = False
        return Rule(left, {names: self._scalar(c) for names, c in form.items()})

    def _is_list(self) -> bool:
        """Tell whether a list begins. In FORM, square brackets before an operator are a symbol."""
        token = self._token
        if token.text != "[" or "]" not in self._text[token.offset : token.offset + _LONGEST_NAME]:
            return token.text in _CLOSERS
        following = next(scan(self._text, self._text.index("]", token.offset) + 1))
        inside = self._text[token.offset + 1 : following.offset]
        return "[" in inside or not (following.kind == SYMBOL and following.text in "+-*/^")

    def _item(self) -> Item:
        rule = self._rule("->", ":>", "=")
        if rule:
            return rule
        if not self._is_list():
            return self._scalar(self._expression()[0])
        opening = self._advance()
        items = []
        closer = _CLOSERS[opening.text]
        self._depth += 1
        if self._depth > MAX_LIST_NESTING:
            self._fail(opening.offset, f"more than {MAX_LIST_NESTING} nested lists")
        while not self._accept(closer):
            if self._token.text in ("", ";"):
                self._fail(opening.offset, f"this '{opening.text}' is never closed")
            items.append(self._item())
            if not self._accept(",") and self._token.text not in (closer, "", ";"):
                self._unexpected("an operator or ','")
        self._depth -= 1
        return items

    def _fire_table(self) -> list[Item]:
        """Read FIRE's table: a list of rows with quoted coefficients, and one of integrals."""
        text = self._text
        rules = list[Item]()
        integrals = _FIRE_INTEGRAL.finditer(text, text.rindex('"'))
        names = {m[1]: f"G[{without_blanks(m[2])}]" for m in integrals}

        def name(match: re.Match[str]) -> str:
            if match[1] not in names:
                self._fail(match.start(1), "the table does not say which integral this is")
            return names[match[1]]

        def skip(*symbols: str) -> None:
            for symbol in symbols:
                if not self._accept(symbol):
                    self._unexpected(repr(symbol))

        skip("{", "{")
        self._depth = 1
        while row := _FIRE_ROW.match(text, self._token.offset):
            self._start(text, row.end())
            right: dict[tuple[str, ...], int] = {}
            while term := _FIRE_TERM.match(text, self._token.offset):
                self._start(text, term.end())
                if (name(term),) in right:
                    self._fail(term.start(1), "this integral stands twice in its row")
                right[name(term),] = self._scalar(self._expression()[0])
                skip('"', "}")
            skip("}", "}")
            rules.append(Rule(name(row), right))
            self._accept(",")
        skip("}", ",", "{")
        rest = _FIRE_INTEGRAL.sub("", text[self._token.offset :])
        if not (self.scalars and re.fullmatch(r"[\s,]*\}\s*\}[\s;]*", rest)):
            self._unexpected("the list of the table's integrals")
        return rules
