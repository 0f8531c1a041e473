"""A basis with parameters as a program, learnt at one point and confirmed at another.

As in Traverso's trace algorithm, one run at a random point shows which reductions matter, and is
replayed at other points with no decisions. The basis is found in a graded order first, and changed
by FGLM if its zeros are finite. At a second point the replay must agree with Singular, or with a
second run where Singular lacks the field.
"""

import operator
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.polynomial.term_order import TermOrder

from ...algebra.modular.primes import SINGULAR_BITS
from ...algebra.modular.reduction import has_reductions
from ...aliases import Elements, Polynomial, Value
from ...boxes.programs import Program
from ...kernels.word import field_of
from ..learning import confirmed_trace
from ..sampling import Sample
from .f4 import Basis
from .fglm import fglm, has_finite_zeros
from .generators import Generators, Powers
from .monomials import Monomials, weight_rows
from .rows import Tape, Traced


class Trace(NamedTuple):
    #: The monomials of each polynomial, the leading one first.
    supports: list[list[Powers]]
    #: Its outputs are the coefficients after the leading ones, which are 1.
    program: Program
    #: The same at the point of learning.
    values: Elements
    #: Whether it came by a change of order.
    is_finite: bool

    def polynomials(self, coefficients: Iterable[Value]) -> list[dict[Powers, Value]]:
        rest = iter(coefficients)
        return [{lead: 1, **dict(zip(tail, rest))} for lead, *tail in self.supports]


def traced_rows(given: Generators, sample: Sample, order: Monomials) -> list[Traced]:
    """Return the generators at a point, and after them the denominators."""
    rows = given.terms + given.poles
    places = np.split(given.entries.places, np.cumsum(list(map(len, rows)))[:-1])
    return [
        Traced(list(map(order.pack, row)), sample.values[own], given.sampler.numbers[own])
        for row, own in zip(rows, places)
    ]


def _repacked(row: Traced, old: Monomials, new: Monomials) -> Traced:
    return row._replace(monomials=[new.pack(old.unpack(monomial)) for monomial in row.monomials])


class Learner:
    """Learns the reduced basis of the ideal that is left once some variables are eliminated."""

    def __init__(self, given: Generators, eliminated: list[int]) -> None:
        self._given = given
        self._sampler = given.sampler
        ring = given.ring
        self._ring = ring
        count = ring.ngens()
        self._eliminated = eliminated
        self._kept = [k for k in range(count) if k not in eliminated]
        rows = weight_rows(ring.term_order(), count) or []
        self._graded = weight_rows(TermOrder("degrevlex", count), count) or []
        sizes = range(len(eliminated), 0, -1)
        first = [[int(k in eliminated[:size]) for k in range(count)] for size in sizes]
        on_kept = [[w if k in self._kept else 0 for k, w in enumerate(row)] for row in rows]
        self._rows = first + on_kept

    def trace(self) -> Trace:
        cause = "the basis differs from point to point: the field is too small"
        return confirmed_trace(self._attempt, cause)

    def _attempt(self) -> Trace | None:
        trace = self._learn(self._sampler.packed())
        return trace if self._confirms(trace) else None

    def _confirms(self, trace: Trace) -> bool:
        sampler = self._sampler
        if has_reductions(sampler.recorder.field):
            return self._singular_agrees(trace, sampler.packed(SINGULAR_BITS))
        # Singular has no quick field that is large enough.
        sample = sampler.packed()
        other = self._learn(sample)
        is_alike = other.supports == trace.supports
        return is_alike and np.array_equal(sample.run(trace.program), other.values)

    def _learn(self, sample: Sample) -> Trace:
        tape = Tape(self._sampler.recorder, sample.packing)
        graded = Monomials(self._graded)
        generators = traced_rows(self._given, sample, graded)
        basis = Basis(tape, graded)
        basis.complete(generators)
        order = Monomials(self._rows)
        finite = self._rows != self._graded and has_finite_zeros(basis)
        rows = fglm(basis, order, self._kept) if finite else basis.reduced()
        if not finite and self._rows != self._graded:
            basis = Basis(tape, order).extended([_repacked(row, graded, order) for row in rows])
            leads = [(row, order.unpack(row.monomials[0])) for row in basis.reduced()]
            rows = [row for row, lead in leads if not any(lead[k] for k in self._eliminated)]
        values = np.concatenate([np.zeros(0, np.uint64), *(row.tail.values for row in rows)])
        numbers = np.concatenate([np.zeros(0, np.int32), *(row.tail.numbers for row in rows)])
        supports = [list(map(order.unpack, row.monomials)) for row in rows]
        return Trace(supports, tape.program(numbers), values, finite)

    def _singular_agrees(self, trace: Trace, sample: Sample) -> bool:
        order = "degrevlex" if trace.is_finite else self._ring.term_order()
        ring = PolynomialRing(sample.packing.field, self._ring.ngens(), "x", order=order)
        values = iter(sample.values[self._given.entries.places].tolist())
        outputs = sample.run(trace.program)
        if len(outputs) != trace.program.outputs:
            return False
        generators = [ring(dict(zip(support, values))) for support in self._given.terms]
        ideal = ring.ideal(generators or [0])
        ours = list(map(ring, trace.polynomials(outputs.tolist())))
        if trace.is_finite:
            leads = [support[0] for support in trace.supports]
            return self._spans(ideal.groebner_basis(), ours, leads)
        if self._eliminated:
            ideal = ideal.elimination_ideal([ring.gen(k) for k in self._eliminated])
        return ours == list(filter(None, ideal.groebner_basis()))

    def _spans(self, basis: Value, ours: list[Polynomial], leads: list[Powers]) -> bool:
        """Tell whether our polynomials are a basis of the ideal that Singular's ``basis`` has.

        They are if they lie in it, and the monomials below them are independent there. That spares
        Singular the lexicographic basis, which may take it very long.
        """
        ring = basis.ring()
        reducers = list(basis)
        forms = {}
        queue = [(ring.one(), ring.one())]
        if any(polynomial.reduce(reducers) for polynomial in ours):
            return False
        for monomial, multiple in queue:
            exponents = monomial.exponents()[0]
            is_reducible = any(all(map(operator.le, lead, exponents)) for lead in leads)
            if monomial not in forms and not is_reducible:
                form = multiple.reduce(reducers)
                forms[monomial] = form
                queue += [(monomial * ring.gen(k), form * ring.gen(k)) for k in self._kept]
        rows = [form.dict() for form in forms.values()]
        field = field_of(ring.base_ring())
        columns = list(set().union(*rows))
        table = np.stack([field.array(row.get(key, 0) for key in columns) for row in rows])
        return bool(columns) and len(field.echelon(table)[1]) == len(forms)
