"""Systems of equations in Kira's format: a term a line, and a blank line after each equation."""

import io
import os
import re
import warnings
from array import array
from itertools import chain

from ..aliases import Unchecked
from ..boxes.programs import Recorder
from .encodings import read_text
from .statements import Reader
from .tokens import SUPERSCRIPTS, fail, split_outside_brackets

#: Limits on a file, once it is unpacked, and on the terms of a whole system.
MAX_SYSTEM_BYTES = 2**32
MAX_TERMS = 10**9

# Kira puts amplitudes above all integrals, and combinations of masters below them.
_AMPLITUDE = "FORMFACTOR"
_COMBINATION = "BASISLC"
# Hidden files, the backups of editors, and job files.
_NO_SYSTEM = re.compile(r"^[.#]|(~|\.(bak|orig|swp|ya?ml))$")
_UNKNOWN_OF_FIRE = re.compile(r"\w+\[\d+,\{-?\d+(,-?\d+)*\}\]")
# A number, or a family with its indices.
_UNKNOWN = re.compile(r"([0-9]{1,40})|([^\W\d]\w*)\[([-+]?[0-9]{1,9}(?:,[-+]?[0-9]{1,9})*)\]")


def canonical(name: str) -> str | None:
    """Return an unknown's name without blanks or spare signs and zeros; None if it is no name."""
    if re.search(f"[{SUPERSCRIPTS}]", name):
        return None
    compact = "".join(name.split())
    if _UNKNOWN_OF_FIRE.fullmatch(compact):
        return compact
    match = _UNKNOWN.fullmatch(compact)
    has_blank_in_a_word = re.search(r"\w\s+\w", name)
    if match is None or has_blank_in_a_word:
        return None
    number, family, indices = match.groups()
    if number:
        return str(int(number))
    plain_indices = ",".join(str(int(index)) for index in indices.split(","))
    return f"{family}[{plain_indices}]"


def system_files(paths: Unchecked) -> list[str]:
    """Return the files that paths stand for.

    A folder stands for its files in sorted order; as for Kira, only for ``*.kira`` if there are
    any.
    """
    files: list[str] = []
    if isinstance(paths, str | os.PathLike):
        paths = [paths]
    for path in map(os.fsdecode, paths):
        if not os.path.isdir(path):
            files.append(path)
            continue
        names = [name for name in sorted(os.listdir(path)) if not _NO_SYSTEM.search(name)]
        names = [name for name in names if os.path.isfile(os.path.join(path, name))]
        chosen = [name for name in names if name.endswith((".kira", ".kira.gz"))] or names
        left = sorted(set(names) - set(chosen))
        if left:
            warnings.warn(
                f"{left[0]} is left out, since its name does not end in .kira", stacklevel=3
            )
        files += [os.path.join(path, name) for name in chosen]
    return files


def listed_unknowns(text: str) -> tuple[list[str], dict[str, dict[str, str]]]:
    """Read a list of targets or masters; return the names, and the combinations that it defines.

    A block of terms with coefficients defines the next ``BASISLC[n]``.
    """
    names = list[str]()
    defined = dict[str, dict[str, str]]()
    block = None
    content = re.sub(r"#.*", "", text).strip().rstrip(";").strip()
    if content.startswith("{") and content.endswith("}"):
        lines = split_outside_brackets(content[1:-1])
    else:
        lines = text.splitlines()
    for line in lines:
        name, coefficient = _listed_term(line.partition("#")[0].strip())
        if coefficient is None:
            if name:
                names.append(name)
            block = None
            continue
        if block is None:
            names.append(f"{_COMBINATION}[{len(defined) + 1}]")
            block = defined[names[-1]] = {}
        if name in block:
            block[name] = f"{block[name]} + {coefficient}"
        else:
            block[name] = coefficient
    if not names:
        raise ValueError("there is no unknown")
    return names, defined


def _listed_term(line: str) -> tuple[str, str | None]:
    """Return the unknown on a line, in any of Kira's spellings, and any coefficient."""
    name, star, coefficient = line.partition("*")
    bracketed = re.fullmatch(r"([^(*]*[\]\d])\s*(\(.*)", line)
    if bracketed:
        name, coefficient = bracketed.groups()
    elif not star:
        name = name.removeprefix("-").strip()
    inside = re.fullmatch(r"\[\s*(\w+)\s*,(.*)\]\s*", name)
    if inside:
        name = f"{inside[1]}[{inside[2]}]"
    return name, coefficient if star or bracketed else None


