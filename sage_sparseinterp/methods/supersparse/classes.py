"""Terms that are known only by a weight modulo m, and their values at a point.

At the powers of a root of unity of order m, only the weight of a monomial modulo m matters. So a
fraction of any degree looks like one of degree below m. Terms of one weight form a class. The few
classes that occur are the unknowns of a small linear system.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from flint import fmpz

from ...aliases import Elements, Indices, Integers, Mask
from ...errors import Inconsistent
from ...kernels.field import Field
from ...kernels.recurrence import Recurrence
from ...probing.channels import Channel


def root_of_unity(field: Field, order: int) -> int:
    """Return an element of this order, the same each time."""
    assert field.order is not None
    primes = [int(prime) for prime, _ in fmpz(order).factor()]
    roots = (field.pow(base, (field.order - 1) // order) for base in range(2, field.order))
    return next(root for root in roots if all(field.pow(root, order // q) != 1 for q in primes))


class Classes(NamedTuple):
    """Each term of a fraction as the residue of ``weights . exponents``, up to a common shift."""

    modulus: int
    weights: Integers
    residues: Integers
    #: Which terms are in the denominator.
    below: Mask

    def equations(self, channel: Channel, start: Elements, steps: Integers) -> Elements:
        """Probe ``start * root ** (weights * step)``; return a row for each point with a value."""
        field = channel.field
        nodes = field.powers(root_of_unity(field, self.modulus), steps)
        values, defined = channel.probe(field.on_curve(start, self.weights, nodes))
        if defined.any() and values.shape[1] != 1:
            raise TypeError("sparsest_fraction needs a box whose value is one scalar")
        rows = field.power_table(nodes[defined], self.residues)
        rows[:, self.below] = field.scale_rows(rows[:, self.below], field.neg(values.ravel()))
        return rows

    def amplitudes(self, channel: Channel, start: Elements) -> Elements:
        """Return the value of each class at the start point, over that of the last one."""
        field = channel.field
        size = len(self.residues)
        matrix = field.zeros((0, size))
        asked = 0
        kernel = field.kernel(matrix)
        # Poles may take away some steps, but not three in four.
        while len(kernel) > 1 and asked < min(self.modulus, 4 * size + 20):
            steps = asked + np.arange(len(kernel) - 1)
            asked += len(steps)
            matrix = np.concatenate([matrix, self.equations(channel, start, steps)])
            kernel = field.kernel(matrix)
        if len(kernel) != 1:
            raise Inconsistent
        return kernel[0] if kernel[0, -1] else field.zeros(size)

    def refined(
        self, channel: Channel, start: Elements, modulus: int, weights: Integers, terms: int
    ) -> Classes | None:
        """Split the classes by a second modulus, which leaves one term in each.

        Along the powers of a second root of unity, a class over one of a single term is a sum of
        geometric sequences. Return None if a side has more than that many terms.
        """
        field = channel.field
        root = root_of_unity(field, modulus)
        nodes = field.powers(root, np.arange(modulus))
        step = field.powers(root, weights)
        series = [self.amplitudes(channel, start)]
        parts: dict[int, Indices] = {}
        while len(parts) < len(self.residues):
            if len(series) >= 2 * terms:
                return None
            for _ in range(2 - len(series) % 2):
                start = field.mul(start, step)
                series.append(self.amplitudes(channel, start))
            table = np.array(series)
            # Classes of one term change by a root of unity, so most agree in this power of it.
            changes = field.raised(field.div(table[1], table[0]), modulus).tolist()
            single = max(range(len(changes)), key=lambda k: changes.count(changes[k]))
            for index, sequence in enumerate(field.div(table.T, table[:, single])):
                recurrence = Recurrence(field)
                recurrence.read(sequence)
                roots = np.flatnonzero(field.small_evaluate(recurrence.generator(), nodes) == 0)
                if 0 < len(roots) == recurrence.length:
                    parts[index] = roots
        owners = np.repeat(list(range(len(parts))), [len(parts[k]) for k in range(len(parts))])
        if max(self.below[owners].sum(), (~self.below[owners]).sum()) > terms:
            return None
        if len(owners) == len(parts):
            return self
        # The weight of a term is now modulus * (the old one) + self.modulus * (the new one).
        new = np.concatenate([parts[k] for k in range(len(parts))])
        residues = modulus * self.residues[owners] + self.modulus * new
        whole = modulus * self.modulus
        weights = modulus * self.weights + self.modulus * weights
        return Classes(whole, weights % whole, residues % whole, self.below[owners])
