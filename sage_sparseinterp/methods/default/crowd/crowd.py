"""The terms of many small outputs, from one family of curves.

This is the search of ``search.py`` for thousands of outputs, whose loop runs in one kernel. It
takes no bridges and no scans, so an output that would need them is left over and is found alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from math import comb
from random import Random
from typing import NamedTuple

import numpy as np

from ....aliases import Elements, Exponents, Indices, Integers, Mask
from ....core.encoding import Encoding
from ....core.family import Family
from ....core.paths import Curve
from ....core.terms import DENOMINATOR, NUMERATOR, Terms, monomials_up_to
from ....kernels.compiled.sweeps import Sweeps
from ....kernels.field import ceil_divide
from ....kernels.roots import split_roots
from ..structure.gradings import gradings, weights_shown
from .census import MOST_NODES, Fits, OutputDegrees, fit_each

# An output with more components is not small: the kernel's arrays grow with their square.
_MOST_COMPONENTS = 40
# Nor is one that needs more curves, with which those arrays grow too.
_MOST_CURVES = 450
# The most monomials of low degree that are listed as candidates.
_MOST_LISTED = 5000
# Finished outputs are read, and their values dropped, once they are this share of those kept.
_RIPE_SHARE = 0.3


class Harvest(NamedTuple):
    """Fractions in one array of terms: numerator after denominator after numerator."""

    #: Their places in the census.
    members: Indices
    terms: Terms
    #: Where each side ends.
    ends: Indices

    @classmethod
    def joined(cls, batches: list[Harvest]) -> Harvest:
        members, terms, ends = zip(*batches)
        sizes = np.concatenate([np.diff(own, prepend=0) for own in ends])
        return cls(np.concatenate(members), Terms.joined(terms), sizes.cumsum())

    def denominators(self, places: Indices) -> Iterator[Terms]:
        for start, stop in self.ends.reshape(-1, 2)[places].tolist():
            yield Terms(*(part[start:stop] for part in self.terms))

    def grading(self) -> Integers | None:
        """Return weights under which all these fractions are homogeneous, if that shows."""
        sizes = np.diff(self.ends, prepend=0)
        first_of_side = (self.ends - sizes).repeat(sizes)
        differences = self.terms.exponents - self.terms.exponents[first_of_side]
        if differences.any(axis=1).sum() < 2 * differences.shape[1]:
            return None
        # A variable that has not shown yet is no grading, and nor is the total degree a new one.
        new = (w for w in gradings(differences) if np.count_nonzero(w) > 1 and np.ptp(w))
        return next(new, None)


def _graded_key(degrees: Integers, weights: Integers) -> Integers:
    """Return one number for a degree and a weight, which differs from that of any plain degree."""
    return degrees + (2 * weights + 1) * MOST_NODES


class Crowd:
    """Follows many small outputs along one family of curves.

    A curve gives an output only up to a scale, which a component of one term must fix. A constant
    term is one. Without that the denominator's lowest component is taken to be one; where it is
    not, the output never finishes and is left over.
    """

    def __init__(
        self,
        census: OutputDegrees,
        members: Indices,
        curve: Curve,
        family: Family,
        encoding: Encoding,
        grading: Curve | None,
    ) -> None:
        self._census = census
        self._family = family
        self._encoding = encoding
        self._probes = family.probes
        self._field = family.field
        weights = family.weights
        self._at_probes = self._field.zeros((0, 2 * len(census.factors)))
        # With weights -1 the highest degrees are the lowest powers of z.
        is_falling = weights[0] < 0
        degrees = census.degrees[members]
        valuations = np.zeros(len(members), np.int64)
        if is_falling:
            valuations = degrees[:, DENOMINATOR] - degrees[:, NUMERATOR]
        # For each output and side, the coefficients on the first curve.
        first = np.stack(self._first_curve(members, curve, degrees, valuations), axis=1)
        sizes = np.count_nonzero(first, axis=2)
        usable = sizes.all(axis=1) & (sizes.sum(axis=1) <= _MOST_COMPONENTS)
        self.members = members[usable]
        first = first[usable]
        sizes = sizes[usable]
        #: For each component: its output, its side, and its power of z.
        self._owners, self._sides, places = first.nonzero()
        lowest_powers = np.column_stack([valuations, -valuations]).clip(0)[usable]
        self._powers = places + lowest_powers[self._owners, self._sides]
        #: The total degree of each component; 0 for all if the weights do not tell it.
        self._degrees = np.zeros(len(places), np.int64)
        has_constant = np.zeros(sizes.shape, bool)
        if not np.ptp(weights):
            self._degrees = places
            if is_falling:
                self._degrees = abs(places - degrees[usable][self._owners, self._sides])
            is_constant = self._degrees == 0
            has_constant[self._owners[is_constant], self._sides[is_constant]] = True
        #: Which outputs have a constant term.
        self.has_constant = has_constant[:, NUMERATOR] | has_constant[:, DENOMINATOR]
        ratios, deadlines, offsets = self._listed(has_constant[:, DENOMINATOR], grading)
        ends = sizes.sum(axis=1).cumsum()
        # Without a constant term, the denominator's lowest component is taken for a single term.
        loose = ~self.has_constant
        lowest = ends - 1 if is_falling else ends - sizes[:, DENOMINATOR]
        deadlines[loose[self._owners]] = -1
        deadlines[lowest[loose]] = 1
        offsets[lowest[loose]] = 0
        table = np.column_stack([self._powers, self._sides, deadlines, offsets])
        self._sweeps = Sweeps(ends, table, ratios, self._field.p)
        self._sweeps.begin(first[self._owners, self._sides, places])

    def _factors(self) -> Elements:
        """Return a row for each probe: the inverses of the factors, and then the factors."""
        if len(self._at_probes) < self._probes.count:
            values = self._probes.factors_at(self._census.factors)[len(self._at_probes) :]
            new = np.hstack([self._field.inv(values), values])
            self._at_probes = np.vstack([self._at_probes, new])
        return self._at_probes

    def _exponents(self, members: Indices) -> Exponents:
        """Return a row for each output: the powers of ``_factors`` that divide its own out."""
        powers = self._census.powers[members]
        return np.hstack([powers, -powers]).clip(0)

    def _values(self, members: Indices, rows: Indices) -> Elements:
        """Return a row for each output, without its factors."""
        inverses = self._field.monomials(self._factors()[rows], self._exponents(members)).T
        places = self._probes.places(self._census.columns[members])
        values = self._probes.table[places[:, None], rows]
        return self._field.mul(values, inverses)

    def _first_curve(
        self, members: Indices, curve: Curve, degrees: Integers, valuations: Integers
    ) -> Fits:
        field = self._field
        distinct, kinds = np.unique(valuations, return_inverse=True)

        def values(chosen: Indices, size: int) -> Elements:
            powers = field.power_table(curve.nodes[:size], -distinct).T[kinds[chosen]]
            return field.mul(self._values(members[chosen], curve.rows[:size]), powers)

        def extend_for(index: int) -> None:
            most = min(int(degrees[index].sum() * abs(curve.weights).max()), MOST_NODES)
            curve.fit(self._census.views(members[index, None])[0], most, int(valuations[index]))

        return fit_each(curve, len(members), values, extend_for)

    def _listed(self, below: Mask, grading: Curve | None) -> tuple[Elements, Indices, Indices]:
        """Return the ratios of the low monomials, and each component's count and start there."""
        variables = self._probes.variables
        degrees = self._degrees
        highest = degrees.max(initial=0)
        top = max(k for k in range(highest + 1) if comb(k + variables, k) <= _MOST_LISTED)
        monomials = monomials_up_to(variables, top)
        keys = monomials.sum(axis=1)
        wanted = degrees
        if grading is not None and len(degrees):
            grading.extend(2)
            most = int(self._census.degrees.max() * abs(grading.weights).max())
            values = self._values(self.members, grading.rows[:2])
            shown, weights = weights_shown(grading, values, most)
            # The side that has a constant term has weight zero.
            by_side = np.column_stack([np.where(below, weights, 0), np.where(below, 0, -weights)])
            own = by_side[self._owners, self._sides]
            keys = np.append(keys, _graded_key(keys, monomials @ grading.weights))
            wanted = np.where(shown[self._owners], _graded_key(degrees, own), degrees)
        order = keys.argsort(kind="stable")
        ratios = self._field.monomials(self._family.ratio[None], monomials)[0]
        ratios = np.append(ratios[0], ratios[order % len(monomials)])
        starts, stops = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
        return ratios, np.where(stops > starts, stops - starts, -1), starts + 1

    def run(self, rng: Random, share: float, most_probes: float) -> Harvest:
        """Probe until that share of the outputs has finished or no more do; return those."""
        family = self._family
        sweeps = self._sweeps
        probes = self._probes
        exponents = self._exponents(self.members)
        limit = probes.count + most_probes
        outputs, places = exponents.nonzero()
        ends = np.count_nonzero(exponents, axis=1).cumsum()
        factors = ends, np.column_stack([places, exponents[outputs, places]])
        columns = self._census.columns[self.members]
        powers = np.arange(self._powers.max(initial=0) + 1)
        table = self._field.zeros((0, 0))
        paid = np.count_nonzero(family.counts)
        harvests = []
        unread = np.ones(len(self.members), bool)
        while len(self.members):
            if len(table) <= (highest := family.numbers.max(initial=0)):
                table = self._field.power_table(probes.nodes(np.arange(2 * highest + 1)), powers)
            curves = family.rows, family.numbers, family.counts[:_MOST_CURVES]
            # The kernel reads nothing for a finished output, so any row serves it.
            places = np.where(unread, probes.places(columns), 0)
            sweeps.advance(probes.table, places, self._factors().T.copy(), *factors, *curves, table)
            finished = sweeps.open == 0
            waiting = (sweeps.open > 0) & (sweeps.failed == 0)
            first = int(sweeps.curves[waiting].min(initial=_MOST_CURVES))
            # Outputs that need twice the curves of any that has finished are likely stuck.
            patience = min(2 * sweeps.curves[finished].max(initial=paid) + 8, _MOST_CURVES)
            if first >= patience or probes.count > limit or waiting.mean() <= 1 - share:
                break
            ripe = finished & unread
            if ripe.sum() >= max(probes.channel.retires_from, _RIPE_SHARE * len(probes.table)):
                harvests.append(self._read(ripe.copy(), rng))
                unread &= ~ripe
                probes.finish(self._census.columns[harvests[-1].members].tolist())
            need = sweeps.open[waiting & (sweeps.curves == first)].max()
            counts = np.full(max(ceil_divide(probes.width, need), first // 16), need)
            if probes.channel.has_lanes:
                counts = family.rounded_up(first, counts, need)
            family.ensure(first, counts)
        return Harvest.joined([*harvests, self._read((sweeps.open == 0) & unread, rng)])

    def _read(self, finished: Mask, rng: Random) -> Harvest:
        """Return the terms of the finished outputs, without those that make no sense."""
        field = self._field
        family = self._family
        found = []
        chosen = np.flatnonzero(finished[self._owners])
        # Components of one weight have many monomials in common, so their roots are found once.
        classes = self._degrees[chosen]
        for group in (chosen[classes == k] for k in np.unique(classes)):
            common = self._sweeps.common_generator(group)
            roots = split_roots(field, field.div(common, common[-1:]), rng)
            *terms, broken = self._sweeps.terms(group, field.zeros(0) if roots is None else roots)
            finished[self._owners[broken]] = False
            found.append(terms)
        nothing = chosen[:0], *field.zeros((2, 0))
        components, ratios, amplitudes = map(np.concatenate, zip(nothing, *found))
        order = components.argsort(kind="stable")
        order = order[amplitudes[order] != 0]
        components = components[order]
        amplitudes = amplitudes[order]
        distinct, kinds = np.unique(ratios[order], return_inverse=True)
        # The exponents are relative to the term that fixes the scale, and so of either sign.
        middle = np.full((1, len(family.ratio)), self._encoding.radix // 2)
        moved = field.mul(distinct, field.monomials(family.ratio[None], middle)[0])
        decoded = self._encoding.decode(moved)
        starts = field.monomials(family.start[None], decoded.clip(0))[0]
        exponents = decoded[kinds]
        owners = self._owners[components]
        firsts = np.searchsorted(owners, owners)
        offsets = exponents @ family.weights - self._powers[components]
        finished[owners[(offsets != offsets[firsts]) | (exponents[:, 0] < 0)]] = False
        sides = 2 * owners + self._sides[components]
        sizes = np.bincount(sides, minlength=2 * len(finished)).reshape(-1, 2)
        finished &= sizes.all(axis=1)
        kept = finished[owners]
        sizes = sizes[finished]
        exponents = exponents[kept]
        totals = sizes.sum(axis=1)
        if len(totals):
            lowest = np.minimum.reduceat(exponents, totals.cumsum() - totals)
            exponents -= lowest.repeat(totals, axis=0)
        coefficients = field.div(amplitudes[kept], starts[kinds[kept]])
        return Harvest(self.members[finished], Terms(exponents, coefficients), sizes.cumsum())
