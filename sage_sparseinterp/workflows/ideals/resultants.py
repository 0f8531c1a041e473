"""Resultants and discriminants whose coefficients have parameters.

Euclid's algorithm gives a resultant at one point in quadratic time. It is recorded there, and the
recording is the box. For small inputs FLINT's subresultants compete.
"""

from contextlib import suppress
from functools import partial
from itertools import chain, islice
from math import inf
from operator import add

import numpy as np
from sage.rings.polynomial.multi_polynomial_ring_base import MPolynomialRing_base
from sage.rings.polynomial.polynomial_ring import PolynomialRing_commutative
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.element import get_coercion_model, parent

from ...algebra.backends import Backend, FlintBackend, Ratio, best_backend
from ...algebra.forms.finishing import in_tower, mapped
from ...algebra.rings import Sparse, in_pairs, power_terms
from ...algebra.towers import Split, Tower, places_of
from ...algebra.variables import is_symbolic
from ...aliases import Formula, Polynomial, Ring, Scalar, Unchecked, Value
from ...boxes.program_box import ProgramBox
from ...boxes.programs import Program
from ...options import AUTO, INTERPOLATION
from .. import costs
from ..dispatch import Candidate, Interpolation, at_once
from ..entries import has_parameters
from ..jobs import Job
from ..learning import confirmed_trace
from ..linear.estimates import coefficient_bits
from ..recorded import by_sage
from ..results import sides_of
from ..sampling import Sampler
from ..short import AtPoint, checked_by_sage, is_short
from .euclid import Coefficient, record_discriminant, record_resultant

# Up to this size of the Sylvester matrix, Sage takes less time than the choice of a method.
_SHORT_DEGREES = 5


def resultant(f: Formula, g: Formula, variable: Unchecked = None, **options: Unchecked) -> Value:
    r"""
    Return the resultant of two polynomials in a variable, as ``f.resultant(g, variable)`` would.

    INPUT:

    - ``f``, ``g`` -- polynomials over any tower of rings, or symbolic expressions
    - ``variable`` -- it may be left out for univariate polynomials
    - ``options`` -- such as ``form``, ``series``, ``method``, ``threads``, ``checkpoint`` and
      ``full_output``; ``help(sage_sparseinterp)`` has them all

    EXAMPLES::

        sage: from sage_sparseinterp import resultant
        sage: R.<a, b, x> = QQ[]
        sage: resultant(x^2 + a*x + b, x^3 - 1, x)
        a^3 + b^3 - 3*a*b + 1
    """
    return _eliminated(Job(options), [f, g], variable)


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
    return _eliminated(Job(options), [f], variable)


def _eliminated(job: Job, polynomials: list[Formula], variable: Unchecked) -> Value:
    """Return the discriminant of one polynomial, or the resultant of two."""
    ring = get_coercion_model().common_parent(*map(parent, polynomials))
    given = list(map(ring, polynomials))
    univariate = isinstance(ring, PolynomialRing_commutative)
    if is_symbolic(ring):
        lists = [_symbolic_coefficients(f, variable) for f in given]
        return job.finish(_Resultant(job, lists, ring).value())
    if not isinstance(ring, PolynomialRing_commutative | MPolynomialRing_base):
        raise TypeError(f"expected polynomials or symbolic expressions, not elements of {ring}")
    if variable is None:
        variable = ring.gen()
    short = _if_short(job, given, variable)
    if short is not None:
        return job.finish(short)
    tower = Tower(ring)
    if not has_parameters(ring):
        if univariate and str(variable) == ring.variable_name():
            own = []
        else:
            own = [ring(variable)]
        if is_symbolic(ring.base_ring()) and not own:
            return job.finish(_Resultant(job, [f.list() for f in given], ring.base_ring()).value())
        return by_sage(job, partial(_by_sage, given, own), ring)
    (place,) = places_of(tower, [variable], "the variable")
    outermost = univariate and place == len(tower.names) - 1
    split = Split(tower, [place])
    lists = [_coefficients(split, f) for f in given]
    result = _Resultant(job, lists, split.inner.ring.fraction_field()).value()

    def embedded(fraction: Formula) -> Formula:
        """Return it in the user's ring; in the base, if that ring's only variable is gone."""
        element = tower.element(*map(split.embedded, sides_of(fraction)))
        return element[0] if outermost else element

    if job.options.form:
        inner = split.inner.polynomials
        if not outermost:
            flat = mapped(result, lambda f: split.embedded(inner(f)), tower.flat.polynomials)
            result = in_tower(tower, flat)
        return job.finish(result)
    return job.finish(result if job.options.series else embedded(result))


