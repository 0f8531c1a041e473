"""Many quotients laid out in arrays, to be held against a box's values."""

from itertools import chain

import numpy as np

from ..algebra.rings import Quotient
from ..aliases import Elements, Indices, Mask, Value
from ..probing.access import Evidence
from ..probing.channels import Channel
from .terms import DENOMINATOR, NUMERATOR, Terms


class Formulas:
    """Outputs that share a quotient or a factor, as one object, share the work on it."""

    def __init__(self, quotients: list[Quotient]) -> None:
        self.quotients = quotients
        distinct, self._kinds = _numbered(quotients)
        parts, numbers = _numbered([part for quotient in distinct for part, _ in quotient.powers])
        powers = np.array([k for quotient in distinct for _, k in quotient.powers], np.int64)
        counts = np.array([len(quotient.powers) for quotient in distinct], np.int64)
        owners = np.arange(len(distinct)).repeat(counts)
        firsts = counts.cumsum() - counts
        degrees = np.array([part.degree for part in parts], object)
        # The place of each part within its quotient.
        slots = np.arange(len(owners)) - firsts[owners]
        #: Steps that multiply one side of several quotients, each by the same power of one of its
        #: parts.
        self._steps = []
        for slot in range(counts.max(initial=0)):
            here = np.flatnonzero(slots == slot)
            for power in set(powers[here].tolist()):
                chosen = here[powers[here] == power]
                self._steps.append((power, owners[chosen], numbers[chosen]))
        self._count = len(distinct)
        self._sizes = np.array([len(part.exponents) for part in parts])
        self._exponents = np.concatenate([part.exponents for part in parts] or [self._sizes])
        self._coefficients = list(chain.from_iterable(part.coefficients for part in parts))
        #: Whether no denominator is zero.
        self._sound = all(any(quotient.powers[1][0].coefficients) for quotient in distinct)
        #: The highest sum of a quotient's two degrees.
        if parts:
            self.degree = int(np.add.reduceat(degrees[numbers] * abs(powers), firsts).max())
        else:
            self.degree = 0

    def agreement(self, evidence: Evidence, *, poles: bool = False) -> Mask:
        """Tell for each point whether all the quotients have the box's values there.

        With ``poles``, a quotient agrees with any value where its denominator vanishes.
        """
        channel, points, values, _ = evidence
        field = channel.field
        conjugates = channel.conjugates
        outputs = len(self.quotients)
        if values.shape[1] != outputs * conjugates or not outputs:
            return np.full(len(points), not outputs and not values.shape[1])
        table = self._values(channel, points)
        sides = field.full((2, self._count, table.shape[1]), field.one)
        for power, owners, parts in self._steps:
            side = sides[DENOMINATOR if power < 0 else NUMERATOR]
            raised = field.raised(table[parts].ravel(), abs(power))
            side[owners] = field.mul(side[owners], raised.reshape(len(parts), -1))
        top, bottom = sides[:, self._kinds]
        given = values.reshape(len(points), -1, conjugates).transpose(1, 0, 2).reshape(outputs, -1)
        agree = top == field.mul(bottom, given)
        if poles:
            agree |= ~bottom.astype(bool)
        return agree.reshape(outputs, len(points), -1).all(axis=(0, 2)) & self._sound

    def _values(self, channel: Channel, points: Elements) -> Elements:
        """Return a row for each part: at each point, its value under each conjugate."""
        field = channel.field
        sizes = self._sizes
        images = channel.images(self._coefficients)
        table = field.zeros((len(points), len(images), len(sizes)))
        used = np.flatnonzero(sizes)
        if len(used) and len(points):
            for conjugate, row in enumerate(images):
                terms = Terms(self._exponents, row)
                table[:, conjugate, used] = terms.sums(field, points, sizes[used].cumsum())
        return table.reshape(-1, len(sizes)).T


def _numbered(items: list[Value]) -> tuple[list[Value], Indices]:
    """Return the distinct objects, and the place of each item among them."""
    addresses = np.fromiter(map(id, items), np.uint64, len(items))
    _, firsts, kinds = np.unique(addresses, return_index=True, return_inverse=True)
    return [items[k] for k in firsts.tolist()], kinds
