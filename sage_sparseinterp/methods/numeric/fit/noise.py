"""What is assumed of the errors in the values, and when a deviation counts.

Each value has a small relative error, of one standard deviation for all. Besides, a known share of
the values may be outliers, with errors of any size.
"""

from math import ceil, log
from typing import NamedTuple

#: Added to a size before it divides, or its logarithm is taken. It is near the least double, so it
#: changes only a size that is zero.
TINY = 1e-300
#: A residual of more standard deviations is an outlier, and a coefficient of fewer is zero. A
#: normal error is that large once in 16,000 times.
SIGNIFICANT = 4.0
#: A miss of so many standard deviations contradicts a fit. The margin over ``SIGNIFICANT`` allows
#: for a deviation that was estimated from few probes.
CERTAIN = 1.5 * SIGNIFICANT
#: Residuals below this relative size come from rounding, and not from noise: doubles have 16
#: digits, and a box may lose seven.
CLEAN = 1e-9
#: Without ``noise``, no larger relative error is taken for noise. Empirical: beyond it a fraction
#: of low degree fits almost any smooth function.
LARGEST_NOISE = 0.05
#: Near a zero of the box its error is hardly relative. So the deviation of an equation is at least
#: this share of the sum of the moduli of its terms. Empirical.
LEAST_SHARE = 0.01
# Real errors have heavier tails than normal ones, so even without ``error_rate`` this share of the
# probes may be set aside.
_LEAST_RATE = 0.01
# The number of outliers is binomial. Its bounds lie so many standard deviations from the mean,
# which are passed once in 4,000 times and once in 160.
_MOST_DEVIATIONS = 3.5
_SURE_DEVIATIONS = 2.5
# The typical error is read at no higher quantile, so that a few poles cannot set it. Empirical.
_HIGHEST_QUANTILE = 0.85


def significance(candidates: int) -> float:
    """Return how many standard errors make one of so many coefficients significant.

    The largest of n normal errors is about sqrt(2 log n) deviations, which comes on top.
    """
    return (SIGNIFICANT**2 + 2 * log(candidates)) ** 0.5


class Noise(NamedTuple):
    """What is known of the errors in the values."""

    #: The relative size of an error, or None if it is to be estimated.
    level: float | None
    #: What rounding alone may cause.
    floor: float
    #: The share of outliers.
    rate: float
    #: Whether the points are complex.
    is_complex: bool

    @property
    def equations_a_probe(self) -> int:
        """How many real equations a probe gives."""
        return 2 if self.is_complex else 1

    def tolerance(self, estimate: float = 0) -> float:
        """Return the standard deviation by which a residual is judged."""
        return max(estimate, self.level or 0, self.floor)

    def share(self, estimate: float) -> float:
        """Return ``LEAST_SHARE``, or more as the errors come near rounding, which goes with the
        size of the terms and not with that of their sum."""
        return max(LEAST_SHARE, self.floor / self.tolerance(estimate))

    def most_outliers(self, count: int) -> float:
        """Return how many of so many probes may be outliers; always fewer than half."""
        expected = count * max(self.rate, _LEAST_RATE)
        return min(expected + _MOST_DEVIATIONS * expected**0.5 + 0.5, (count - 1) / 2)

    def sure_share(self, terms: int, count: int) -> float:
        """Return a share of the probes that is surely right, and three more than the terms."""
        right = 1 - self.rate - _SURE_DEVIATIONS * (self.rate / count) ** 0.5
        return min(_HIGHEST_QUANTILE, max(right, (terms + 3) / count))

    def patience(self, chance: float) -> int:
        """Return how many probes in a row are all outliers with at most this chance."""
        return ceil(log(chance) / log(self.rate)) if self.rate else 1
