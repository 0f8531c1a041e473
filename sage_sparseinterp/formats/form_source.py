"""Programs of FORM as far as they only define expressions: what is skipped, and what is refused."""

import re

from .tokens import fail

# Statements that no other format has. One of them makes a text FORM's.
_SIGN = re.compile(
    r"\A\s*\*|^[^\S\n]*(?:\.(?:sort|end|store|global)\b"
    r"|(?:symbols?|[cn]?functions?|vectors?)\s+[\w\[][-+^\w\s,\[\]]*;"
    r"|(?:id|identify|fill|l|local|g|global)[^\S\n]+[\w\[][^;=\n]*=(?!=))",
    re.IGNORECASE | re.MULTILINE,
)
_COMMENT = re.compile(r"^\*.*", re.MULTILINE)
_END = re.compile(r"^[^\S\n]*\.end\b(?s:.*)", re.IGNORECASE | re.MULTILINE)
_MODULE = re.compile(
    r"^[^\S\n]*\.(?:sort|store|global)\b(?::[^;\n]*)?;?", re.IGNORECASE | re.MULTILINE
)
_PREPROCESSOR = re.compile(
    r"^[^\S\n]*#[^\S\n]*(?:if|ifdef|ifndef|else|elseif|endif|do|enddo|define|redefine|undefine"
    r"|include|call|procedure|switch|case|pipe|system|external|fromexternal|inside|terminate)\b"
    r"|^[^\S\n]*#\$",
    re.IGNORECASE | re.MULTILINE,
)
_COMMAND = re.compile(r"([A-Za-z]+[0-9]?)(?:[\s,]+([^;=]*)|\s*(?:[+(][^;]*)?);")
_NAMES = re.compile(r"\[?\w[^()*/]*")

COMMUTING = "cfunctions"
NONCOMMUTING = "functions"
# FORM takes any beginning of these words.
_DECLARATIONS = {
    "symbols": "symbols",
    "vectors": "vectors",
    "indices": "indices",
    "index": "indices",
    "cfunctions": COMMUTING,
    "commuting": COMMUTING,
    "functions": NONCOMMUTING,
    "nfunctions": NONCOMMUTING,
}
# These only say how expressions are kept or shown.
_HARMLESS = {"print", "nprint", "on", "off", "format", "bracket", "brackets", "polyratfun"}
_CHANGING = frozenset(
    """
    antisymmetrize argument autodeclare auto chainin chainout collect contract discard drop
    endargument endif endrepeat factarg hide if multiply normalize repeat set skip splitarg sum
    symmetrize tensor tensors totensor tovector trace4 tracen transform
    """.split()
)


def is_form(text: str) -> bool:
    return not text.lstrip().startswith("(*") and _SIGN.search(text) is not None


def without_instructions(text: str) -> str:
    """Return FORM's text with blanks for comments, ends of modules, and all after ``.end``."""
    for pattern in _COMMENT, _END, _MODULE:
        text = pattern.sub(lambda match: re.sub(r"[^\n]", " ", match[0]), text)
    directive = _PREPROCESSOR.search(text)
    if directive:
        cause = "FORM's preprocessor is not run here: read what FORM prints instead"
        fail(text, text.index("#", directive.start()), cause)
    return text


def command_at(text: str, offset: int) -> tuple[str, list[str], int] | None:
    """Return the kind, the names and the end of a statement that leaves all values as they are."""
    command = _COMMAND.match(text, offset)
    if not command:
        return None
    word = command[1].lower()
    if word in _HARMLESS:
        return word, [], command.end()
    if word in _CHANGING:
        fail(text, offset, f"{command[1]} is not carried out here: read what FORM prints instead")
    kinds = [kind for whole, kind in _DECLARATIONS.items() if whole.startswith(word)]
    if not (kinds and _NAMES.fullmatch(command[2] or "")):
        return None
    return kinds[0], re.findall(r"\w+", command[2]), command.end()