class KiraReader:
    """Each distinct name and coefficient is read once; a term is just two numbers."""

    def __init__(self, variables: list[str] | None) -> None:
        self.recorder = Recorder()
        self.parser = Reader(self.recorder, variables)
        #: Where each equation starts; and each term's unknown and distinct coefficient.
        self.starts = array("q", [0])
        self.unknowns = array("i")
        self.places = array("i")
        self.names: dict[str, int] = {}
        #: The recorded value of each distinct coefficient.
        self.numbers: list[int] = []
        #: The formats of the files in which a name may have a meaning of its own.
        self.formats = set[str]()
        self._families: dict[str, int] = {}
        self._spelt: dict[str, int] = {}
        self._coefficients: dict[str, int] = {}

    def read(self, path: str) -> None:
        try:
            text = read_text(path, MAX_SYSTEM_BYTES)
            if re.match(r"\s*(\{|\(\*)", text):
                self.formats.add("mathematica")
                self._read_list(text)
            else:
                self._read(text)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def _read_list(self, text: str) -> None:
        """Read Mathematica's list of expressions that vanish."""
        places = {number: place for place, number in enumerate(self.numbers)}
        for start, form in self.parser.equations(text):
            for names, number in form.items():
                if len(names) == 1:
                    self.unknowns.append(self._unknown(names[0], text, start))
                    if number not in places:
                        places[number] = len(self.numbers)
                        self.numbers.append(number)
                    self.places.append(places[number])
                elif names or not self._is_zero(number):
                    fail(text, start, "each term of an equation must have exactly one unknown")
            if len(self.unknowns) > self.starts[-1]:
                self.starts.append(len(self.unknowns))

    def _is_zero(self, number: int) -> bool:
        recorder = self.recorder
        zero = recorder.constant(0)
        return number in (zero, recorder.multiply(recorder.constant(-1), zero))

    def _read(self, text: str) -> None:
        """Read Kira's own format. A line whose two parts are known takes two look-ups."""
        spelt = self._spelt
        coefficients = self._coefficients
        unknowns = self.unknowns
        places = self.places
        for number, line in enumerate(chain(io.StringIO(text), [""]), 1):
            name, _, coefficient = line.partition("*")
            if name not in spelt or coefficient not in coefficients:
                if not line or line.isspace():
                    if len(unknowns) > self.starts[-1]:
                        self.starts.append(len(unknowns))
                    continue
                if line.lstrip()[0] == "#":
                    continue
                try:
                    self._admit(line, name, coefficient)
                except ValueError as error:
                    raise ValueError(re.sub(r"^line \d+", f"line {number}", str(error))) from None
            unknowns.append(spelt[name])
            places.append(coefficients[coefficient])
        if len(unknowns) > MAX_TERMS:
            raise ValueError(f"the system has more than {MAX_TERMS:,} terms")

    def _unknown(self, name: str, text: str, offset: int) -> int:
        """Return the number of an unknown as it is spelt here."""
        if name not in self._spelt:
            plain = canonical(name)
            if plain is None:
                advice = "write a number, or a name with integers such as box[1,0,-2]"
                fail(text, offset, f"{name.strip()[:40]!r} is no unknown: {advice}")
            family = plain.partition("[")[0]
            count = plain.count(",") + 1
            usual = self._families.setdefault(family, count) if "[" in plain else count
            if usual != count:
                fail(text, offset, f"{family[:40]} has {usual} indices elsewhere, and {count} here")
            self._spelt[name] = self.names.setdefault(plain, len(self.names))
        return self._spelt[name]

    def _admit(self, line: str, name: str, coefficient: str) -> None:
        """Read the parts of a line that are new."""
        self._unknown(name, line, 0)
        if "*" not in line:
            fail(line, len(line.rstrip()), "expected '*' and a coefficient")
        if coefficient not in self._coefficients:
            self._coefficients[coefficient] = len(self.numbers)
            self.numbers.append(self.parser.coefficient(line, len(name) + 1))

    def hardest_first(self) -> list[str]:
        """Return the unknowns in Kira's default order."""
        families = {family: rank for rank, family in enumerate(self._families)}
        families |= {_AMPLITUDE: len(families), _COMBINATION: -2}

        def weight(name: str) -> tuple[object, ...]:
            if name.isdigit():
                return -1, int(name)
            family, _, rest = name.partition("[")
            indices = list(map(int, re.findall(r"-?\d+", rest)))
            lines = [a for a in indices if a > 0]
            others = [a for a in indices if a <= 0]
            sector = sum(1 << k for k, a in enumerate(indices) if a > 0)
            return families[family], sector, sum(lines), -sum(others), others, lines

        return sorted(self.names, key=weight, reverse=True)
