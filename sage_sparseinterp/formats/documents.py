"""What a text holds around its scalars: names, lists and rules. They can be written back."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from ..aliases import Formula


class Rule(NamedTuple):
    """``left -> right``, where the right side is a sum of coefficients times names."""

    left: str
    #: For each product of names, its coefficient's number among the scalars; "" is no name.
    right: dict[str, int]


#: The number of a scalar, a rule, or a list of items.
Item: TypeAlias = "int | Rule | list[Item]"


class Statement(NamedTuple):
    name: str | None
    item: Item


def spelled(formula: Formula, spellings: Mapping[str, str]) -> str:
    """Return a formula with its variables as the text had them."""
    text = str(formula)
    if any(name != spelling for name, spelling in spellings.items()):
        return re.sub(r"[^\W\d]\w*", lambda match: spellings.get(match[0], match[0]), text)
    return text


def as_mathematica(statements: list[Statement], scalars: Sequence[str]) -> Iterator[str]:
    """Yield a line or more for each statement, with these texts as its scalars."""
    for name, item in statements:
        text = _item(item, scalars)
        yield f"{name} = {text};" if name else text + ";" * (len(statements) > 1)


def _item(item: Item, scalars: Sequence[str]) -> str:
    if isinstance(item, int):
        return scalars[item]
    if isinstance(item, Rule):
        terms = [
            f"{names}*({scalars[k]})" if names else scalars[k]
            for names, k in item.right.items()
            if scalars[k] != "0"
        ]
        return f"{item.left} -> " + ("\n  + ".join(terms) or "0")
    parts = [_item(part, scalars) for part in item]
    return "{" + (", " if sum(map(len, parts)) < 80 else ",\n ").join(parts) + "}"
