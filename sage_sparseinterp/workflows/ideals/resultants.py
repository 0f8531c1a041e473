"""Resultants and discriminants whose coefficients have parameters."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import chain

import numpy as np
from sage.rings.polynomial.polynomial_ring import PolynomialRing_commutative
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.structure.element import get_coercion_model, parent

from ...algebra.rings import POLYNOMIAL_RINGS, power_terms
from ...algebra.towers import Split, Tower, places_of
from ...algebra.twins import FlintTwin, best_twin
from ...aliases import Formula, Polynomial, Ring, Unchecked, Value
from ...boxes.programs import Program, ProgramBox
from ...errors import InterpolationError
from ..entries import is_symbolic
from ..jobs import Job, sides_of
from ..sampling import Sampler
from .euclid import Coefficient, record_discriminant, record_resultant
from .rival import against

# FLINT is the quicker for results of up to so many possible terms.
_FEW_TERMS = 1000
_TRIES = 5


def resultant(f: Formula, g: Formula, variable: Unchecked = None, **options: Unchecked) -> Value:
    r"""
    Return the resultant of two polynomials in a variable, as ``f.resultant(g, variable)`` would.

    INPUT:

    - ``f``, ``g`` -- polynomials over any tower of rings, or symbolic expressions
    - ``variable`` -- it may be left out for univariate polynomials
    - ``options`` -- see :ref:`options`

    EXAMPLES::

        sage: from sage_sparseinterp import resultant
        sage: R.<a, b, x> = QQ[]
        sage: resultant(x^2 + a*x + b, x^3 - 1, x)
        a^3 + b^3 - 3*a*b + 1
    """
    return _Elimination(Job(options), [f, g], variable).run()


def discriminant(f: Formula, variable: Unchecked = None, **options: Unchecked) -> Value:
    r"""
    Return the discriminant of a polynomial in a variable, as ``f.discriminant(variable)`` would.

    INPUT: as for :func:`resultant`

    EXAMPLES::

        sage: from sage_sparseinterp import discriminant
        sage: R.<p, q> = QQ[]
        sage: S.<x> = R[]
        sage: discriminant(x^5 + p*x + q)
        256*p^5 + 3125*q^4
    """
    return _Elimination(Job(options), [f], variable).run()


class _Elimination:
    """One polynomial stands for its discriminant, and two for their resultant."""

    def __init__(self, job: Job, polynomials: list[Formula], variable: Unchecked) -> None:
        ring = get_coercion_model().common_parent(*map(parent, polynomials))
        self._job, self._split = job, None
        if is_symbolic(ring):
            lists, base = [_symbolic_coefficients(ring(f), variable) for f in polynomials], ring
        elif isinstance(ring, POLYNOMIAL_RINGS[:2]):
            self._given, tower = list(map(ring, polynomials)), Tower(ring)
            self._variable = ring.gen() if variable is None else variable
            self._split = Split(tower, places_of(tower, [self._variable], "the variable"))
            lists, base = (
                list(map(self._coefficients, self._given)),
                self._split.inner.ring.fraction_field(),
            )
        else:
            raise TypeError(f"expected polynomials or symbolic expressions, not elements of {ring}")
        self._entries = job.entries(list(chain(*lists)), base)
        #: Where each polynomial's coefficients are among the distinct entries, from low to high.
        self._places = [part.tolist() for part in np.split(self._entries.places, [len(lists[0])])][
            : len(lists)
        ]

    def _coefficients(self, polynomial: Polynomial) -> list[Formula]:
        assert self._split is not None
        if (parts := self._split.coefficients(polynomial)) is None:
            raise ValueError(f"{polynomial!s:.80} is no polynomial in {self._variable}")
        (terms, bottom), fractions = parts, self._split.inner.ring.fraction_field()
        over = fractions if bottom.is_one() else partial(_fraction, fractions, bottom=bottom)
        return [
            over(terms[k,]) if (k,) in terms else fractions.zero()
            for k in range(max(terms, default=(-1,))[0] + 1)
        ]

    def run(self) -> Value:
        job, split = self._job, self._split
        if split and job.is_free and not job.options.series:
            flint = isinstance(best_twin(split.inner), FlintTwin) and split.tower.is_plain
            method = self._by_flint if flint and min(map(len, self._places)) > 1 else self._by_sage
            if self._possible_terms() <= _FEW_TERMS and flint:
                return job.finish(method(), "flint" if method == self._by_flint else "sage")
            result, direct = against(method, self._by_trace)
            return job.finish(
                result, ("flint" if method == self._by_flint else "sage") if direct else None
            )
        return job.finish(self._by_trace(None))

    def _possible_terms(self) -> float:
        degrees = [
            max((self._entries.pairs[k][0].degree() for k in places), default=0)
            for places in self._places
        ]
        first, second = len(self._places[0]) - 1, len(self._places[-1]) - 1
        total = max(first * degrees[-1] + second * degrees[0], 0)
        return power_terms(self._entries.target.variables + 1, int(total)) + first * second

    def _shaped(self, polynomial: Polynomial) -> Formula:
        """A univariate ring's own variable leaves an element of its base."""
        ring = self._given[0].parent()
        own = (
            isinstance(ring, PolynomialRing_commutative)
            and str(self._variable) == ring.variable_name()
        )
        return polynomial[0] if own else polynomial

    def _by_sage(self) -> Formula:
        f, *others = self._given
        ring = f.parent()
        if str(self._variable) not in ring.variable_names():
            raise NotImplementedError("Sage eliminates only a variable of the top ring")
        variable = (
            []
            if isinstance(ring, PolynomialRing_commutative)
            else [ring.gen(ring.variable_names().index(str(self._variable)))]
        )
        return f.resultant(*others, *variable) if others else f.discriminant(*variable)

    def _by_flint(self) -> Formula:
        assert self._split is not None
        tower, (index,) = self._split.tower, self._split.own
        twin, degrees = best_twin(tower.flat), [len(places) - 1 for places in self._places]
        (f, a), *others = (twin.take(*tower.down(polynomial)) for polynomial in self._given)
        if others:
            ((g, b),) = others
            top, bottom = f.resultant(g, index), a ** degrees[1] * b ** degrees[0]
        else:
            top, bottom = f.discriminant(index), a ** (2 * degrees[0] - 2)
        return self._shaped(tower.element(twin.give(top), twin.give(bottom)))

    def _by_trace(self, pause: Callable[[], None] | None) -> Formula:
        entries, job, target = self._entries, self._job, self._entries.target
        for places in filter(None, self._places):
            column = (entries.places == places[-1]).astype(np.int64)
            entries.confirm_independent(0 * column, column, [1])
        sampler = Sampler(*entries.recorded, target.variables, job.rng)
        polynomial = self._split is not None and all(
            bottom.is_constant() for _, bottom in entries.pairs
        )
        polynomial = polynomial and not job.options.algorithm
        box = ProgramBox(self._trace(sampler), target.polynomials)
        (result,) = job.interpolate(box, target, polynomial, pause=pause)
        if job.options.series:
            return result
        if self._split is None:
            return entries.fraction(*sides_of(result))
        return self._shaped(self._split.tower.element(*map(self._split.embedded, sides_of(result))))

    def _trace(self, sampler: Sampler) -> Program:
        """Euclid's degrees may skip, so they are learnt at one point and confirmed at another."""
        recorder, numbers = sampler.recorder, sampler.numbers.tolist()
        for _ in range(_TRIES):
            values = sampler.elements()[1]
            lists = [
                [Coefficient(values[k], numbers[k]) for k in places] for places in self._places
            ]
            if not all(own[-1].value for own in lists if own):
                continue
            total = (
                record_resultant(recorder, *lists)
                if lists[1:]
                else record_discriminant(recorder, lists[0])
            )
            program, (point, values) = Program(recorder, [total]), sampler.elements()
            f, *others = (
                PolynomialRing(point[0].parent(), "x")([values[k] for k in places])
                for places in self._places
            )
            with suppress(ZeroDivisionError):
                if program(point) == [f.resultant(*others) if others else f.discriminant()]:
                    return program
        raise InterpolationError("a leading coefficient is zero by a hidden relation: simplify it")


def _fraction(fractions: Ring, top: Polynomial, bottom: Polynomial) -> Formula:
    return fractions._element_class(fractions, top, bottom, coerce=False, reduce=False)


def _symbolic_coefficients(expression: Formula, variable: Unchecked) -> list[Formula]:
    if variable is None or not expression.is_polynomial(variable):
        raise ValueError(f"name a variable in which {expression!s:.80} is a polynomial")
    expanded = expression.expand()
    degree = -1 if expanded.is_trivial_zero() else int(expanded.degree(variable))
    return [expanded.coefficient(variable, k) for k in range(degree + 1)]
