"""Systems of equations in Kira's format: a term a line, and a blank line after each equation."""

import io
import os
import re
from array import array
from itertools import chain

from ..aliases import Unchecked
from ..boxes.programs import Recorder
from .encodings import read_text
from .parser import Parser
from .tokens import fail

#: Limits on a file, once it is unpacked, and on the terms of a whole system.
MAX_SYSTEM_BYTES, MAX_TERMS = 2**32, 10**9

_UNKNOWN = re.compile(r"([0-9]{1,40})|([^\W\d]\w*)\[([-+]?[0-9]{1,9}(?:,[-+]?[0-9]{1,9})*)\]")


def canonical(name: str) -> str | None:
    """Return an unknown's name without blanks or spare signs and zeros; None if it is no name."""
    match = None if re.search(r"\w\s+\w", name) else _UNKNOWN.fullmatch("".join(name.split()))
    if match is None or match[1]:
        return match and str(int(match[1]))
    return f"{match[2]}[{','.join(str(int(index)) for index in match[3].split(','))}]"


def system_files(paths: Unchecked) -> list[str]:
    """A folder stands for its files in sorted order, without those whose names start with a dot."""
    files: list[str] = []
    for path in map(os.fsdecode, [paths] if isinstance(paths, str | os.PathLike) else paths):
        inside = (
            [os.path.join(path, name) for name in sorted(os.listdir(path)) if name[0] != "."]
            if os.path.isdir(path)
            else None
        )
        files += [path] if inside is None else filter(os.path.isfile, inside)
    return files


class KiraReader:
    """Each distinct name and coefficient is read once; a term is just two numbers."""

    def __init__(self, variables: list[str] | None) -> None:
        self.recorder = Recorder()
        self.parser = Parser(self.recorder, variables)
        #: Where each equation starts; and each term's unknown and distinct coefficient.
        self.starts, self.unknowns, self.places = array("q", [0]), array("i"), array("i")
        self.names: dict[str, int] = {}
        #: The recorded value of each distinct coefficient.
        self.numbers: list[int] = []
        self._families: dict[str, int] = {}
        self._spelt: dict[str, int] = {}
        self._coefficients: dict[str, int] = {}

    def read(self, path: str) -> None:
        try:
            self._read(read_text(path, MAX_SYSTEM_BYTES))
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def _read(self, text: str) -> None:
        spelt, coefficients, unknowns, places = (
            self._spelt,
            self._coefficients,
            self.unknowns,
            self.places,
        )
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

    def _admit(self, line: str, name: str, coefficient: str) -> None:
        if name not in self._spelt:
            if (plain := canonical(name)) is None:
                fail(
                    line,
                    0,
                    f"{name.strip()[:40]!r} is no unknown: write a number, or a name with "
                    "integers such as box[1,0,-2]",
                )
            family, count = plain.partition("[")[0], plain.count(",") + 1
            if "[" in plain and self._families.setdefault(family, count) != count:
                fail(
                    line,
                    0,
                    f"{family[:40]} has {self._families[family]} indices elsewhere, and {count} "
                    "here",
                )
            self._spelt[name] = self.names.setdefault(plain, len(self.names))
        if "*" not in line:
            fail(line, len(line.rstrip()), "expected '*' and a coefficient")
        if coefficient not in self._coefficients:
            self._coefficients[coefficient] = len(self.numbers)
            self.numbers.append(self.parser.coefficient(line, len(name) + 1))

    def hardest_first(self) -> list[str]:
        """Return the unknowns in Kira's default order."""
        families = {family: rank for rank, family in enumerate(self._families)}

        def weight(name: str) -> tuple[object, ...]:
            if name.isdigit():
                return -1, int(name)
            family, _, rest = name.partition("[")
            indices = list(map(int, rest[:-1].split(",")))
            lines, others = [a for a in indices if a > 0], [a for a in indices if a <= 0]
            sector = sum(1 << k for k, a in enumerate(indices) if a > 0)
            return families[family], sector, sum(lines), -sum(others), others, lines

        return sorted(self.names, key=weight, reverse=True)
