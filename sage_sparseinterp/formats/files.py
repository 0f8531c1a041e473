"""Files of expressions, as people save them."""

import os
import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from math import isfinite
from numbers import Rational

from sage.rings import abc
from sage.rings.abc import AlgebraicField_common
from sage.rings.integer_ring import ZZ
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.element import Expression, parent

from ..algebra.constants import IMAGINARY_UNIT, Radical, field_with
from ..algebra.rings import POLYNOMIAL_RINGS
from ..algebra.variables import is_gaussian, levels_of, unused_name
from ..aliases import Ring, Scalar, Unchecked
from ..boxes.expressions import Graph, Node, number_parts
from ..boxes.program_box import ProgramBox
from ..boxes.programs import Program, Recorder
from ..boxes.sizes import most_terms
from .documents import Source, Statement
from .encodings import read_text
from .form_source import is_form
from .statements import Reader
from .tokens import fail, normalised, split_outside_brackets, stray_character, without_blanks

#: Limits on a file of expressions, once it is unpacked, and on its variables.
MAX_BYTES = 64 * 2**20
MAX_VARIABLES = 1000

_DECIMALS = abc.RealField | abc.RealDoubleField
_HEADER = re.compile(r"(?:\s|#[^\n]*+\n)*?#[^\S\n]*variables[^\S\n]*:([^\n#]*)", re.IGNORECASE)


class TextBox(ProgramBox):
    """A box that remembers how its text was laid out, and how that wrote each variable."""

    statements: list[Statement]
    source: Source

    def most_terms(self, *, of_a_factor: bool = False) -> float:
        return most_terms(self.program, self.variables, of_a_factor=of_a_factor)

    def function_of(self, place: int) -> str | None:
        spellings = list(self.source.spellings.values())
        argument = re.compile(rf"(?<![\w\"]){re.escape(spellings[place])}(?![\w\"])")
        return next((name for name in spellings if argument.search(name, 1)), None)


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
    attribute ``ring`` is the polynomial ring in its variables: over ``QQ``, or over the field of
    the roots of numbers in the text. It can be called at a point over any field or on NumPy arrays,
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
    text: str,
    names: list[str] | None = None,
    field: Ring = QQ,
    texts: Mapping[str, str] = {},
    *,
    may_extend: bool = True,
) -> TextBox:
    """Return the box for the scalars in ``text``, where the field's generators have their names.

    If it ``may_extend``, the field is rational or Gaussian, and gains the roots in the text.
    """
    text = normalised(text)
    uncollected = set[str]()
    generators = named_constants(field)
    names = names or _header(text)
    if names:
        names = [name for name in names if name not in generators and name not in texts]
    radicals: dict[Radical, Scalar] = {}
    while True:
        recorder = Recorder(field if generators or radicals else QQ)
        constants = {name: recorder.scalar(value) for name, value in generators.items()}
        parser = Reader(recorder, names, constants, uncollected)
        parser.radicals = {radical: recorder.scalar(value) for radical, value in radicals.items()}
        parser.substitute(texts)
        statements = parser.document(text)
        if not (parser.uncollectable or parser.missing_radicals):
            break
        uncollected |= parser.uncollectable
        if parser.missing_radicals:
            wanted = {*radicals, *parser.missing_radicals}
            if may_extend:
                field, radicals = _extended(
                    wanted, list(ring_names(list(parser.names))), generators
                )
                generators = dict.fromkeys(generators, radicals.get(IMAGINARY_UNIT))
            else:
                radicals = {radical: _in_field(radical, field) for radical in wanted}
    check_substituted(texts, parser.used)
    spellings = ring_names(sorted(parser.names) if names is None else list(parser.names))
    places = {spelling: place for place, spelling in enumerate(spellings.values())}
    recorder.order = [places[name] for name in parser.names]
    ring = PolynomialRing(recorder.field, list(spellings))
    box = TextBox(Program(recorder, parser.scalars), ring)
    box.statements = statements
    box.source = Source(spellings, _formats_of(text))
    return box


def _extended(
    radicals: set[Radical], names: list[str], units: Collection[str]
) -> tuple[Ring, dict[Radical, Scalar]]:
    """Return the field of the roots and of any named imaginary unit, and the roots in it."""
    constants = field_with(radicals | {IMAGINARY_UNIT} if units else radicals, names)
    return constants.field, constants.images


def _in_field(radical: Radical, field: Ring) -> Scalar:
    """Return a root as an element of the user's own field, which must say which root it is."""
    if radical == IMAGINARY_UNIT and is_gaussian(field) and field.gen_embedding() is None:
        return field.gen()
    value = radical.value()
    if value in QQ:
        return field(QQ(value))
    if isinstance(field, AlgebraicField_common) and value in field:
        return field(value)
    if isinstance(field, NumberField) and field.gen_embedding() is not None:
        roots = value.minpoly().roots(field, multiplicities=False)
        for root in roots:
            if value.parent()(root) == value:
                return root
    raise ValueError(f"{radical} is not in {field}, or that has no embedding: leave out the ring")


def _formats_of(text: str) -> frozenset[str]:
    """Return the programs that may have written a text, by signs that only one of them has."""
    if is_form(text):
        return frozenset({"form"})
    if _HEADER.match(text):
        return frozenset({"plain"})
    if ":=" in text and "(*" not in text and "->" not in text:
        return frozenset({"plain", "maple"})
    return frozenset({"plain", "mathematica"})


def substitutions(substitute: Unchecked) -> dict[str, str]:
    """Return names and their values as texts."""
    if not isinstance(substitute, Mapping | None):
        raise TypeError(
            f"substitute must be a dictionary from names to values, not {substitute!r:.80}"
        )
    texts = [_as_text(name, value) for name, value in (substitute or {}).items()]
    if substitute:
        return dict(zip(variable_names(substitute), texts))
    return {}


def _as_text(name: object, value: Unchecked) -> str:
    """Return an exact number or a formula as a text that means the same."""
    if isinstance(value, str):
        return normalised(value)
    ring = parent(value)
    is_decimal = isinstance(value, float | Decimal) or isinstance(ring, _DECIMALS)
    is_number = isinstance(value, Rational) or (is_decimal and isfinite(value))
    if isinstance(value, Expression):
        graph = Graph()
        graph.add(value)
        # A constant such as pi or I would be read as a variable of that name.
        is_formula = all(_reads_the_same(graph, node) for node in graph.nodes)
    else:
        levels = levels_of(ring)
        is_formula = levels[:1] in ([ZZ], [QQ]) and all(
            isinstance(level, POLYNOMIAL_RINGS) for level in levels[1:]
        )
    if isinstance(value, bool) or not (is_number or is_formula):
        raise ValueError(
            f"the value for {name} must be a rational number, a formula with rational "
            f"coefficients or a text, not {value!r:.60}"
        )
    return str(value)


def _reads_the_same(graph: Graph, node: Node) -> bool:
    if node.kind == "number":
        parts = number_parts(node.expression)
        return parts is not None and not parts[1]
    return node.kind not in ("constant", "function")


def check_substituted(texts: Mapping[str, str], used: set[str]) -> None:
    absent = sorted(texts.keys() - used)
    if absent:
        raise ValueError(f"{absent[0]:.80} is to be substituted, but does not occur")


def _is_lowest(level: Ring) -> bool:
    return level is level.base_ring() or (level.is_field() and level.is_prime_field())


def named_constants(field: Ring) -> dict[str, Scalar]:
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
            name = unused_name(name, taken)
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
    parts = (
        split_outside_brackets(variables, at_blanks=True)
        if isinstance(variables, str)
        else variables
    )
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
