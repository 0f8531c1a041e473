"""How each program writes names, functions and statements."""

from typing import NamedTuple

from .functions import NO_NUMBERS, OPERATIONS, WORDS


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


_MATHEMATICA = _words(
    """
    C D E I K N O Pi π ⅇ ⅈ ⅉ ⅆ Beta Gamma Zeta Degree Catalan EulerGamma GoldenRatio GoldenAngle
    Glaisher Khinchin Log Exp All None Now Today Here
    """
)
_MAPLE = WORDS | _words(
    """
    D I O Pi gamma Catalan Digits Order Beta Chi GAMMA Im Psi Re Zeta NULL constants args nargs
    break catch description done end error export finally global local module next option options
    proc quit read return save stop try until use uses
    """
)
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
