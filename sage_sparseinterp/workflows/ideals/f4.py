"""Reduced Gröbner bases at one point, recorded as Traverso proposed: only what does not vanish.

All S-polynomials of one degree are reduced together, as the rows of one sparse matrix. Most of them
reduce to zero, which is most of the work. The recording keeps only the steps that lead to the final
basis, so at every other point that work is saved.
"""

from typing import NamedTuple

from .monomials import Monomials
from .rows import Tape, Traced


class _Pair(NamedTuple):
    sugar: int
    lcm: int
    first: int
    second: int


class Basis:
    """Faugère's F4, with the criteria of Gebauer and Möller and the sugar strategy."""

    def __init__(self, tape: Tape, monomials: Monomials) -> None:
        self.tape = tape
        self.monomials = monomials
        self._all: list[Traced] = []
        #: For each polynomial, its sugar less the degree of its leading monomial.
        self._excess: list[int] = []
        self._active: list[int] = []
        self._pairs: list[_Pair] = []

    def extended(self, generators: list[Traced]) -> "Basis":
        """Return the basis of a larger ideal, and leave this one as it is."""
        larger = Basis(self.tape, self.monomials)
        larger._all = list(self._all)
        larger._excess = list(self._excess)
        larger._active = list(self._active)
        larger.complete(generators)
        return larger

    @property
    def leads(self) -> list[int]:
        return [self._all[k].monomials[0] for k in self._active]

    def complete(self, generators: list[Traced]) -> None:
        """Add generators, and reduce S-polynomials until the basis is one of Gröbner's."""
        degree = self.monomials.degree
        waiting = [(max(map(degree, row.monomials)), row) for row in generators if row.monomials]
        while (waiting or self._pairs) and self.leads != [0]:
            sugar = min([own for own, _ in waiting] + [pair.sugar for pair in self._pairs])
            rows = [row for own, row in waiting if own == sugar]
            chosen = [pair for pair in self._pairs if pair.sugar == sugar]
            waiting = [entry for entry in waiting if entry[0] > sugar]
            self._pairs = [pair for pair in self._pairs if pair.sugar > sugar]
            reducers: dict[int, Traced] = {}
            for lcm, k in dict.fromkeys((p.lcm, k) for p in chosen for k in (p.first, p.second)):
                row = self._all[k].times(lcm - self._all[k].monomials[0])
                if reducers.setdefault(lcm, row) is not row:
                    rows.append(row)
            for row in self.tape.eliminate(self.reducers(rows, reducers), rows):
                self._insert(row, sugar)

    def reducers(self, rows: list[Traced], known: dict[int, Traced] | None = None) -> list[Traced]:
        """Return a multiple of the basis for each monomial that it can reduce, however deep."""
        found = known or {}
        guards = self.monomials.guards
        basis = sorted((self._all[k] for k in self._active), key=lambda row: len(row.monomials))
        leads = [(row.monomials[0], row) for row in basis]
        seen = set(found)
        fresh = [*rows, *found.values()]
        while fresh:
            monomials = set().union(*(row.monomials for row in fresh)) - seen
            fresh = []
            seen |= monomials
            for monomial in monomials:
                for lead, row in leads:
                    if not (monomial - lead) & guards:
                        fresh.append(found.setdefault(monomial, row.times(monomial - lead)))
                        break
        return list(found.values())

    def normal_forms(self, rows: list[Traced]) -> list[Traced]:
        """Return the rows reduced by the basis."""
        # A monomial above all others leads each row, and so keeps its scale.
        top = max((max(row.monomials, default=0) for row in rows), default=0) + len(rows)
        marked = [self.tape.monic(top - k, row) for k, row in enumerate(rows)]
        reduced = self.tape.eliminate(self.reducers(rows), marked)
        return [row.tail for row in reduced]

    def reduced(self) -> list[Traced]:
        """Return the reduced basis, the largest first."""
        basis = sorted((self._all[k] for k in self._active), key=lambda row: -row.monomials[0])
        tails = self.normal_forms([row.tail for row in basis]) if basis else []
        return [self.tape.monic(row.monomials[0], tail) for row, tail in zip(basis, tails)]

    def _insert(self, row: Traced, sugar: int) -> None:
        """Add a row to the basis, with its pairs that the criteria do not rule out.

        Rows of one round come largest first, so a later lead may divide an earlier one.
        """
        monomials = self.monomials
        lead = row.monomials[0]
        new = len(self._all)
        divides = monomials.divides
        leads = [other.monomials[0] for other in self._all]
        self._all.append(row)
        self._excess.append(sugar - monomials.degree(lead))
        lcms = [monomials.lcm(lead, other) for other in leads]
        self._pairs = [
            pair
            for pair in self._pairs
            if not divides(lead, pair.lcm) or pair.lcm in (lcms[pair.first], lcms[pair.second])
        ]
        minimal: list[int] = []
        # Of equal multiples, one of coprime leads comes first, and stands for them all.
        for k in sorted(self._active, key=lambda k: (lcms[k], lcms[k] != lead + leads[k])):
            if not any(divides(other, lcms[k]) for other in minimal):
                minimal.append(lcms[k])
                if lcms[k] != lead + leads[k]:
                    own = monomials.degree(lcms[k]) + max(self._excess[k], self._excess[new])
                    self._pairs.append(_Pair(own, lcms[k], k, new))
        self._active = [k for k in self._active if not divides(lead, leads[k])] + [new]
