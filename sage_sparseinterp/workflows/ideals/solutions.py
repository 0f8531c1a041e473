"""The solutions of a polynomial system with parameters, as fractions in one root.

This is the rational univariate representation of Rouillier (1999). A linear form T that separates
the solutions has a minimal polynomial f, and each variable is a polynomial in T. Multiplied by
f'(T) modulo f, that polynomial has coefficients hardly longer than those of f.

Rouillier works with traces of multiplication. Here multiple solutions are first made simple, by the
square-free parts of each variable's minimal polynomial (Seidenberg), and a change of order then
gives the polynomials. All that is recorded at one point, and only the result is interpolated.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.polynomial.term_order import TermOrder

from ...algebra.variables import Variables, new_name
from ...aliases import Polynomial, Scalar, Unchecked, Value
from ...boxes.program_box import ProgramBox
from ...boxes.programs import Program
from ...errors import InterpolationError
from ..dispatch import Interpolation
from ..jobs import Job
from ..learning import confirmed_trace
from ..sampling import Sample
from .euclid import Coefficient, derivative_of, divided, product, square_free_part
from .f4 import Basis
from .fglm import fglm
from .generators import Generators, Powers
from .monomials import Monomials, weight_rows
from .rows import Tape, Traced
from .traces import traced_rows


def rational_univariate_representation(
    ideal: Unchecked, parameters: Unchecked = None, var: Unchecked = "T", **options: Unchecked
) -> Value:
    r"""
    Return the solutions of a polynomial system, for generic values of its parameters.

    INPUT:

    - ``ideal``, ``parameters`` -- as for :func:`groebner_basis`. The equations may have
      denominators, and a point where one of those vanishes is no solution
    - ``var`` -- the name of the new variable
    - ``options`` -- such as ``threads``, ``workers``, ``checkpoint`` and
      ``full_output``; ``help(sage_sparseinterp)`` has them all

    OUTPUT: a pair ``(f, tops)``. The polynomial ``f`` is monic and square-free, and has one root
    ``T`` for each distinct solution. There each variable ``v`` is ``tops[v](T) / f'(T)``. With no
    solution ``f`` is 1, and infinitely many raise ``ValueError``.

    EXAMPLES::

        sage: from sage_sparseinterp import rational_univariate_representation
        sage: x, y, a = SR.var("x, y, a")
        sage: f, tops = rational_univariate_representation([x^2 + y^2 == 1, x/y == a], [a])
        sage: f
        T^2 - 1/(a^2 + 1)
        sage: tops[x], tops[y]
        (2*a/(a^2 + 1), 2/(a^2 + 1))
    """
    job = Job(options)
    if job.options.form or job.options.series:
        raise ValueError("the solutions are always multiplied out: leave out form and series")
    given = Generators(job, ideal, parameters, denominators=True)
    if not given.sampler.can_pack:
        raise ValueError(
            f"the solutions need QQ, a number field or a finite field that fits in a word, not "
            f"{given.split.tower.field}: use groebner_basis"
        )
    target = given.entries.target
    cause = "the solutions differ from point to point"
    trace = confirmed_trace(partial(_attempt, given), cause)
    box = ProgramBox(trace.program, target.ring)
    interpolation = Interpolation(partial(job.interpolate, box, target))
    if trace.solutions:
        found = job.choose([], interpolation, lambda: box, target)
    else:
        found = []
    taken = [variable.name for variable in Variables([]).up_to(given.ring.base_ring())]
    ring = PolynomialRing(given.ring.base_ring().fraction_field(), new_name(var, taken))
    polynomials = _polynomials(ring, list(map(given.coefficient, found)), len(given.variables))
    f, *tops = map(given.as_given, polynomials)
    return job.finish((f, dict(zip(given.variables, tops))))


class _Trace(NamedTuple):
    """The program gives the lower coefficients of f, and then those of each numerator."""

    solutions: int
    program: Program
    #: Its outputs at the point of learning.
    values: list[Scalar]
    sample: Sample


def _polynomials(ring: Value, coefficients: list[Scalar], variables: int) -> list[Value]:
    count = len(coefficients) // (variables + 1)
    f, *tops = (coefficients[k * count : (k + 1) * count] for k in range(variables + 1))
    return [ring([*f, 1]), *map(ring, tops)]


def _attempt(given: Generators) -> _Trace | None:
    trace = _Learner(given).trace()
    return trace if _confirms(given, trace) else None


def _confirms(given: Generators, trace: _Trace) -> bool:
    """Tell whether, at another point, the program gives all solutions and nothing else."""
    fresh = _Learner(given).trace()
    packing, _, entries = fresh.sample
    outputs = fresh.sample.run(trace.program)
    if len(outputs) != trace.program.outputs or packing.unpack(outputs) != fresh.values:
        return False
    f, *tops = _polynomials(packing.field["T"], fresh.values, len(given.variables))
    one, inverse, _ = f.derivative().xgcd(f)
    point = [top * inverse % f for top in tops]
    values = iter(packing.unpack(entries[given.entries.places]))

    def monomial(exponents: Powers) -> Polynomial:
        # Sage 9.5 refuses 0^0.
        return f.parent().prod(x**power for x, power in zip(point, exponents) if power)

    residues = (sum(next(values) * monomial(e) for e in row) % f for row in given.terms)
    return one == 1 and not any(residues)


class _Learner:
    """Learns the representation at one point.

    The variables are the user's, then one for the inverse of each denominator, and then T.
    """

    def __init__(self, given: Generators) -> None:
        self._own = len(given.variables)
        self._sample = given.sampler.packed()
        last = self._own + len(given.poles)
        self._last = last
        self._tape = Tape(given.sampler.recorder, self._sample.packing)
        # T is the largest variable of the first order, so its definition leaves the basis as it is.
        rows = weight_rows(TermOrder("degrevlex", last + 1), last + 1) or []
        self._graded = Monomials([[*row[1:], row[0]] for row in rows])
        self._lex = Monomials(np.eye(last + 1, dtype=int).tolist())
        generators = traced_rows(given, self._sample, self._graded)
        for k, row in enumerate(generators[len(given.terms) :]):
            inverse = self._graded.variables[self._own + k]
            generators[len(given.terms) + k] = self._tape.monic(0, row.times(inverse))
        self._basis = Basis(self._tape, self._graded).extended(generators)

    def trace(self) -> _Trace:
        if self._basis.leads == [0]:
            return _Trace(0, self._tape.program(np.zeros(0, np.int32)), [], self._sample)
        count = self._count()
        for attempt, weights in enumerate(self._linear_forms(count)):
            rows = self._shape(weights, count)
            if rows:
                return self._representation(rows)
            if not attempt:
                self._make_radical()
                fewer = self._count()
                rows = self._shape(weights, fewer) if fewer < count else None
                if rows:
                    return self._representation(rows)
                count = fewer
        raise InterpolationError(
            "no linear form with small integers separates the solutions: the characteristic is too "
            "small. Use groebner_basis"
        )

    def _count(self) -> int:
        """Return the number of solutions with their multiplicities, which must be finite."""
        ring = PolynomialRing(GF(2), self._last, "x")
        leads = [ring.monomial(*self._graded.unpack(lead)[:-1]) for lead in self._basis.leads]
        ideal = ring.ideal(leads or [0])
        dimension = ideal.dimension()
        if dimension:
            raise ValueError(
                f"the solutions have dimension {dimension}, so they are infinitely many: add "
                "equations, or name more parameters"
            )
        return int(ideal.vector_space_dimension())

    def _linear_forms(self, count: int) -> Iterator[list[int]]:
        """Yield each variable, which gives the shortest answer, and then forms that must do."""
        yield from np.eye(self._own, dtype=int).tolist()[::-1]
        for base in range(1, self._own * count * count // 2 + 2):
            yield [base**k for k in reversed(range(self._own))]

    def _shape(self, weights: list[int], count: int) -> list[Traced] | None:
        """Return the lexicographic basis, if the form takes this many distinct values."""
        field = self._sample.packing.field
        variables = self._graded.variables
        negated = (Coefficient(field(-w), self._tape.constant(-w)) for w in weights)
        terms = dict(zip(variables, negated))
        basis = self._basis.extended([self._tape.monic(variables[-1], self._row(terms))])
        rows = fglm(basis, self._lex, list(range(self._last + 1)))
        f = field["T"]([c.value for c in self._dense(rows[-1], self._last)])
        if f.degree() == count and f.gcd(f.derivative()) == 1:
            return rows
        return None

    def _make_radical(self) -> None:
        """Add the square-free part of each variable's minimal polynomial to the ideal."""
        field = self._sample.packing.field
        for k, variable in enumerate(self._graded.variables[: self._own]):
            f = self._dense(fglm(self._basis, self._lex, [k])[0], k)
            part = square_free_part(self._tape, f)
            whole, simple = (field["T"]([c.value for c in g]) for g in (f, part))
            if pow(simple, len(f), whole):
                raise InterpolationError(
                    "the characteristic divides the multiplicity of a solution: use groebner_basis"
                )
            if len(part) < len(f):
                row = self._row({power * variable: c for power, c in enumerate(part)})
                self._basis = self._basis.extended([row])

    def _representation(self, rows: list[Traced]) -> _Trace:
        tape = self._tape
        f = self._dense(rows[-1], self._last)
        count = len(f) - 1
        zero = Coefficient(0 * f[0].value, tape.constant(0))
        minus = Coefficient(-f[-1].value, tape.constant(-1))
        slope = product(tape, [minus], derivative_of(tape, f))
        outputs = f[:-1]
        for row in rows[: self._own]:
            top = divided(tape, product(tape, self._dense(row.tail, self._last), slope), f)[1]
            outputs += top + [zero] * (count - len(top))
        values, numbers = zip(*outputs)
        return _Trace(count, tape.program(np.array(numbers, np.int32)), list(values), self._sample)

    def _dense(self, row: Traced, variable: int) -> list[Coefficient]:
        """Return a row in one variable of the lexicographic order, from low to high."""
        packing = self._sample.packing
        powers = [self._lex.unpack(m)[variable] for m in row.monomials]
        zero = Coefficient(packing.field.zero(), self._tape.constant(0))
        coefficients = map(Coefficient, packing.unpack(row.values), row.numbers.tolist())
        terms = dict(zip(powers, coefficients))
        return [terms.get(k, zero) for k in range(max(powers, default=0) + 1)]

    def _row(self, terms: dict[int, Coefficient]) -> Traced:
        monomials = sorted((m for m, c in terms.items() if c.value), reverse=True)
        values, numbers = zip(*map(terms.__getitem__, monomials))
        return Traced(monomials, self._sample.packing.pack(values), np.array(numbers, np.int32))
