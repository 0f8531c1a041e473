"""A basis with parameters as a program, learnt at one point and confirmed at another."""

import operator
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.polynomial.term_order import TermOrder

from ...algebra.modular.primes import SINGULAR_BITS
from ...algebra.modular.reduction import has_reductions
from ...aliases import Polynomial, Ring, Value
from ...boxes.programs import Program
from ...errors import InterpolationError
from ...kernels.field import Array
from ...kernels.word import field_of
from ..sampling import Sample, Sampler
from .f4 import Basis
from .fglm import fglm, has_finite_zeros
from .monomials import Monomials, weight_rows
from .rows import Tape, Traced

Exponents = tuple[int, ...]
_TRIES = 5


class Trace(NamedTuple):
    #: The monomials of each polynomial, the leading one first.
    supports: list[list[Exponents]]
    #: Its outputs are the coefficients after the leading ones, which are 1.
    program: Program
    #: The same at the point of learning.
    values: Array
    #: Whether it came by a change of order.
    is_finite: bool

    def polynomials(self, coefficients: Iterable[Value]) -> list[dict[Exponents, Value]]:
        rest = iter(coefficients)
        return [{lead: 1, **dict(zip(tail, rest))} for lead, *tail in self.supports]


class Learner:
    def __init__(
        self,
        supports: list[list[Exponents]],
        sampler: Sampler,
        places: Array,
        ring: Ring,
        eliminated: list[int],
    ) -> None:
        """The generators have these monomials, and those places among the sampler's entries."""
        self._supports, self._sampler, self._places, self._ring = supports, sampler, places, ring
        count, self._eliminated = ring.ngens(), eliminated
        self._kept = [k for k in range(count) if k not in eliminated]
        rows = weight_rows(ring.term_order(), count) or []
        self._graded = weight_rows(TermOrder("degrevlex", count), count) or []
        first = [
            [int(k in eliminated[:size]) for k in range(count)]
            for size in range(len(eliminated), 0, -1)
        ]
        self._rows = first + [[w * (k in self._kept) for k, w in enumerate(row)] for row in rows]

    def trace(self, pause: Callable[[], None]) -> Trace:
        """A trace from an unlucky point is wrong everywhere, so a fresh computation must agree."""
        sampler = self._sampler
        for _ in range(_TRIES):
            trace = self._learn(sampler.packed(), pause)
            if has_reductions(sampler.recorder.field):
                if self._singular_agrees(trace, sampler.packed(SINGULAR_BITS)):
                    return trace
            else:  # Singular has no quick field that is large enough
                other = self._learn(sample := sampler.packed(), pause)
                if other.supports == trace.supports and np.array_equal(
                    sample.run(trace.program), other.values
                ):
                    return trace
        raise InterpolationError("the basis differs from point to point: the field is too small")

    def _learn(self, sample: Sample, pause: Callable[[], None]) -> Trace:
        tape, graded = Tape(self._sampler.recorder, sample.packing), Monomials(self._graded)
        ends = np.cumsum([len(support) for support in self._supports])
        generators = [
            Traced(list(map(graded.pack, support)), sample.values[own], self._sampler.numbers[own])
            for support, own in zip(self._supports, np.split(self._places, ends[:-1]))
        ]
        (basis := Basis(tape, graded, pause)).complete(generators)
        order, finite = (
            Monomials(self._rows),
            self._rows != self._graded and has_finite_zeros(basis),
        )
        rows = fglm(basis, order, self._kept, pause) if finite else basis.reduced()
        if not finite and self._rows != self._graded:
            repacked = [
                row._replace(monomials=[order.pack(graded.unpack(m)) for m in row.monomials])
                for row in rows
            ]
            (basis := Basis(tape, order, pause)).complete(repacked)
            leads = [(row, order.unpack(row.monomials[0])) for row in basis.reduced()]
            rows = [row for row, lead in leads if not any(lead[k] for k in self._eliminated)]
        values, numbers = (
            np.concatenate([np.zeros(0, kind), *(row[k][1:] for row in rows)])
            for k, kind in ((1, np.uint64), (2, np.int32))
        )
        supports = [list(map(order.unpack, row.monomials)) for row in rows]
        return Trace(supports, tape.program(numbers), values, finite)

    def _singular_agrees(self, trace: Trace, sample: Sample) -> bool:
        order = "degrevlex" if trace.is_finite else self._ring.term_order()
        ring = PolynomialRing(sample.packing.field, self._ring.ngens(), "x", order=order)
        values, outputs = iter(sample.values[self._places].tolist()), sample.run(trace.program)
        if len(outputs) != trace.program.outputs:
            return False
        ideal = ring.ideal([ring(dict(zip(support, values))) for support in self._supports] or [0])
        ours = list(map(ring, trace.polynomials(outputs.tolist())))
        if trace.is_finite:
            return self._spans(
                ideal.groebner_basis(), ours, [support[0] for support in trace.supports]
            )
        if self._eliminated:
            ideal = ideal.elimination_ideal([ring.gen(k) for k in self._eliminated])
        return ours == list(filter(None, ideal.groebner_basis()))

    def _spans(self, basis: Value, ours: list[Polynomial], leads: list[Exponents]) -> bool:
        """Ours is a basis if it lies in the ideal, and the monomials below it are independent
        there.

        That spares Singular the lexicographic basis, which may take it very long.
        """
        ring = basis.ring()
        reducers, forms, queue = list(basis), {}, [(ring.one(), ring.one())]
        if any(polynomial.reduce(reducers) for polynomial in ours):
            return False
        for monomial, multiple in queue:
            exponents = monomial.exponents()[0]
            if monomial not in forms and not any(
                all(map(operator.le, lead, exponents)) for lead in leads
            ):
                forms[monomial] = form = multiple.reduce(reducers)
                queue += [(monomial * ring.gen(k), form * ring.gen(k)) for k in self._kept]
        columns = list({key for form in forms.values() for key in form.dict()})
        field = field_of(ring.base_ring())
        table = np.stack(
            [
                field.array(terms.get(key, 0) for key in columns)
                for terms in (f.dict() for f in forms.values())
            ]
        )
        return bool(columns) and len(field.echelon(table)[1]) == len(forms)
