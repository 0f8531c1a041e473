from ...aliases import Elements, Exponents, Indices, Mask

class Runner:
    def __init__(
        self, code: Indices, exponents: Exponents, registers: int, outputs: int
    ) -> None: ...
    def then_echelon(self, height: int, pivots: list[int], cells: Indices) -> None: ...
    def then_characteristic(self, n: int) -> None: ...
    def run(
        self,
        constants: Elements,
        points: Elements,
        p: int,
        tail: tuple[int, ...],
        instructions: str,
    ) -> tuple[Elements, Mask]: ...
