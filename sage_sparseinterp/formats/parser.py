"""Infix expressions, as people and programs write them, read into a straight-line program."""

import re
from collections.abc import Collection, Mapping
from functools import reduce
from itertools import starmap
from math import gcd
from typing import NoReturn

from ..algebra.constants import IMAGINARY_UNIT, Radical
from ..algebra.subfields import MOST_DEGREE
from ..aliases import Value
from ..boxes.programs import Recorder, rational_value
from .collecting import Form, Forms
from .functions import AMBIGUOUS, CALLED, NO_NUMBERS, OPERATIONS, TRANSCENDENTAL, WORDS
from .tokens import (
    NAME,
    NUMBER,
    SUPERSCRIPT,
    SYMBOL,
    Token,
    fail,
    index_end,
    number_of,
    scan,
    stray_character,
    without_blanks,
)

#: The deepest brackets. They are read without recursion, so this only bounds the memory.
MAX_NESTING = 10_000
#: A bound on an exponent, and on the degree or the bits that nested powers reach.
MAX_POWER = 100_000

#: The most bits of a number under a root, whose field takes a factorisation to set up.
MAX_RADICAND_BITS = 128

# Names that hold an expression, with the brackets that they take: FORM's rat(a, b), Kira's num(a),
# den(a) and prefactor(a), square roots, and complex numbers.
_WRAPPERS = {
    "rat": "([",
    "prefactor": "([",
    "num": "(",
    "den": "(",
    "sqrt": "(",
    "Sqrt": "[",
    "Complex": "([",
}
# A decimal digit has at least so many bits.
_BITS_A_DIGIT = 3
# So many characters back hold any keyword.
_LONGEST_WORD = 10
_HINTS = {"=": "; a name may be assigned only at the start", "->": "; a rule stands in a list"}


# A signed integer times powers of names, with another term after it.
_PLAIN_TERM = re.compile(r"([-+])\s*(?:([0-9]{1,500})\*)?([A-Za-z][\w^*]*+)\s*(?=[-+])")
_BRACKETED = re.compile(r"\[([^][\s,;]+)\]")
# A string, or a name with its named characters.
_WORD = re.compile(r'"[^"]*"|(?:[^\W\d]|\\\[\w+\])(?:\w|\\\[\w+\])*')
_PLAIN_POWER = re.compile(r"(\w+)(?:\^([0-9]{1,4}))?", re.ASCII)


class _Level:
    """A sum that is being read, between brackets or not."""

    __slots__ = (
        "dividing",
        "negative",
        "offset",
        "product",
        "wrapper",
        "closer",
        "size",
        "terms",
        "top",
        "width",
    )

    def __init__(self, offset: int, wrapper: str = "", closer: str = ")") -> None:
        self.offset = offset
        self.wrapper = wrapper
        self.closer = closer
        self.terms: list[int | Form] = []
        self.product: int | Form | None = None
        self.negative = False
        #: Where the slash before the next factor is.
        self.dividing: int | None = None
        #: A rough size, degree or bits: of the sum, and of the product.
        self.width = 0
        self.size = 0
        #: In ``rat(a, b)`` and ``Complex(a, b)``, a and its size.
        self.top: tuple[int | Form, int] | None = None


def _character(name: str, place: int) -> str:
    if name[place] == "\\":
        return name[place : name.index("]", place) + 1]
    return name[place]


