"""Text as tokens. Comments and continued lines go, and every offset stays as it was."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ

#: The longest integer of a text, since reading one takes the square of its digits.
MAX_DIGITS = 30_000

NUMBER = 1
NAME = 2
SUPERSCRIPT = 3
SYMBOL = 4
#: They are exponents, though Python counts them among the characters of a word.
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_PLAIN = str.maketrans(SUPERSCRIPTS, "0123456789+-")
# Each stands for one character, so that columns stay right.
_LOOKALIKES = str.maketrans(
    {
        **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"),
        **dict.fromkeys("\u00d7\u00b7\u22c5\u2217", "*"),
        **{chr(ord(plain) + 0xFEE0): plain for plain in "()+-*/^;,"},  # their full-width forms
        **dict.fromkeys("\u00f7\u2215", "/"),
        **dict.fromkeys("\ufeff\u200b\x1a", " "),
    }
)
_GOES_ON = r"\\[^\S\n]*\n[^\S\n]*"
_DIGITS = rf"[0-9]+(?:{_GOES_ON}[0-9]+)*"
_LETTER = rf"(?:[^\W{SUPERSCRIPTS}]|\\\[[A-Za-z]+\])"
_DECIMAL = rf"(?:{_DIGITS}\.(?:{_DIGITS})?|\.{_DIGITS})"
# After a decimal point, Maxima's b and Fortran's D start an exponent too.
_EXPONENT = r"(?:[eE]|\*\^)"
_NAME = rf"{_LETTER}+(?:{_GOES_ON}{_LETTER}+)*"
_TOKEN = re.compile(
    # An atomic group, since Python before 3.11.5 keeps a failed round of a possessive repeat.
    rf"((?>(?:\s|{_GOES_ON})*))(?:"
    rf"((?:{_DECIMAL}[bBdD][-+]?[0-9]+)|(?:{_DECIMAL}|{_DIGITS})(?:``[-+]?[0-9.]+|`+[0-9.]*)?"
    rf"(?:{_EXPONENT}[-+]?[0-9]+)?)"
    rf"|({_NAME}(?:\.(?![0-9]){_NAME})?)|([⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)|(\*\*|:=|==|->|:>|.)|\Z)",
    re.DOTALL,
)
_NAMED = re.compile(r"\\\[([A-Za-z]+)\]")
_NAMED_OPERATORS = {"Times": "*", "InvisibleTimes": "*", "Divide": "/", "Minus": "-"}
_NAMED_OPERATORS |= {"Rule": "->", "RuleDelayed": ":>", "Equal": "==", "IndentingNewLine": " "}
_GREEK = (
    "Alpha|Beta|Gamma|Delta|Epsilon|Zeta|Eta|Theta|Iota|Kappa|Lambda|Mu|Nu|Xi|Omicron|Pi|Rho|Sigma|"
    "Tau|Upsilon|Phi|Chi|Psi|Omega|Digamma|Koppa|Stigma|Sampi"
)
# Mathematica's other named characters are operators, brackets or constants.
_NAMED_LETTER = re.compile(
    rf"(Formal)?(Curly|Final)?(Capital)?({_GREEK})|(Script|Gothic|DoubleStruck|Formal)(Capital)?[A-Z]"
    r"|HBar|Micro|Aleph|(Capital)?[A-Z](Acute|Grave|Hat|Tilde|DoubleDot|Ring|Bar|Cup|Hacek|Slash)"
)
_COMMENT = re.compile(r"""#[^\n]*|"[^"\n]*"|\(\*""")
_INDEX_MARKS = re.compile(r""""[^"\n]*"|[][();]""")


class Token(NamedTuple):
    kind: int | None
    text: str
    offset: int
    #: The white space before it.
    gap: str

    @property
    def starts_line(self) -> bool:
        return "\n" in re.sub(_GOES_ON, "", self.gap)


def fail(text: str, offset: int, cause: str) -> NoReturn:
    line = text.count("\n", 0, offset) + 1
    column = offset - text.rfind("\n", 0, offset)
    raise ValueError(f"line {line}, column {column}: {cause}")