def _if_short(job: Job, polynomials: list[Polynomial], variable: Unchecked) -> Formula | None:
    """Return what Sage's method gives for small polynomials; else None."""
    ring = polynomials[0].parent()
    if not is_short(job, ring, polynomials) or parent(variable) is not ring:
        return None
    if variable not in ring.gens():
        return None
    degrees = [f.degree(variable) for f in polynomials]
    if min(degrees) < 1 or degrees[0] + degrees[-1] > _SHORT_DEGREES:
        return None

    def on_numbers(at: AtPoint) -> Scalar:
        line = QQ["x"]
        pairs = zip(ring.gens(), at.coordinates)
        point = [line.gen() if x == variable else line(value) for x, value in pairs]
        return _by_sage([f(*point) for f in polynomials], [])

    return checked_by_sage(job, ring, partial(_by_sage, polynomials, [variable]), on_numbers)


def _by_sage(polynomials: list[Polynomial], variable: list[Polynomial]) -> Formula:
    f, *others = polynomials
    try:
        if others:
            return f.resultant(*others, *variable)
        return f.discriminant(*variable)
    except (NotImplementedError, TypeError, ValueError):
        if not others:
            raise
        return f.sylvester_matrix(*others, *variable).det()


def _coefficients(split: Split, polynomial: Polynomial) -> list[Formula]:
    parts = split.coefficients(polynomial)
    if parts is None:
        raise ValueError(f"{polynomial!s:.80} has that variable in a denominator")
    terms, bottom = parts
    fractions = split.inner.ring.fraction_field()
    if bottom.is_one():
        over = fractions
    else:
        over = partial(_fraction, fractions, bottom=bottom)
    by_power = {power: over(coefficient) for (power,), coefficient in terms.items()}
    degree = max(by_power, default=-1)
    return [by_power.get(power, fractions.zero()) for power in range(degree + 1)]


