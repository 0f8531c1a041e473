from ...aliases import Elements, Exponents, Indices

def merge_equal(
    steps: Indices,
    constants: Elements,
    exponents: Exponents,
    point: Elements,
    p: int,
    tail: tuple[int, ...],
) -> Indices: ...
def schedule(steps: Indices, outputs: Indices) -> Indices: ...
def allocate(steps: Indices, order: Indices, outputs: Indices) -> tuple[Indices, int]: ...
