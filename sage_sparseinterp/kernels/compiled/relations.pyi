from ...aliases import Elements

MOST_UNKNOWNS: int

def short_relation(system: Elements, p: int) -> tuple[list[int], int]: ...
