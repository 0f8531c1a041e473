from ...aliases import Elements, Indices, Mask

class Sweeps:
    curves: Indices
    open: Indices
    failed: Mask
    def __init__(self, ends: Indices, table: Indices, ratios: Elements, p: int) -> None: ...
    def begin(self, values: Elements) -> None: ...
    def advance(
        self,
        values: Elements,
        columns: Indices,
        factors: Elements,
        factor_ends: Indices,
        factor_powers: Indices,
        rows: Indices,
        numbers: Indices,
        counts: Indices,
        node_powers: Elements,
    ) -> None: ...
    def common_generator(self, chosen: Indices) -> Elements: ...
    def terms(
        self, chosen: Indices, roots: Elements
    ) -> tuple[Indices, Elements, Elements, list[int]]: ...
