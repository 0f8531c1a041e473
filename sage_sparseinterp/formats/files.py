"""Files of expressions, as people save them."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress

from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from ..aliases import Ring, Scalar, Unchecked
from ..boxes.programs import Program, ProgramBox, Recorder
from ..boxes.sizes import most_terms
from .documents import Statement
from .encodings import read_text
from .forms import NotCollectable
from .parser import Parser
from .tokens import fail, normalised, stray_character, without_blanks

MAX_BYTES = 64 * 2**20
MAX_VARIABLES = 1000

_HEADER = re.compile(r"(?:\s|#[^\n]*+\n)*?#[^\S\n]*variables[^\S\n]*:([^\n#]*)", re.IGNORECASE)


class TextBox(ProgramBox):
    """A box that remembers how its text was laid out, and how that wrote each variable."""

    statements: list[Statement]
    spellings: dict[str, str]

    def most_terms(self) -> float:
        return most_terms(self.program, self.variables)


def read_box(path: str | os.PathLike[str], variables: Unchecked = None) -> ProgramBox:
    r"""
    Return a box for a file of expressions.

    INPUT:

    - ``path`` -- the file; see :ref:`file-format`
    - ``variables`` -- names, as a list or as one string with commas. They replace those of the
      file's header, and fix the order of the box's arguments

    OUTPUT: a box that gives a list with each scalar of the file, in the order of the text. Its
    attribute ``ring`` is the polynomial ring over ``QQ`` in its variables. It can be called at a
    point over any field, and interpolation evaluates it in compiled code.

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
    return file_box(path, variables)


def file_box(path: str | os.PathLike[str], variables: Unchecked, field: Ring = QQ) -> TextBox:
    names = None if variables is None else variable_names(variables)
    try:
        return text_box(read_text(path, MAX_BYTES), names, field)
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def text_box(text: str, names: list[str] | None = None, field: Ring = QQ) -> TextBox:
    """Return the box for the scalars in ``text``, where the field's generators have their names."""
    text, uncollected = normalised(text), set[str]()
    names = names or _header(text)
    generators = _generators(field)
    names = names and [name for name in names if name not in generators]
    while True:
        recorder = Recorder(field if generators else QQ)
        constants = {name: recorder.scalar(value) for name, value in generators.items()}
        parser = Parser(recorder, names, constants, uncollected)
        try:
            statements = parser.document(text)
            break
        except NotCollectable as error:
            uncollected |= set(error.args)
    spellings = ring_names(names or sorted(parser.names))
    places = {spelling: place for place, spelling in enumerate(spellings.values())}
    recorder.order = [places[name] for name in parser.names]
    box = TextBox(
        Program(recorder, parser.scalars), PolynomialRing(recorder.field, list(spellings))
    )
    box.statements, box.spellings = statements, spellings
    return box


def _generators(field: Ring) -> dict[str, Scalar]:
    """Return the named constants of a number field, a finite field or a field of fractions."""
    found: dict[str, Scalar] = {}
    level = field
    while (
        field.is_exact()
        and level is not level.base_ring()
        and not (level.is_field() and level.is_prime_field())
    ):
        with suppress(ValueError):
            found = dict(zip(level.variable_names(), map(field, level.gens()))) | found
        level = level.base_ring()
    return found


def ring_names(spellings: list[str]) -> dict[str, str]:
    """Return the variables by the names that Sage takes: ``h[1,2]`` becomes ``h_1_2``."""
    if len(spellings) > MAX_VARIABLES:
        raise ValueError(f"there are more than {MAX_VARIABLES:,} variables")
    names: dict[str, str] = {}
    taken = set(spellings)
    # A ring needs a variable, even if every expression is a constant.
    for spelling in spellings or ["x"]:
        name = spelling
        if "[" in spelling:
            name = "_".join(re.findall(r"\w+", spelling.replace("-", "m")))
            while name in taken:
                name += "_"
        taken.add(name)
        names[name] = spelling
    return names


def _header(text: str) -> list[str] | None:
    header = _HEADER.match(text)
    if header is None:
        return None
    try:
        return variable_names(header[1].strip().rstrip(";"))
    except ValueError as error:
        fail(text, header.start(1), str(error))


def variable_names(variables: str | Iterable[Unchecked]) -> list[str]:
    parts = _split(variables) if isinstance(variables, str) else variables
    names = [without_blanks(str(part)) for part in parts]
    if not names:
        raise ValueError("the list of variables is empty")
    for index, name in enumerate(names):
        head = re.sub(r"\\\[(\w+)\]", r"\1", name).partition("[")[0]
        if (
            not (re.fullmatch(r"\w+", head) and head[0].isalpha())
            or stray_character(head) is not None
        ):
            raise ValueError(f"{name[:20]!r} is not the name of a variable")
        if name in names[:index]:
            raise ValueError(f"the variable {name} is listed twice")
    return names


def _split(text: str) -> list[str]:
    """Split at the commas and blanks that are not inside square brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character == "[") - (character == "]")
        if not depth and (character == "," or character.isspace()):
            parts.append("")
        else:
            parts[-1] += character
    return list(filter(None, parts))
