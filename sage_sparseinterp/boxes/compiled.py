"""Boxes that evaluate whole batches of residues with no Sage object in between."""

from abc import ABC, abstractmethod

from ..aliases import Ring, Scalar, Value
from ..kernels.field import Array
from ..kernels.word import WordField


class CompiledBox(ABC):
    """A box with rational constants that is right modulo every prime at which it has a value."""

    #: The polynomial ring of its variables.
    ring: Ring

    @abstractmethod
    def __call__(self, *point: Scalar) -> Value:
        """Return the value at a point over any field."""

    @abstractmethod
    def template(self) -> Value:
        """Return a value of the right shape; its scalars do not matter."""

    @abstractmethod
    def evaluate(self, field: WordField, points: Array) -> tuple[Array, Array]:
        """Return a row of outputs for each row of ``points``, and which points have a value."""
