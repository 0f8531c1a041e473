"""The powers of one variable: probes are added until a sparse fit convinces.

The degree is not known, so each number of probes is tried with the few sets of candidates that it
can decide. The first fit to convince comes from barely enough probes. It is repeated on more, and
any factor that its sides share in that variable is removed.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from ..fit.equations import Data, Equations
from ..fit.fits import Fit
from ..fit.support import Support
from ..output import Output
from .locator import decode
from .polishing import polish
from .selection import select, simplest
from .thresholds import SPARSE


class Proposal(NamedTuple):
    """Candidate terms, and the pivots among them."""

    candidates: Support
    pivots: list[int]

    def has_spare(self, probes: float) -> bool:
        """Tell whether so many probes fix all the candidates, with four left to confirm them."""
        return self.candidates.size + 3 <= probes


def highest_degree(output: Output) -> int:
    limit = SPARSE.degree_limit if output.noise.is_complex else SPARSE.real_degree_limit
    return max(output.options.degree_bound or [limit])


@dataclass
class Search:
    output: Output
    #: Gives the first so many probes, in the coordinates of the candidates.
    gather: Callable[[int], Data]
    #: Gives the proposals to try in turn for a degree.
    propose: Callable[[int], list[Proposal]]
    #: The variable whose powers are sought.
    axis: int

    @property
    def _is_bounded(self) -> bool:
        return self.output.options.degree_bound is not None

    def run(self, first: int, affordable: float = inf) -> Fit | None:
        """Return a fit from ``first`` probes on; None if it needs more than are affordable.

        Raise if no number of probes within the limits gives one.
        """
        noise = self.output.noise
        degree = highest_degree(self.output)
        previous = None
        widest = self.propose(degree)[-1].candidates
        most = SPARSE.probes_a_candidate * widest.size + SPARSE.further_probes
        limit = SPARSE.most_probes
        if self._is_bounded:
            limit = max(limit, SPARSE.probes_a_candidate * degree)
        last = min(most / (1 - 2 * noise.rate), limit)
        doublings = min(self.output.problem.failures, SPARSE.most_doublings)
        count = (first + int(SPARSE.first_look * noise.rate)) << doublings
        while count <= affordable:
            fit, proposal = self._first_fit(self.gather(count))
            if fit:
                # The first fit had barely enough probes, so it is repeated on a quarter more.
                count = count + count // 4 + 2
                if count > affordable:
                    break
                fit = self._second_look(fit, proposal, self.gather(count))
            # A truncated series passes for a formula with more noise, but not on twice the probes.
            if fit:
                is_noise_known = noise.level is not None or fit.scale < SPARSE.rounding_noise
                if is_noise_known or _same(fit, previous):
                    return fit
            if count >= last and (fit is None or previous is not None):
                raise self.output.no_fit()
            previous = fit
            if fit:
                count = 2 * count + 8
            elif count < SPARSE.many_probes:
                count += max(count // 5, 3)
            else:
                count += count // 3
        return None

    def _proposals(self, data: Data) -> list[Proposal]:
        count = len(data)
        highest = highest_degree(self.output)
        degrees: Sequence[int] = [highest]
        widest: list[Proposal] = []
        if not data.noise.is_complex:
            # At real points high powers look alike, so the least degree comes first.
            degrees = range(min(highest, count // 2) + 1)
        elif not self._is_bounded:
            # Two ranges: one whose powers the probes fix outright, and one for a sparse fit.
            degrees = sorted({min(count // 3, highest), min(2 * count, highest)})
            if data.points.shape[1] > 1:
                widest = self._widest_with_spare(count * (1 - 2 * data.noise.rate), highest)
        return widest + [proposal for degree in degrees for proposal in self.propose(degree)]

    def _widest_with_spare(self, usable: float, highest: int) -> list[Proposal]:
        """Return each proposal at the highest degree that leaves some of these probes to spare.

        A dense fraction of low degree would be lost among more candidates.
        """
        widest: dict[int, Proposal] = {}
        for degree in range(1, min(highest, int(usable) // 3)):
            fitting = {k: p for k, p in enumerate(self.propose(degree)) if p.has_spare(usable)}
            if not fitting:
                break
            widest |= fitting
        return list(widest.values())

    def _first_fit(self, data: Data) -> tuple[Fit | None, Proposal]:
        """Return a convincing fit if there is one, and the proposal under which to improve it."""
        count = len(data)
        noise = data.noise
        proposals = self._proposals(data)
        if count <= 2:
            return None, proposals[0]
        fit = _located(proposals[-1].candidates, data) if count > SPARSE.locator_from else None
        if fit:
            highest = fit.support.exponents.max()
            return fit, next(p for p in proposals if p.candidates.exponents.max() >= highest)
        # Among outliers a plain solve seldom helps, unless nothing else limits the candidates.
        plainly = noise.is_complex and not (self._is_bounded and noise.rate)
        for proposal in proposals:
            is_cheap = proposal.candidates.size < count < 2 * SPARSE.locator_from
            if len(proposal.pivots) > 1 and not is_cheap:
                continue
            if plainly and proposal.has_spare(count):
                plain_on = np.ones(count, bool)
            else:
                plain_on = None
            fit = select(*proposal, data, plain_on=plain_on)
            if fit:
                return fit, proposal
        return None, proposals[0]

    def _second_look(self, fit: Fit, proposal: Proposal, data: Data) -> Fit | None:
        again = polish(Equations(fit.support, data), fit.coefficients)
        if again and not again.is_convincing(proposal.candidates.size):
            again = None
        if again and _is_dense(fit.support):
            best: Fit | None = again
        else:
            best = simplest([again, select(*proposal, data)])
        if best is None:
            return None
        return simplest([best, *_lower_fits(best, proposal.candidates, self.axis, data)])


def _located(candidates: Support, data: Data) -> Fit | None:
    """Try Berlekamp-Welch, if the data are those of a fraction on a complex line."""
    count = len(data)
    noise = data.noise
    if not (noise.is_complex and candidates.variables == 1 and candidates.below.sum() > 1):
        return None
    # A third more outliers than are expected, and two more. A few probes stay spare in both fits.
    suspects = int(min(noise.most_outliers(count), 1.3 * noise.rate * count + 2))
    narrow = candidates[candidates.exponents[:, 0] < (count - suspects) // 2 - 2]
    powers = np.arange(count // 2 - 3)[:, None]
    return decode(narrow, Support.of(powers, powers), suspects, 0, data)


def _is_dense(support: Support) -> bool:
    many = max(SPARSE.dense_share * support.span, SPARSE.dense_terms)
    return support.variables == 1 and support.size > many


def _lower_fits(fit: Fit, candidates: Support, axis: int, data: Data) -> Iterator[Fit]:
    """Yield fits of falling degree in one variable: a search may leave a common factor."""
    side = candidates.below.astype(int)
    powers = candidates.exponents[:, axis]
    explained = fit.good
    while not fit.support.is_zero:
        own = [exponents[:, axis] for exponents in fit.support.sides]
        lows, highs = (np.array(list(map(end, own))) for end in (np.min, np.max))
        if (lows == highs).any():
            return
        lower = candidates[(lows[side] <= powers) & (powers < highs[side])]
        other = None
        suspects = SPARSE.hidden_outliers + 1
        if lower.variables == 1 and fit.good.sum() > lower.size + suspects + 2:
            good = replace(data[fit.good], noise=data.noise._replace(rate=0))
            clean = decode(lower, lower, suspects, 0, good)
            if clean:
                other = polish(Equations(clean.support, data), clean.coefficients)
        if not (other or _is_dense(fit.support)):
            other = select(lower, _lowest_terms(fit.support, lower, axis), data, plain_on=fit.good)
        # On part of the circle a lower degree always fits, so it must explain the same probes.
        if other is None or (explained & ~other.good).sum() > SPARSE.hidden_outliers:
            return
        is_worse = other.scale > SPARSE.lower_loss * fit.tolerance
        if is_worse or other.support.span >= fit.support.span:
            return
        fit = other
        yield fit


def _lowest_terms(support: Support, candidates: Support, axis: int) -> list[int]:
    """Return as pivots the first and the last term of lowest degree in the variable. Dividing by a
    factor with a constant term leaves those where they are."""
    lowest = support[support.exponents[:, axis] == support.ends(axis)[0]]
    same = (lowest.exponents[:, None] == candidates.exponents).all(axis=2)
    places = (same & (lowest.below[:, None] == candidates.below)).nonzero()[1].tolist()
    return places[:1] + places[1:][-1:]


def _same(fit: Fit, other: Fit | None) -> bool:
    def terms(f: Fit) -> list[set[tuple[int, ...]]]:
        return [set(map(tuple, side.tolist())) for side in f.support.lowered().sides]

    return other is not None and terms(fit) == terms(other)