def normalised(text: str) -> str:
    """Return a text with plain line ends, and with ASCII for what looks like an operator."""
    text = re.sub("\r\n?", "\n", text)
    if "\\[" in text:
        text = _NAMED.sub(lambda m: _NAMED_OPERATORS.get(m[1], m[0]).ljust(len(m[0])), text)
    if text.isascii() and "\x1a" not in text:
        return text
    return text.translate(_LOOKALIKES)


def without_comments(text: str) -> str:
    """Return a text with blanks in place of its comments."""
    pieces = []
    done = 0
    at = 0
    while ("#" in text or "(*" in text) and (match := _COMMENT.search(text, at)):
        at = _comment_end(text, match.start()) if match[0] == "(*" else match.end()
        if match[0][0] != '"':
            pieces += [text[done : match.start()], re.sub(r"[^\n]", " ", text[match.start() : at])]
            done = at
    return "".join([*pieces, text[done:]])


def _comment_end(text: str, start: int) -> int:
    depth = 0
    for mark in re.compile(r"\(\*|\*\)").finditer(text, start):
        depth += 1 if mark[0] == "(*" else -1
        if not depth:
            return mark.end()
    fail(text, start, "this comment is never closed")


def scan(text: str, start: int = 0) -> Iterator[Token]:
    """Yield the tokens of a text from an offset on, and then its end for ever."""
    for match in _TOKEN.finditer(text, start):
        group = match.lastindex or 1
        if group == 1:
            break
        word = match[group]
        if "\n" in word:
            word = re.sub(_GOES_ON, "", word)
        yield Token(group - 1, word, match.start(group), match[1])
    while True:
        yield Token(None, "", len(text.rstrip()), "")


def index_end(text: str, start: int) -> int:
    """Return where the square or round bracket at ``start`` is closed."""
    depth = 0
    for mark in _INDEX_MARKS.finditer(text, start):
        if mark[0] in "[(":
            depth += 1
        elif mark[0] in "])":
            depth -= 1
        if not depth:
            return mark.end()
        if mark[0] == ";":
            break
    fail(text, start, f"this '{text[start]}' is never closed")


def without_blanks(name: str) -> str:
    """Return a name without its blanks. One between two operands becomes a star."""
    name = re.sub(_GOES_ON, "", name)
    name = re.sub(r"""("[^"]*")|(?<=[\w)\]])\s+(?=[\w(\\])""", lambda match: match[1] or "*", name)
    return re.sub(r"""("[^"]*")|\s""", lambda match: match[1] or "", name)


def stray_character(name: str) -> int | None:
    """Return where a name has something that only looks like a letter or digit, as ½ does."""
    for named in _NAMED.finditer(name):
        if not _NAMED_LETTER.fullmatch(named[1]):
            return named.start()
    for place, character in enumerate(name):
        is_letter = unicodedata.category(character) in ("Ll", "Lu", "Lo")
        if not (character.isascii() or is_letter or character in "₀₁₂₃₄₅₆₇₈₉"):
            return place
    return None


def number_of(text: str, token: Token) -> tuple[int, int]:
    """Return the numerator and the denominator that a number or a superscript spells."""
    if token.kind == SUPERSCRIPT:
        word = token.text.translate(_PLAIN)
    else:
        word = token.text
    if len(word) < 600 and (word.isdigit() or token.kind == SUPERSCRIPT):
        return int(word), 1
    digits, power = [*re.split(r"[eEbBdD]|\*\^", word), "0"][:2]
    whole, _, decimals = digits.partition("`")[0].partition(".")
    if len(power) > 9 or len(whole + decimals) + abs(int(power)) > MAX_DIGITS:
        fail(text, token.offset, f"a number has more than {MAX_DIGITS:,} digits")
    # Python refuses to read long integers.
    value = ZZ(whole + decimals, 10) * QQ(10) ** (int(power) - len(decimals))
    return int(value.numerator()), int(value.denominator())


def split_outside_brackets(text: str, *, at_blanks: bool = False) -> list[str]:
    """Return the parts between those commas, and perhaps blanks, that no bracket holds."""
    parts = [""]
    depth = 0
    for character in text:
        if character in "[({":
            depth += 1
        elif character in "])}":
            depth -= 1
        if not depth and (character == "," or (at_blanks and character.isspace())):
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]
