from collections.abc import Sequence

from ...aliases import Elements, Exponents, Indices, Integers, Mask

class Walker:
    def __init__(
        self,
        levels: Sequence[tuple[Indices, Indices]],
        variables: Sequence[int],
        letters: tuple[Exponents, Elements, Indices],
        p: int,
    ) -> None: ...
    def evaluate(self, top: Elements, points: Elements) -> Elements: ...
    def needs(self, wanted: Mask, axes: Elements, point: Elements) -> Elements: ...
    def recover(
        self, wanted: Mask, top: Elements, probes: Elements, axes: Elements, point: Elements
    ) -> bool: ...

class Fractions:
    open: Mask
    def __init__(
        self, letters: Elements, degrees: Integers, possible: Indices, bounds: Integers, p: int
    ) -> None: ...
    def at(self, x: int) -> Elements: ...
    def finish(
        self,
        values: Elements,
        xs: Elements,
        weights: Elements,
        lagrange: Elements,
        vanishing: Elements,
        *,
        exact: bool,
        searching: bool,
    ) -> bool: ...
    def accept(self, node: int, top: Elements, bottom: Elements) -> bool: ...
    def expand(self) -> tuple[tuple[Indices, Indices], Elements] | None: ...
