"""Files of expressions, as people save them."""

import codecs
import os
import re
from collections.abc import Iterable

from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from ..aliases import Unchecked
from ..boxes.programs import Program, ProgramBox, Recorder
from .parser import NAME, Parser, fail

MAX_BYTES = 64 * 2**20
MAX_VARIABLES = 1000

# UTF-32 comes first, because its mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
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
_HEADER = re.compile(r"(?:\s|#[^\n]*+\n)*?#[^\S\n]*variables[^\S\n]*:([^\n#]*)", re.IGNORECASE)


def read_box(path: str | os.PathLike[str], variables: Unchecked = None) -> ProgramBox:
    r"""
    Return a box for a file of expressions.

    INPUT:

    - ``path`` -- the file; see :ref:`file-format`
    - ``variables`` -- names, as a list or as one string with commas. They replace those of the
      file's header, and fix the order of the box's arguments

    OUTPUT: a box that gives a list with one value for each expression. Its attribute ``ring`` is
    the polynomial ring over ``QQ`` in its variables. It can be called at a point over any field,
    and interpolation evaluates it in compiled code.

    EXAMPLES::

        sage: from pathlib import Path
        sage: from sage_sparseinterp import interpolate_rational, read_box
        sage: path = Path(tmp_filename(ext=".txt"))
        sage: _ = path.write_text("1/(x - y) - 1/(x + y); (x^3 - 1)/(x - 1)")
        sage: box = read_box(path)
        sage: box(3, 1)
        [1/4, 13]
        sage: interpolate_rational(box)
        [2*y/(x^2 - y^2), x^2 + x + 1]

    A fault is named with its place::

        sage: _ = path.write_text("x + * y")
        sage: read_box(path)
        Traceback (most recent call last):
        ...
        ValueError: ...line 1, column 5: expected a number, a variable or '(', found '*'
    """
    names = None if variables is None else _names(variables)
    with open(os.fspath(path), "rb") as file:
        data = file.read(MAX_BYTES + 1)
    try:
        if len(data) > MAX_BYTES:
            raise ValueError(f"the file is larger than {MAX_BYTES >> 20} MB: split it")
        return text_box(_decode(data), names)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def text_box(text: str, names: list[str] | None = None) -> ProgramBox:
    """Return the box for the expressions in ``text``."""
    text = re.sub("\r\n?", "\n", text).translate(_LOOKALIKES)
    if names is None:
        names = _header(text)
    recorder = Recorder()
    parser = Parser(text, recorder, names)
    outputs = parser.expressions()
    # A ring needs a variable, even if every expression is a constant.
    names = names or sorted(parser.names) or ["x"]
    if len(names) > MAX_VARIABLES:
        raise ValueError(f"there are more than {MAX_VARIABLES:,} variables")
    order = [names.index(name) for name in parser.names]
    return ProgramBox(Program(recorder, outputs, order), PolynomialRing(QQ, names))


def _header(text: str) -> list[str] | None:
    header = _HEADER.match(text)
    if header is None:
        return None
    try:
        return _names(header[1].strip().rstrip(";"))
    except ValueError as error:
        fail(text, header.start(1), str(error))


def _names(variables: str | Iterable[Unchecked]) -> list[str]:
    parts = variables.replace(",", " ").split() if isinstance(variables, str) else variables
    names = [str(part) for part in parts]
    if not names:
        raise ValueError("the list of variables is empty")
    seen = set()
    for name in names:
        if not re.fullmatch(NAME, name) or not name[0].isalpha():
            raise ValueError(f"{name[:20]!r} is not the name of a variable")
        if name in seen:
            raise ValueError(f"the variable {name} is listed twice")
        seen.add(name)
    return names


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        # What cannot be decoded is harmless in a comment, and reported in place elsewhere.
        return data.decode(encoding or "cp1252", errors="replace")
