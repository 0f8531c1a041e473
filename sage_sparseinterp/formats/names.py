"""The names under which another program gets variables, functions and unknowns."""

import re
import warnings
from collections.abc import Hashable, Iterable

from .documents import Source
from .functions import AMBIGUOUS, OPERATIONS, TRANSCENDENTAL, translated
from .syntaxes import SYNTAXES
from .tokens import split_outside_brackets

_CALL = re.compile(r'((?:\w|\\\[\w+\])+)([\[(])((?:[-+*/^,{}()\[\]\\\w.]|"\w*")*)[])]')
_WORD = re.compile(r"(?:[^\W\d]|\\\[\w+\])(?:\w|\\\[\w+\])*")
_INNER_CALL = re.compile(r"[\w\]][\[(]")
# How Mathematica's own functions look. Another program's namesake may take other arguments.
_LIKE_A_BUILT_IN = re.compile(r"[A-Z][a-z]{2,}[A-Z]\w*")
# These mean the same in Mathematica and in Maple.
_SHARED_CONSTANTS = frozenset({"I", "Pi", "Catalan"})


class Naming:
    """Gives out names that one program reads. No two things get the same, and none is code."""

    def __init__(self, format: str, source: Source, spellings: Iterable[str]) -> None:
        """A name that has to be changed avoids the ``spellings``, which may come later."""
        self._format = format
        self._syntax = SYNTAXES[format]
        self._taken = set(spellings)
        self._names: dict[Hashable, str] = {}
        #: The names that have been given out.
        self.given = set[str]()
        self._reserved = self._syntax.reserved
        if format in source.formats:
            self._reserved = frozenset()
        elif source.formats & {"mathematica", "maple"}:
            self._reserved -= _SHARED_CONSTANTS

    def __call__(self, spelling: str, thing: Hashable = None) -> str:
        """Return the name of a thing, which by default is all that has this spelling."""
        key = spelling if thing is None else thing
        if key not in self._names:
            name = self._carried_over(spelling)
            if name is None or name in self._reserved or name in self.given:
                name = self._new_name(spelling)
            self.given.add(name)
            self._names[key] = name
        return self._names[key]

    def unused(self, name: str) -> str:
        """Return a name like this one that nothing else has."""
        while name in self._taken or name in self.given or name in self._syntax.reserved:
            name += "x"
        return name

    def _new_name(self, spelling: str) -> str:
        name = "".join(re.findall(r"[A-Za-z0-9]+", spelling.replace("-", "m")))
        if not name[:1].isalpha():
            name = f"v{name}"
        name = self.unused(name)
        what = f"a second {spelling:.80}" if spelling in self.given else f"{spelling:.80}"
        warnings.warn(f"{self._syntax.title} gets {what} under the name {name}", stacklevel=2)
        return name

    def _is_name(self, word: str) -> bool:
        return re.fullmatch(self._syntax.name, word) is not None

    def _carried_over(self, spelling: str) -> str | None:
        """Return the same name in the program's own notation, if it has one."""
        opening, closing = self._syntax.call[0], self._syntax.call[1]
        if self._is_name(spelling):
            return spelling
        if spelling.isdigit():
            return f"Tuserweight{opening}{spelling}{closing}"
        if self._format == "form" and re.fullmatch(r"\w+|\[[-+^\w]+\]", spelling):
            return spelling if spelling[0] == "[" else f"[{spelling}]"
        if self._format in ("form", "plain") and re.fullmatch(r"\w+\.\w+", spelling):
            return spelling
        call = _CALL.fullmatch(spelling)
        if not call or not _is_balanced(spelling) or re.search(r"[(\[]\*", spelling):
            return None
        head, bracket, inside = call.groups()
        if head in OPERATIONS or head in ("rat", "num", "den", "prefactor"):
            return None
        words = _WORD.findall(re.sub(r'"\w*"', "", inside))
        if not all(map(self._is_name, [head, *words])) or not self._reserved.isdisjoint(words):
            return None
        return self._call(head, bracket, inside, spelling)

    def _call(self, head: str, bracket: str, inside: str, spelling: str) -> str | None:
        """Return a function or an indexed name, unless it might mean something else."""
        source = "maple" if bracket == "(" else "mathematica"
        opening, closing = self._syntax.call[0], self._syntax.call[1]
        is_function = head.lower() in TRANSCENDENTAL | AMBIGUOUS
        is_nested = _INNER_CALL.search(inside) is not None
        # Indexed names such as beta[1] and psi[2] are common, and no functions.
        if is_function and head in AMBIGUOUS and bracket == "[":
            is_function = False
        if is_function and self._format == "plain" and bracket == "(":
            return spelling
        if is_function and self._format == source:
            own = translated(head, split_outside_brackets(inside), source, source)
            return own or spelling
        if is_function and self._format in ("maple", "mathematica"):
            arguments = split_outside_brackets(inside)
            return None if is_nested else translated(head, arguments, source, self._format)
        if bracket != opening and is_nested:
            return None  # The inner calls would need other names and brackets too.
        is_foreign = self._format == "mathematica" and bracket == "("
        if head in self._reserved or (is_foreign and _LIKE_A_BUILT_IN.fullmatch(head)):
            return None
        if self._format == "form":
            inside = re.sub(r'[{}"]', "", inside)
        return f"{head}{opening}{inside}{closing}"


def _is_balanced(text: str) -> bool:
    brackets = re.sub(r"[^][(){}]", "", text)
    while (shorter := re.sub(r"\(\)|\[\]|\{\}", "", brackets)) != brackets:
        brackets = shorter
    return not brackets
