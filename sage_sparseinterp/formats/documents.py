"""What a text holds around its scalars: names, lists and rules."""

from typing import NamedTuple, TypeAlias


class Rule(NamedTuple):
    """``left -> right``, where the right side is a sum of coefficients times names."""

    left: str
    #: For each product of names, its coefficient's number among the scalars.
    right: dict[tuple[str, ...], int]


#: The number of a scalar, a rule, or a list of items.
Item: TypeAlias = "int | Rule | list[Item]"


class Statement(NamedTuple):
    name: str | None
    item: Item
