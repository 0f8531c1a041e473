"""What a text holds around its scalars: names, lists and rules."""

from collections.abc import Mapping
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


class Source(NamedTuple):
    """What is known of the user's text that some results come from."""

    #: How it wrote each variable of the ring.
    spellings: Mapping[str, str] = {}
    #: The formats that it may be in. A name that one of those reserves meant what it says there.
    formats: frozenset[str] = frozenset()
    #: How it wrote the imaginary unit, if that is to be kept.
    unit: str | None = None
