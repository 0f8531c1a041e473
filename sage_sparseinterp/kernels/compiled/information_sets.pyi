from ...aliases import Elements, Indices

LOOK_EVERY: int
MOST_COLUMNS: int

def combination(
    a: Elements, target: Elements, most: int, trials: int, seed: int, p: int
) -> Indices | None: ...

class Walk:
    def __init__(
        self, reduced: Elements, pivots: list[int], powers: Elements, seed: int
    ) -> None: ...
    def run(self, steps: int, most: int) -> tuple[int, list[int] | None]: ...
