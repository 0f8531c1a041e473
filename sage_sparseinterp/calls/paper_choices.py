"""A paper's own choices, checked before the first probe."""

from collections.abc import Container, Mapping

from ..algebra.rings import Target
from ..options import Options


def check_choices(options: Options, target: Target, takers: Mapping[str, Container[str]]) -> None:
    """``takers`` has, for each choice, the algorithms whose papers make it."""
    for keyword in "shift", "base_point", "threshold":
        value = getattr(options, keyword)
        if value is None:
            continue
        if options.algorithm is None or options.algorithm not in takers.get(keyword, ()):
            raise ValueError(
                f"algorithm={options.algorithm!r} makes no choice of {keyword} over {target.base}: "
                "leave it out, or name an algorithm that does"
            )
        if keyword == "threshold":
            continue
        if len(value) != target.variables:
            raise ValueError(
                f"{keyword} must have {target.variables} coordinates, not {len(value)}"
            )
        try:
            point = [target.field(x) if target.field.is_exact() else complex(x) for x in value]
        except (TypeError, ValueError, ZeroDivisionError):
            raise TypeError(f"{keyword} must be a point over {target.field}, not {value}") from None
        if keyword == "base_point" and len({0, 1, *point}) < len(point) + 2:
            raise ValueError(
                f"at the powers of base_point={value} some monomials are equal: its coordinates "
                "must differ from 0, from 1 and from one another, as (2, 3, 5) do"
            )
