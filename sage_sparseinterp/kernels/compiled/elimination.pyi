from ...aliases import Elements, Indices

class Elimination:
    work: int
    def __init__(
        self,
        starts: Indices,
        columns: Indices,
        values: Elements,
        width: int,
        p: int,
        tail: tuple[int, ...],
    ) -> None: ...
    def equations(self) -> Indices: ...
    def take(self, rows: Indices, *, refresh: bool, budget: float) -> bool: ...
    def solve(self, wanted: Indices) -> None: ...
    def rows(self, pivots: Indices) -> tuple[Indices, Indices, Elements]: ...
    def record(
        self, pivots: Indices, numbers: Indices, zero: int, one: int, first: int
    ) -> tuple[Indices, Indices, Indices]: ...
