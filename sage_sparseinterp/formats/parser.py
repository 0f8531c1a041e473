"""The text of infix expressions, read into a straight-line program without recursion."""

import re
from collections.abc import Iterator
from typing import NoReturn

from sage.rings.integer_ring import ZZ

from ..boxes.programs import Recorder

MAX_NESTING = 10_000
MAX_DIGITS = 30_000
#: A bound on an exponent, and on the degree or the bits that nested powers reach.
MAX_POWER = 100_000

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"(?:\s|#[^\n]*)*+(?:([0-9]+)|({NAME})|(\*\*|.)|\Z)", re.DOTALL)
_NUMBER, _NAME, _SYMBOL = 1, 2, 3
_PRECEDENCE = {"(": 0, "+": 1, "-": 1, "*": 2, "/": 2, "negate": 3}
_HINTS = {
    ".": "; write decimals as fractions, such as 3/2",
    "[": "; only rational functions are read",
    "=": "; give the expression alone",
}


def fail(text: str, offset: int, cause: str) -> NoReturn:
    line, column = text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
    raise ValueError(f"line {line}, column {column}: {cause}")


class Parser:
    """Reads all the expressions of a text. ``names`` gains the variables as they first occur."""

    def __init__(self, text: str, recorder: Recorder, declared: list[str] | None = None) -> None:
        self.names = {name: index for index, name in enumerate(declared or ())}
        self._text, self._recorder, self._declared = text, recorder, declared is not None
        self._tokens = self._scan()
        self._kind: int | None = None
        self._token, self._offset = "", 0
        self._advance()

    def expressions(self) -> list[int]:
        opening = self._offset
        listed = self._accept("{")
        separator, end = (",", "}") if listed else (";", "")
        values = []
        while self._token not in (end, ""):
            values.append(self._expression())
            if not self._accept(separator) and self._token not in (end, ""):
                self._unexpected(f"an operator or '{separator}'")
        if listed:
            if not self._accept("}"):
                fail(self._text, opening, "this '{' is never closed")
            self._accept(";")
            if self._token:
                self._unexpected("the end after the list")
        if not values:
            fail(self._text, self._offset, "there is no expression")
        return values

    def _scan(self) -> Iterator[tuple[int | None, str, int]]:
        for match in _TOKEN.finditer(self._text):
            kind = match.lastindex
            if kind is None:
                break
            yield kind, match[kind], match.start(kind)
        yield None, "", len(self._text.rstrip())

    def _advance(self) -> None:
        self._kind, self._token, self._offset = next(self._tokens)

    def _accept(self, *symbols: str) -> bool:
        found = self._kind == _SYMBOL and self._token in symbols
        if found:
            self._advance()
        return found

    def _unexpected(self, expected: str) -> NoReturn:
        found = repr(self._token[:20]) + _HINTS.get(self._token, "") if self._token else "the end"
        fail(self._text, self._offset, f"expected {expected}, found {found}")

    def _expression(self) -> int:
        """Dijkstra's shunting yard. Each value is kept with a rough size: degree or bits."""
        values: list[tuple[int, int]] = []
        pending: list[tuple[str, int]] = []
        depth = 0
        while True:
            while self._kind == _SYMBOL and self._token in "+-(":
                depth += self._token == "("
                if depth > MAX_NESTING:
                    fail(self._text, self._offset, f"more than {MAX_NESTING:,} nested brackets")
                if self._token != "+":
                    pending.append(("(" if self._token == "(" else "negate", self._offset))
                self._advance()
            values.append(self._raised(*self._atom()))
            while self._token == ")":
                self._reduce(values, pending, 1)
                if not pending:
                    fail(self._text, self._offset, "this ')' closes nothing")
                pending.pop()
                depth -= 1
                self._advance()
                values.append(self._raised(*values.pop()))
            if self._token not in ("+", "-", "*", "/"):
                break
            self._reduce(values, pending, _PRECEDENCE[self._token])
            pending.append((self._token, self._offset))
            self._advance()
        self._reduce(values, pending, 1)
        if pending and self._token in ("", ";", ",", "}"):
            fail(self._text, pending[-1][1], "this '(' is never closed")
        if pending:
            self._unexpected("an operator or ')'")
        return values[0][0]

    def _reduce(
        self, values: list[tuple[int, int]], pending: list[tuple[str, int]], precedence: int
    ) -> None:
        recorder = self._recorder
        while pending and _PRECEDENCE[pending[-1][0]] >= precedence:
            operation, offset = pending.pop()
            b, size = values.pop()
            if operation == "negate":
                values.append((recorder.negate(b), size))
                continue
            a, other = values.pop()
            if operation == "*":
                values.append((recorder.multiply(a, b), size + other))
            elif operation == "/":
                if b == recorder.integer(0):
                    fail(self._text, offset, "division by zero")
                values.append((recorder.divide(a, b), size + other))
            else:
                combine = recorder.add if operation == "+" else recorder.subtract
                values.append((combine(a, b), max(size, other)))

    def _atom(self) -> tuple[int, int]:
        token, offset = self._token, self._offset
        if self._kind == _NUMBER:
            number = self._integer()
            return self._recorder.integer(number), max(number.bit_length() - 1, 0)
        if self._kind != _NAME:
            self._unexpected("a number, a variable or '('")
        self._advance()
        if self._token in ("(", "["):
            fail(self._text, offset, f"{token[:20]} is called as a function, or a '*' is missing")
        if token not in self.names:
            if self._declared:
                fail(self._text, offset, f"{token[:20]} is not among the variables")
            if not token[0].isalpha():
                fail(self._text, offset, "the name of a variable must start with a letter")
            self.names[token] = len(self.names)
        return self._recorder.variable(self.names[token]), 1

    def _integer(self) -> int:
        if len(self._token) > MAX_DIGITS:
            fail(self._text, self._offset, f"an integer has more than {MAX_DIGITS:,} digits")
        # Python refuses to read long integers.
        number = int(self._token) if len(self._token) < 600 else int(ZZ(self._token, 10))
        self._advance()
        return number

    def _raised(self, value: int, size: int) -> tuple[int, int]:
        offset = self._offset
        if not self._accept("^", "**"):
            return value, size
        sign, brackets = 1, 0
        while self._kind == _SYMBOL and self._token in "+-(":
            sign *= -1 if self._token == "-" else 1
            brackets += self._token == "("
            self._advance()
        if self._kind != _NUMBER:
            self._unexpected("an integer as the exponent")
        exponent = self._integer()
        for _ in range(brackets):
            if not self._accept(")"):
                self._unexpected("')' after the exponent, which must be an integer")
        if self._token in ("^", "**"):
            fail(self._text, self._offset, "a power of a power needs brackets")
        if max(size, 1) * exponent > MAX_POWER:
            fail(self._text, offset, f"this power has a degree or a bit length above {MAX_POWER:,}")
        return self._recorder.power(value, sign * exponent), size * exponent