class Parser:
    """Reads expressions without recursion. ``names`` gains the variables as they first occur."""

    def __init__(
        self,
        recorder: Recorder,
        declared: list[str] | None = None,
        constants: Mapping[str, int] | None = None,
        uncollected: Collection[str] = (),
    ) -> None:
        """``uncollected`` names are variables even on the right side of a rule."""
        self.names = {name: index for index, name in enumerate(declared or ())}
        self._recorder = recorder
        self._forms = Forms(recorder)
        self._declared = declared is not None
        self._known = {name: (value, 1) for name, value in (constants or {}).items()}
        self._monomials: dict[str, tuple[int, int] | None] = {}
        self._uncollected = uncollected
        self._lists = set[str]()
        self._depth = 0
        self._collecting = False
        self._indices = True
        #: The names that have been read, and those that FORM's statements show to be functions.
        self.used = set[str]()
        self._functions = set[str]()
        self._all_calls = False
        self._substitutions: Mapping[str, str] = {}
        #: The recorded value of each root of a number; None if the text may hold no such root.
        self.radicals: dict[Radical, int] | None = None
        #: The roots that had no value. A text that has some must be read again.
        self.missing_radicals = set[Radical]()

    def substitute(self, texts: Mapping[str, str]) -> None:
        """Give names the values of these expressions, all at once. They may add variables."""
        declared = self._declared
        self._declared = False
        values = {}
        for name, text in texts.items():
            try:
                values[name] = self.coefficient(text, 0), 1
            except ValueError as error:
                raise ValueError(f"in the value for {name}: {error}") from None
        self._known |= values
        self._substitutions = texts
        self._declared = declared
        self._indices = True
        self.used = set()
        self._monomials.clear()

    def close_variables(self) -> None:
        """Refuse any further new name."""
        self._declared = True

    def _start(self, text: str, offset: int = 0) -> None:
        self._text = text
        self._tokens = scan(text, offset)
        self._token = next(self._tokens)

    def _fail(self, offset: int, cause: str) -> NoReturn:
        fail(self._text, offset, cause)

    def _advance(self) -> Token:
        token = self._token
        self._token = next(self._tokens)
        return token

    def _accept(self, *symbols: str) -> bool:
        found = self._token.kind == SYMBOL and self._token.text in symbols
        if found:
            self._advance()
        return found

    def _unexpected(self, expected: str) -> NoReturn:
        text = self._token.text
        found = "the end"
        if text:
            found = repr(text[:20]) + _HINTS.get(text, "")
        self._fail(self._token.offset, f"expected {expected}, found {found}")

    def coefficient(self, text: str, offset: int) -> int:
        """Read the rest of a line as one expression in plain names."""
        self._start(text, offset)
        self._indices = False
        value, _ = self._expression()
        if self._token.kind is not None:
            self._unexpected("an operator")
        assert not isinstance(value, dict)
        return value

    def _expression(self) -> tuple[int | Form, int]:
        """Return a value with its rough size."""
        levels = [_Level(self._token.offset)]
        while True:
            level = levels[-1]
            token = self._token
            if token.kind == SYMBOL and token.text in "+-":
                if level.terms and level.product is None and not level.negative:
                    self._plain_terms(level)
                level.negative ^= self._advance().text == "-"
                continue
            if token.text == "(" or (token.text in _WRAPPERS and self._is_called(token)):
                if len(levels) > MAX_NESTING:
                    self._fail(token.offset, f"more than {MAX_NESTING:,} nested brackets")
                wrapper = "" if token.text == "(" else self._advance().text
                closer = "]" if self._advance().text == "[" else ")"
                levels.append(_Level(token.offset, wrapper, closer))
                continue
            self._take(level, *self._raised(*self._atom()))
            while self._token.text == levels[-1].closer:
                if len(levels) == 1:
                    self._fail(self._token.offset, "this ')' closes nothing")
                value = self._close(levels.pop())
                self._advance()
                self._take(levels[-1], *self._raised(*value))
            if not self._operator(levels[-1], bracketed=len(levels) > 1 or self._depth > 0):
                break
        if len(levels) > 1 and self._token.text in ("", ";", ",", "}", "]"):
            self._fail(levels[-1].offset, "this '(' is never closed")
        if len(levels) > 1:
            self._unexpected("an operator or ')'")
        return self._close(levels[0])

    def _plain_terms(self, level: _Level) -> None:
        """Read a run of terms of an expanded polynomial, a whole term at a time.

        Large files consist mostly of those.
        """
        start = at = self._token.offset
        constant = self._recorder.constant
        multiply = self._recorder.multiply
        while match := _PLAIN_TERM.match(self._text, at):
            sign, digits, names = match.groups("1")
            if names not in self._monomials:
                self._monomials[names] = self._monomial(names)
            monomial = self._monomials[names]
            if monomial is None:
                del self._monomials[names]
                break
            value, degree = monomial
            level.terms.append(multiply(constant(int(sign + digits)), value))
            bits = _BITS_A_DIGIT * (len(digits) - 1)
            level.width = max(level.width, degree + bits)
            at = match.end()
        if at > start:
            self._start(self._text, at)

    def _monomial(self, text: str) -> tuple[int, int] | None:
        """Return the value and the degree of a product of powers of known variables; or None."""
        powers = []
        for match in map(_PLAIN_POWER.fullmatch, text.split("*")):
            if not (match and self._is_variable(match[1])):
                return None
            self.used.add(match[1])
            powers.append((self._recorder.variable(self.names[match[1]]), int(match[2] or 1)))
        product = reduce(self._recorder.multiply, starmap(self._recorder.power, powers))
        return product, sum(k for _, k in powers)

    def _is_variable(self, name: str) -> bool:
        return name in self.names and name not in self._known and name not in self._lists

    def _is_called(self, token: Token) -> bool:
        """Tell whether a name such as ``rat`` is followed by its bracket."""
        following = next(scan(self._text, token.offset + len(token.text)))
        if following.text == "[" and token.text == "rat":
            return "," in self._text[following.offset : index_end(self._text, following.offset)]
        glued = not following.gap or token.text == "rat"
        return bool(following.text) and glued and following.text in _WRAPPERS[token.text]

    def _operator(self, level: _Level, *, bracketed: bool) -> bool:
        """Take what joins two operands, and tell whether there is any."""
        token = self._token
        if token.kind == SYMBOL and token.text in "+-":
            self._end_term(level)
        elif token.kind == SYMBOL and token.text in "*/":
            self._advance()
            level.dividing = token.offset if token.text == "/" else None
        elif token.text == "," and level.wrapper in ("rat", "Complex") and level.top is None:
            self._end_term(level)
            level.top = (self._sum(level.terms), level.width)
            level.terms = []
            level.width = 0
            self._advance()
        else:
            # A blank is a product, but 1 000 and x.5 are more likely slips.
            last = self._text[token.offset - len(token.gap) - 1]
            is_number = token.kind == NUMBER and token.gap and last not in "0123456789."
            is_operand = is_number or token.kind == NAME or token.text == "("
            if not is_operand or (token.starts_line and not bracketed):
                return False
            end = token.offset - len(token.gap)
            before = self._text[max(end - _LONGEST_WORD, 0) : end]
            word = token.text if token.text in WORDS else re.split(r"\W", before)[-1]
            if word in WORDS:
                self._fail(token.offset, f"{word} is an operator of another program")
            # FireFly would join the two.
            if token.gap == "\n" and token.text != "(" and word and not word.isdigit():
                self._fail(token.offset, "a line ends in a name: join the name, or write '*'")
        return True

    def _take(self, level: _Level, value: int | Form, size: int) -> None:
        """Multiply or divide the term that is being read by one more factor."""
        if level.dividing is not None:
            value = self._inverse(value, level.dividing)
            level.dividing = None
        if level.product is None:
            level.product = value
        else:
            level.product = self._product(level.product, value)
        level.size += size

    def _end_term(self, level: _Level) -> None:
        term = level.product
        assert term is not None
        if level.negative:
            term = self._product(self._recorder.constant(-1), term)
        level.terms.append(term)
        level.width = max(level.width, level.size)
        level.product = None
        level.negative = False
        level.size = 0

    def _close(self, level: _Level) -> tuple[int | Form, int]:
        """Return the value of a whole sum or wrapper, with its rough size."""
        self._end_term(level)
        total = self._sum(level.terms)
        if level.wrapper == "den":
            return self._inverse(total, level.offset), level.width
        if level.wrapper in ("sqrt", "Sqrt"):
            return self._root(total, 2, level.offset), level.width
        if level.wrapper == "Complex":
            unit = self._radical(IMAGINARY_UNIT, level.offset)
            real = [] if level.top is None else [level.top[0]]
            return self._sum([*real, self._product(unit, total)]), level.width
        if level.wrapper != "rat":
            return total, level.width
        if level.top is None:
            self._unexpected("',' in rat(a, b)")
        top, width = level.top
        return self._product(top, self._inverse(total, level.offset)), width + level.width

    def _sum(self, terms: list[Value]) -> int | Form:
        if self._collecting and any(isinstance(term, dict) for term in terms):
            return self._forms.sum(terms)
        return self._recorder.sum(terms)

    def _product(self, a: int | Form, b: int | Form) -> int | Form:
        if isinstance(a, dict) or isinstance(b, dict):
            return self._forms.product(a, b)
        return self._recorder.multiply(a, b)

    def _inverse(self, value: int | Form, offset: int) -> int | Form:
        if value == self._recorder.constant(0):
            self._fail(offset, "division by zero")
        if isinstance(value, dict):
            return self._forms.power(value, -1)
        return self._recorder.invert(value)

    def _root(self, value: int | Form, order: int, offset: int) -> int:
        """Return the principal root of a value, which must be a rational number."""
        base = None if isinstance(value, dict) else rational_value(self._recorder, value)
        if base is None:
            self._fail(offset, "only a rational number may have a root: write a variable for this")
        if order > MOST_DEGREE or base.height().nbits() > MAX_RADICAND_BITS:
            limits = f"an order of {MOST_DEGREE}, and {MAX_RADICAND_BITS} bits under it"
            self._fail(offset, f"a root may have at most {limits}")
        return self._radical(Radical(base, order), offset)

    def _radical(self, radical: Radical, offset: int) -> int:
        if self.radicals is None:
            self._fail(offset, "a system must have rational numbers: write a variable for this")
        if radical in self.radicals:
            return self.radicals[radical]
        self.missing_radicals.add(radical)
        return self._recorder.variable(0)  # This reading is thrown away.

    def _atom(self) -> tuple[int | Form, int]:
        """Read a number or a name, and return its value with its rough size."""
        token = self._token
        recorder = self._recorder
        if token.kind == NUMBER:
            top, bottom = number_of(self._text, self._advance())
            value = recorder.constant(top)
            if bottom > 1:
                value = recorder.divide(value, recorder.constant(bottom))
            return value, max(max(top, bottom).bit_length() - 1, 0)
        name, indexed = self._name()
        self.used.add(name)
        if indexed and token.text in self._known:
            self._fail(token.offset, f"{token.text[:20]} has a value, and so takes no index")
        if indexed and name not in self._substitutions:
            name = self._with_substitutions(name)
        if name in self._known and name not in self._lists:
            return self._known[name]
        is_new = name not in self._uncollected and name not in self.names
        if indexed and self._collecting and is_new:
            return {(name,): recorder.constant(1)}, 1
        if name not in self.names or name in self._lists:
            self._admit(name, token)
        return recorder.variable(self.names[name]), 1

    def _with_substitutions(self, name: str) -> str:
        """Return a function or an indexed name with the substitutions made in its arguments."""
        opening = re.search(r"(?<!\\)[\[(]", name)
        if not (self._substitutions and opening and opening.start()):
            return name

        def value(word: re.Match[str]) -> str:
            if word[0] not in self._substitutions or word.start() < opening.start():
                return word[0]
            self.used.add(word[0])
            text = without_blanks(self._substitutions[word[0]])
            is_argument = name[word.start() - 1] in "[({," and name[word.end()] in "])},"
            return text if is_argument or text.isalnum() else f"({text})"

        return _WORD.sub(value, name)

    def _name(self) -> tuple[str, bool]:
        """Read a name with its indices or arguments, and tell whether it has any."""
        token = self._token
        if token.text == "[" and (symbol := _BRACKETED.match(self._text, token.offset)):
            self._start(self._text, symbol.end())  # in FORM, this is one symbol
            return symbol[1] if symbol[1].isidentifier() else symbol[0], False
        if token.kind != NAME:
            self._unexpected("a number, a variable or '('")
        name = self._advance().text
        following = self._token
        if name in NO_NUMBERS:
            self._fail(token.offset, f"{name} is no number")
        uncalled = f"{name[:20]} is called as a function, or a '*' is missing"
        starts_statement = following.starts_line and not self._depth
        square = following.text == "[" and not starts_statement
        # Maple breaks a long line anywhere, also before the arguments.
        is_broken = following.starts_line and name.lower() in TRANSCENDENTAL
        is_glued = not following.gap or is_broken or (following.gap == "\n" and ":=" in self._text)
        if not (square or (following.text == "(" and is_glued)):
            if name in CALLED and (following.kind in (NAME, NUMBER) or following.text == "("):
                self._fail(token.offset, uncalled)
            return ".".join(sorted(name.split("."))), False  # FORM's p.q is q.p
        if name in OPERATIONS or not self._indices:
            self._fail(token.offset, uncalled)
        if square:
            return self._indexed(name), True
        end = index_end(self._text, following.offset)
        arguments = self._text[following.offset : end]
        known = self._all_calls or name in self._functions or name.lower() in TRANSCENDENTAL
        # Nobody writes a product as zeta(3), and Maple's own spellings are no variables.
        is_value = name.lower() in AMBIGUOUS and arguments[1:-1].isdigit()
        if not (known or is_value or name in ("GAMMA", "Zeta") or "," in arguments):
            self._fail(token.offset, uncalled)
        self._start(self._text, end)
        return name + without_blanks(arguments), True

    def _indexed(self, name: str) -> str:
        while self._token.text == "[" and not (self._token.gap and "[" in name):
            start = self._token.offset
            end = index_end(self._text, start)
            name += self._text[start:end]
            self._start(self._text, end)
        return without_blanks(name)

    def _admit(self, name: str, token: Token) -> None:
        """Take a new name as a variable, or refuse it."""
        stray = stray_character(token.text)
        if stray is not None:
            self._fail(
                token.offset + stray, f"{_character(token.text, stray)!r} has no meaning here"
            )
        if name in self._lists or token.text in self._lists:
            self._fail(token.offset, f"{token.text[:20]} is a list, and no scalar")
        if self._declared:
            self._fail(token.offset, f"{name[:20]} is not among the variables")
        if not (name[0].isalpha() or name[0] in "\\["):
            self._fail(token.offset, "the name of a variable must start with a letter")
        self.names[name] = len(self.names)

    def _raised(self, value: int | Form, size: int) -> tuple[int | Form, int]:
        """Read an exponent if there is one, and return the power with its rough size."""
        token = self._token
        if token.kind == SUPERSCRIPT:
            exponent = number_of(self._text, self._advance())[0]
        elif token.kind == SYMBOL and token.text in ("^", "**"):
            exponent, order = self._exponent()
            if order > 1:
                value = self._root(value, order, token.offset)
        else:
            return value, size
        if self._token.kind == SUPERSCRIPT or self._token.text in ("^", "**"):
            self._fail(self._token.offset, "a power of a power needs brackets")
        size = max(size, 1) * abs(exponent)
        if size > MAX_POWER:
            self._fail(token.offset, f"this power has a degree or a bit length above {MAX_POWER:,}")
        if isinstance(value, dict):
            return self._forms.power(value, exponent), size
        return self._recorder.power(value, exponent), size

    def _exponent(self) -> tuple[int, int]:
        """Read an exponent, and return its numerator and its denominator."""
        self._advance()
        sign = 1
        brackets = 0
        while self._token.kind == SYMBOL and self._token.text in "+-(":
            symbol = self._advance().text
            if symbol == "-":
                sign = -sign
            elif symbol == "(":
                brackets += 1
        if self._token.kind != NUMBER or not self._token.text.isdigit():
            self._unexpected("an integer as the exponent")
        exponent = number_of(self._text, self._advance())[0]
        order = 1
        if brackets and self._accept("/"):
            if not self._token.text.isdigit() or not self._token.text.strip("0"):
                self._unexpected("a positive integer below the exponent")
            order = number_of(self._text, self._advance())[0]
        for _ in range(brackets):
            if not self._accept(")"):
                self._unexpected("')' after the exponent, which must be an integer")
        common = gcd(exponent, order)
        return sign * exponent // common, order // common