class _Resultant:
    """The resultant or the discriminant of polynomials, given by coefficients from low to high."""

    def __init__(self, job: Job, lists: list[list[Formula]], base: Ring) -> None:
        self._job = job
        self._entries = job.entries(list(chain(*lists)), base)
        self._target = self._entries.target
        places = iter(self._entries.places.tolist())
        #: Where each polynomial's coefficients are among the distinct entries.
        self._places = [list(islice(places, len(own))) for own in lists]

    def value(self) -> Formula:
        entries = self._entries
        job = self._job
        target = self._target
        # A leading coefficient is not zero if it is independent, as the one entry of a column.
        for places in filter(None, self._places):
            columns = (entries.places == places[-1]).astype(np.int64)
            entries.confirm_independent(np.zeros_like(columns), columns, [1])
        box = ProgramBox(self._trace(), target.polynomials)
        polynomial = False
        if not (is_symbolic(entries.base) or job.options.algorithm):
            polynomial = all(bottom.is_constant() for _, bottom in entries.pairs)
        interpolation = Interpolation(partial(job.interpolate, box, target, polynomial=polynomial))
        candidates = [Candidate("sage", inf, at_once(self._by_sage))]
        usable = isinstance(best_backend(target), FlintBackend) and min(map(len, self._places)) > 1
        if usable and job.method != INTERPOLATION and (job.method != AUTO or entries.expanded()):
            terms, cost = self._estimates()
            # Whatever the alternative, FLINT cannot be interrupted.
            cost = cost if cost < costs.UNINTERRUPTED else inf
            candidates.append(Candidate("flint", cost, at_once(self._by_flint)))
            whole = costs.START + terms * costs.probe(target.field, box.cost)
            interpolation = interpolation._replace(cost=whole)
        (found,) = job.choose(candidates, interpolation, lambda: box, target)
        return job.results(entries).fraction(found)

    def _estimates(self) -> tuple[float, float]:
        """Return how many terms the result may have, and what FLINT's subresultants would cost."""
        pairs = self._entries.pairs
        m = len(self._places[0]) - 1
        n = len(self._places[-1]) - 1
        sides = [[side for k in places for side in pairs[k]] for places in self._places]
        degrees = [max(int(side.degree()) for side in own) for own in sides]
        longest = max(len(side.coefficients()) for side in chain(*sides))
        terms = min(
            power_terms(self._target.variables + 1, m * degrees[-1] + n * degrees[0]),
            power_terms(longest * (n + 1), m) * power_terms(longest * (m + 1), n),
        )
        bits = max(coefficient_bits(c) for side in chain(*sides) for c in side.coefficients())
        words = 1.0
        if not self._target.field.characteristic():
            words += (m + n) * (bits + 2) / 62
        product = costs.FLINT_PRODUCT * words**costs.KARATSUBA_EXPONENT
        return terms, product * (m + n) * (terms + m * n) * (1 + terms / 8)

    def _by_sage(self) -> list[Ratio]:
        target = self._target
        pairs = self._entries.pairs
        plain = all(bottom.is_one() for _, bottom in pairs)
        ring = PolynomialRing(target.polynomials if plain else target.ring.fraction_field(), "x_")
        values = [top if plain else top / bottom for top, bottom in pairs]
        result = _by_sage([ring([values[k] for k in places]) for places in self._places], [])
        return [Ratio(Backend(target), *sides_of(result))]

    def _by_flint(self) -> list[Ratio]:
        wide = FlintBackend(self._target, spare=True)
        own = FlintBackend(self._target)
        x = Ratio(wide, wide.variable(-1))
        index = self._target.variables
        pairs = self._entries.pairs
        f, *others = (
            in_pairs(add, [Ratio.of(wide, *pairs[k]) * x**power for power, k in enumerate(places)])
            for places in self._places
        )
        m = len(self._places[0]) - 1
        n = len(self._places[-1]) - 1
        if others:
            sides = f.top.resultant(others[0].top, index), f.bottom**n * others[0].bottom ** m
        else:
            sides = f.top.discriminant(index), f.bottom ** (2 * m - 2)
        narrow = (Sparse(e[:, :-1], c) for e, c in map(wide.terms, sides))
        return [Ratio(own, *own.cancel(*map(own.polynomial, narrow)))]

    def _trace(self) -> Program:
        """Return Euclid's algorithm as a program.

        Its degrees may skip, so they are learnt at one point and confirmed at another.
        """
        sampler = Sampler(*self._entries.recorded, self._target.variables, self._job.rng)
        recorder = sampler.recorder
        numbers = sampler.numbers.tolist()

        def attempt() -> Program | None:
            values = sampler.elements()[1]
            lists = [[Coefficient(values[k], numbers[k]) for k in own] for own in self._places]
            if not all(own[-1].value for own in lists if own):
                return None
            method = record_resultant if len(lists) > 1 else record_discriminant
            program = Program(recorder, [method(recorder, *lists)])
            point, values = sampler.elements()
            ring = PolynomialRing(point[0].parent(), "x")
            polynomials = [ring([values[k] for k in places]) for places in self._places]
            with suppress(ZeroDivisionError):
                if program(point) == [_by_sage(polynomials, [])]:
                    return program
            return None

        cause = "a leading coefficient is zero by a hidden relation: simplify it"
        return confirmed_trace(attempt, cause)


def _fraction(fractions: Ring, top: Polynomial, bottom: Polynomial) -> Formula:
    return fractions._element_class(fractions, top, bottom, coerce=False, reduce=False)


def _symbolic_coefficients(expression: Formula, variable: Unchecked) -> list[Formula]:
    if variable is None or not expression.is_polynomial(variable):
        raise ValueError(f"name a variable in which {expression!s:.80} is a polynomial")
    expanded = expression.expand()
    if expanded.is_trivial_zero():
        degree = -1
    else:
        degree = int(expanded.degree(variable))
    return [expanded.coefficient(variable, k) for k in range(degree + 1)]
