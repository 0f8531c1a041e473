"""Some of a box's outputs: those that a run still needs, when most are finished."""

from functools import cached_property
from zlib import crc32

from ..boxes.compiled import CompiledBox
from ..boxes.shapes import Shape

#: In a checkpoint, this and a selection's name follow the field of a probe with only those values.
PARTIAL = " of "


class Selection:
    def __init__(self, outputs: list[int], shape: Shape, box: CompiledBox | None) -> None:
        #: Their numbers, in rising order.
        self.outputs = outputs
        self._shape = shape
        self._box = box

    @cached_property
    def name(self) -> str:
        """A name that only a selection of the same outputs has, also in another run."""
        paths = "\n".join(self._shape.paths[output] for output in self.outputs)
        return f"{len(self.outputs)} {crc32(paths.encode()):08x}"

    @cached_property
    def box(self) -> CompiledBox | None:
        """A compiled box for these outputs alone, if there is one."""
        return self._box.pruned(self.outputs) if self._box else None
