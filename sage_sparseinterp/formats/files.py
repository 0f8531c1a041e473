"""Files of expressions, as people save them."""

import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress

from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from ..aliases import Ring, Scalar, Unchecked
from ..boxes.programs import Program, ProgramBox, Recorder
from ..boxes.sizes import most_terms
from .documents import Statement
from .encodings import read_text
from .statements import Reader
from .tokens import fail, normalised, stray_character, without_blanks

#: Limits on a file of expressions, once it is unpacked, and on its variables.
MAX_BYTES = 64 * 2**20
MAX_VARIABLES = 1000

_HEADER = re.compile(r"(?:\s|#[^\n]*+\n)*?#[^\S\n]*variables[^\S\n]*:([^\n#]*)", re.IGNORECASE)


class TextBox(ProgramBox):
    """A box that remembers how its text was laid out, and how that wrote each variable."""

    statements: list[Statement]
    spellings: dict[str, str]

    def most_terms(self) -> float:
        return most_terms(self.program, self.variables)


def read_box(
    path: str | os.PathLike[str], variables: Unchecked = None, substitute: Unchecked = None
) -> ProgramBox:
    r"""
    Return a box for a file of expressions.

    INPUT:

    - ``path`` -- the file; see :ref:`file-format`
    - ``variables`` -- names, as a list or as one string with commas. They replace those of the
      file's header, and fix the order of the box's arguments
    - ``substitute`` -- a dictionary from names to numbers or texts, such as ``{"d": "4 - 2*eps"}``

    OUTPUT: a box that gives a list with each scalar of the file, in the order of the text. Its
    attribute ``ring`` is the polynomial ring over ``QQ`` in its variables. It can be called at a
    point over any field or on NumPy arrays, and interpolation evaluates it in compiled code.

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
    return file_box(path, variables, substitute)


def file_box(
    path: str | os.PathLike[str], variables: Unchecked, substitute: Unchecked, field: Ring = QQ
) -> TextBox:
    names = None if variables is None else variable_names(variables)
    try:
        return text_box(read_text(path, MAX_BYTES), names, field, substitutions(substitute))
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def text_box(
    text: str, names: list[str] | None = None, field: Ring = QQ, texts: Mapping[str, str] = {}
) -> TextBox:
    """Return the box for the scalars in ``text``, where the field's generators have their names."""
    text = normalised(text)
    uncollected = set[str]()
    generators = _generators(field)
    names = names or _header(text)
    if names:
        names = [name for name in names if name not in generators and name not in texts]
    while True:
        recorder = Recorder(field if generators else QQ)
        constants = {name: recorder.scalar(value) for name, value in generators.items()}
        parser = Reader(recorder, names, constants, uncollected)
        parser.substitute(texts)
        statements = parser.document(text)
        if not parser.uncollectable:
            break
        uncollected |= parser.uncollectable
    check_substituted(texts, parser.used)
    spellings = ring_names(sorted(parser.names) if names is None else list(parser.names))
    places = {spelling: place for place, spelling in enumerate(spellings.values())}
    recorder.order = [places[name] for name in parser.names]
    ring = PolynomialRing(recorder.field, list(spellings))
    box = TextBox(Program(recorder, parser.scalars), ring)
    box.statements = statements
    box.spellings = spellings
    return box


def substitutions(substitute: Unchecked) -> dict[str, str]:
    """Return names and their values as texts."""
    if not isinstance(substitute, Mapping | None):
        raise TypeError(
            f"substitute must be a dictionary from names to values, not {substitute!r:.80}"
        )
    texts = [normalised(str(value)) for value in (substitute or {}).values()]
    if substitute:
        return dict(zip(variable_names(substitute), texts))
    return {}


def check_substituted(texts: Mapping[str, str], used: set[str]) -> None:
    absent = sorted(texts.keys() - used)
    if absent:
        raise ValueError(f"{absent[0]:.80} is to be substituted, but does not occur")


def _is_lowest(level: Ring) -> bool:
    return level is level.base_ring() or (level.is_field() and level.is_prime_field())


def _generators(field: Ring) -> dict[str, Scalar]:
    """Return the named constants of a number field, a finite field or a field of fractions."""
    found: dict[str, Scalar] = {}
    level = field
    while field.is_exact() and not _is_lowest(level):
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
        if not re.fullmatch(r"\w+", spelling):
            name = "_".join(re.findall(r"\w+", spelling.replace("-", "m")))
            name = "".join(c for c in name if stray_character(c) is None)
            if not name[:1].isalpha():
                name = f"v{name}"
            while name in taken:
                name += "_"
        taken.add(name)
        names[name] = spelling
    return names


def _header(text: str) -> list[str] | None:
    """Return the variables that a first line of the text declares, if it does."""
    header = _HEADER.match(text)
    if header is None:
        return None
    try:
        return variable_names(header[1].strip().rstrip(";"))
    except ValueError as error:
        fail(text, header.start(1), str(error))


def variable_names(variables: str | Iterable[Unchecked]) -> list[str]:
    """Return the names in a list or a text of variables, or raise if one is no name."""
    parts = _split(variables) if isinstance(variables, str) else variables
    names = [without_blanks(str(part)) for part in parts]
    if not names:
        raise ValueError("the list of variables is empty")
    for index, name in enumerate(names):
        head = re.sub(r"\\\[(\w+)\]", r"\1", name)
        head = re.split(r"[.(\[]", head.removeprefix("["))[0].removesuffix("]")
        is_word = re.fullmatch(r"\w+", head) and head[0].isalpha()
        if not is_word or stray_character(head) is not None:
            raise ValueError(f"{name[:20]!r} is not the name of a variable")
        if name in names[:index]:
            raise ValueError(f"the variable {name} is listed twice")
    return names


def _split(text: str) -> list[str]:
    """Split at the commas and blanks that are not inside brackets."""
    parts = [""]
    depth = 0
    for character in text:
        depth += (character in "[(") - (character in "])")
        if not depth and (character == "," or character.isspace()):
            parts.append("")
        else:
            parts[-1] += character
    return list(filter(None, parts))
