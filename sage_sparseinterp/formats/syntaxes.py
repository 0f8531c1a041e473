"""How each program writes names, functions and statements."""

import re
import warnings
from collections.abc import Iterable
from typing import NamedTuple

from .functions import ELEMENTARY, NO_NUMBERS, OPERATIONS, TRANSCENDENTAL, WORDS


class Syntax(NamedTuple):
    title: str
    #: What a name may look like, and names that mean something else.
    name: str
    reserved: frozenset[str]
    #: The brackets of an index or a call, and those of a list.
    call: str
    brackets: str
    assignment: str
    #: The imaginary unit, and what stands before the exponent of a decimal.
    unit: str
    exponent: str = "e"
    arrow: str = "->"


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split()) | NO_NUMBERS


_MATHEMATICA = _words("C D E I K N O Pi Beta Gamma Zeta Degree Catalan EulerGamma Log Exp All None")
_MAPLE = _words("D I O Pi gamma Catalan Digits Order end proc local global use") | WORDS
SYNTAXES = {
    "plain": Syntax("plain text", r"[^\W\d_]\w*", NO_NUMBERS, "[]", "{}", "{} = {};", "I"),
    "mathematica": Syntax(
        "Mathematica",
        r"(?:[^\W\d_]|\\\[\w+\])(?:[^\W_]|\\\[\w+\])*",
        _MATHEMATICA | {n for n in OPERATIONS if n[0].isupper()},
        "[]",
        "{}",
        "{} = {};",
        "I",
        "*^",
    ),
    "maple": Syntax("Maple", r"[A-Za-z]\w*", _MAPLE, "[]", "[]", "{} := {};", "I", arrow="="),
    "form": Syntax(
        "FORM", r"[A-Za-z][A-Za-z0-9]*|i_|pi_", _words("rat"), "()", "", "Local {} = {};", "i_"
    ),
    "c": Syntax("C", "", frozenset(), "()", "", "", "I"),
}


def renamed(spellings: Iterable[str], syntax: Syntax, *, as_typed: bool) -> dict[str, str]:
    """Return a name that the program reads for each of these; all differ, and none is code.

    Names ``as_typed`` come from the user's file, where a reserved one meant what it says.
    """
    spellings = list(spellings)
    names = dict[str, str]()
    taken = set(spellings)
    for spelling in spellings:
        name = _carried_over(spelling, syntax)
        if name is None or (name in syntax.reserved and not as_typed) or name in names.values():
            name = "".join(re.findall(r"[A-Za-z0-9]+", spelling.replace("-", "m")))
            if not name[:1].isalpha():
                name = f"v{name}"
            while name in taken or name in syntax.reserved:
                name += "x"
            warnings.warn(f"{syntax.title} gets {spelling:.80} under the name {name}", stacklevel=4)
        taken.add(name)
        names[spelling] = name
    return names


def _carried_over(spelling: str, syntax: Syntax) -> str | None:
    """Return the same name in the program's own notation, if it has one."""
    is_form = syntax is SYNTAXES["form"]
    is_name = re.compile(syntax.name).fullmatch
    if is_name(spelling):
        return spelling
    if spelling.isdigit():
        return f"Tuserweight{syntax.call[0]}{spelling}{syntax.call[1]}"
    if is_form and re.fullmatch(r"\w+|\[[-+^\w]+\]", spelling):
        return spelling if spelling[0] == "[" else f"[{spelling}]"
    if (is_form or syntax is SYNTAXES["plain"]) and re.fullmatch(r"\w+\.\w+", spelling):
        return spelling
    call = re.fullmatch(
        r'((?:\w|\\\[\w+\])+)([\[(])((?:[-+*/^,{}()\[\]\\\w.]|"\w*")*)[])]', spelling
    )
    if not call or not _is_balanced(spelling) or re.search(r"[(\[]\*", spelling):
        return None
    head, bracket, inside = call.groups()
    words = re.findall(r"(?:[^\W\d]|\\\[\w+\])(?:\w|\\\[\w+\])*", re.sub(r'"\w*"', "", spelling))
    is_reserved = head in OPERATIONS or head in ("rat", "num", "den", "prefactor")
    if is_reserved or not all(map(is_name, words)):
        return None
    is_function = bracket == "(" and head.lower() in TRANSCENDENTAL
    if is_function and syntax in (SYNTAXES["plain"], SYNTAXES["maple"]):
        return spelling
    opening = syntax.call[0]
    closing = syntax.call[1]
    if bracket != opening and re.search(r"[\w\]][\[(]", inside):
        return None  # the inner calls would need other names and brackets too
    if head.lower() in ELEMENTARY and syntax is SYNTAXES["maple"]:
        return f"{head.lower()}({inside})"
    if head.lower() in ELEMENTARY and bracket == "(" and not is_form:
        head = ELEMENTARY[head.lower()]
    if is_form:
        inside = re.sub(r'[{}"]', "", inside)
    return f"{head}{opening}{inside}{closing}"


def _is_balanced(text: str) -> bool:
    brackets = re.sub(r"[^][(){}]", "", text)
    while (shorter := re.sub(r"\(\)|\[\]|\{\}", "", brackets)) != brackets:
        brackets = shorter
    return not brackets
