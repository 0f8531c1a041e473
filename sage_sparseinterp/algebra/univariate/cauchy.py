"""The fraction of least degree through given values, whatever the split of that degree.

A polynomial of low degree has a zero sum against the barycentric weights of the nodes. So D is a
denominator of the values just when it is a linear recurrence of their weighted power sums.
Berlekamp-Massey finds it in quasi-linear time, and the numerator is interpolated from the values
times D.
"""

from math import ceil, log2
from typing import NamedTuple

from ...aliases import Degrees, Elements
from ...kernels.field import Field
from ...kernels.polynomials import Nodes, trimmed
from ...kernels.recurrence import NEVER, Recurrence

# After a first fit, so many further values are read in search of a better one.
_SYMMETRY_REACH = 1000


class UnivariateFraction(NamedTuple):
    """A fraction as two arrays of coefficients; the denominator is monic, and zero is empty."""

    numerator: Elements
    denominator: Elements

    @property
    def degrees(self) -> Degrees:
        return len(self.numerator) - 1, len(self.denominator) - 1


def spare_values(field: Field, chances: int) -> int:
    """Return how many values must confirm a guess that has so many chances to fit by accident."""
    return max(1, ceil(log2(64 * chances) / log2(field.choices)))


def fit_fraction(nodes: Nodes, values: Elements, spare: int) -> UnivariateFraction | None:
    """Return the fraction that the values fix with ``spare`` of them left over, if there is one.

    Where a value is wrong, numerator and denominator share a root at its node: this is the decoder
    of Berlekamp and Welch too.

    ALGORITHM:

    The denominator is a linear recurrence of the weighted power sums of the values, over a stretch
    that is the longer the lower the numerator's degree is. Berlekamp-Massey stops at the first.
    """
    field = nodes.field
    count = len(values)
    most = count - 1 - spare
    if not values.any():
        zero = UnivariateFraction(field.zeros(0), field.full(1, field.one))
        return zero if count > spare else None
    if most < 0:
        return None
    recurrence = Recurrence(field, spare)
    recurrence.read(nodes.power_sums(field.mul(values, nodes.weights), 2 * most + spare))
    if recurrence.confirmed:
        return _with_denominator(nodes, values, recurrence)
    return None


def fit_degrees(nodes: Nodes, values: Elements, denominator_degree: int) -> UnivariateFraction:
    """Return the fraction with at most that degree below, and above whatever the values leave."""
    recurrence = Recurrence(nodes.field)
    weighted = nodes.field.mul(values, nodes.weights)
    sums = nodes.power_sums(weighted, 2 * denominator_degree)
    # A denominator of lower degree is a recurrence of fewer sums.
    while recurrence.seen < min(denominator_degree + recurrence.length, len(sums)):
        recurrence.read(sums[: denominator_degree + recurrence.length])
    return _with_denominator(nodes, values, recurrence)


def _with_denominator(nodes: Nodes, values: Elements, recurrence: Recurrence) -> UnivariateFraction:
    denominator = recurrence.generator()
    numerator = nodes.interpolate(nodes.field.mul(values, nodes.evaluate(denominator)))
    return UnivariateFraction(trimmed(numerator), denominator)


def least_fits(nodes: Nodes, values: Elements) -> list[UnivariateFraction]:
    """Return the fraction of least degree that leaves a value over; two, if there is a tie.

    Chosen nodes are not random ones: symmetry alone can leave a value over.
    """
    field = nodes.field
    count = len(values)
    if not values.any():
        zero = UnivariateFraction(field.zeros(0), field.full(1, field.one))
        return [zero] if count > 1 else []
    weighted = field.mul(values, nodes.weights)
    sums = nodes.power_sums(weighted, max(2 * count - 3, 0))
    recurrence = Recurrence(field, 1)
    best: list[UnivariateFraction] = []
    ties = False
    while True:
        # Symmetry leaves values over again and again, so a better fit is not far from the last.
        if len(best) == 1 and not ties:
            reach = recurrence.seen + _SYMMETRY_REACH
        else:
            reach = NEVER
        recurrence.read(sums[: min(2 * (count - 1) - recurrence.spare, reach)])
        is_same_fit = bool(best) and recurrence.length == best[-1].degrees[1]
        if is_same_fit or not recurrence.confirmed:
            return best
        fit = _with_denominator(nodes, values, recurrence)
        spare = count - 1 - sum(fit.degrees)
        if best and sum(fit.degrees) == sum(best[0].degrees):
            best = [best[0], fit]
        else:
            best = [fit]
        ties |= len(best) > 1
        if 2 * sum(fit.degrees) < count:  # any other fit would be the same fraction
            return best
        recurrence.spare = NEVER
        recurrence.read(sums[: 2 * recurrence.length + spare + 1])
        recurrence.spare = spare + len(best) - 1
