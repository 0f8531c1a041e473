"""The first calls of a box, at points that any box survives, and the access that they suggest."""

import os
import traceback
from collections.abc import Iterable
from random import Random
from typing import NamedTuple

from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.multi_polynomial_ring_base import MPolynomialRing_base
from sage.rings.rational_field import QQ
from sage.structure.element import parent

from ..algebra.modular.lifting import short_fraction
from ..algebra.modular.primes import PRIME_BITS, SINGULAR_BITS, random_primes
from ..algebra.modular.reduction import has_reductions
from ..algebra.scalars import are_plain, exact_scalars, is_missing
from ..aliases import Point, Ring, Row, Scalar
from ..boxes.shapes import Shape
from ..errors import InterpolationError, RunError, tolerantly
from .access import Access, FiniteAccess
from .integers import IntegerAccess, integer_ranges
from .prober import Prober
from .rationals import ExactProbe, RationalAccess

# What Sage says when a box converts a fraction to an integer, which is short of counting to it.
_CONVERSIONS = "no conversion of this rational", "has denominators"


# What an error mentions if it comes from one of Sage's tools for counting.
_COUNTING_TOOLS = "srange", "olyhedr", "olytope"
# How far the first point moves out. A count of subsets of size k has no mean below k.
_STEPS = 0, 1, 3, 6, 11, 18, 29


def access_for(prober: Prober, rng: Random, *, look: bool = True) -> Access:
    """Return the way to call a box over an exact field. Unless ``look``, make no trial calls."""
    field = prober.target.field
    options = prober.options
    if options.domain is not None:
        return IntegerAccess(prober, rng, integer_ranges(options.domain, prober.target.variables))
    if field.is_finite():
        return FiniteAccess(prober, rng)
    if not has_reductions(field):
        if options.modular:
            raise ValueError(
                f"modular=True needs QQ, a number field or a finite field, not {field}"
            )
        return Access(prober, rng)
    # A user's probe is dearer than ours, so only our own boxes get shorter primes for their speed.
    longest = prober.tuning.own_prime_bits if prober.compiled else PRIME_BITS
    bits = min(options.prime_bits or longest, longest)
    takes_residues = prober.compiled or prober.is_command or options.primes
    if takes_residues or not (look and prober.tuning.looks_first):
        return RationalAccess(prober, rng, bits)
    return _access_after_trials(prober, rng, bits)


def _access_after_trials(prober: Prober, rng: Random, bits: int) -> Access:
    options = prober.options
    store = prober.checkpoint.store if prober.checkpoint else None
    kind = store.settings.get("box") if store else None
    counting = None
    if kind is None:
        with prober.during("trial calls"):
            first = _FirstLook(prober, min(bits, SINGULAR_BITS))
            if prober.target.field is QQ and not options.modular:
                counting = first.counting()
        kind = "singular" if first.singular else "plain"
        if store and counting is None and options.modular is None:
            store.remember("box", kind)
    if kind == "singular":
        bits = min(bits, SINGULAR_BITS)
    usual = RationalAccess(prober, rng, bits)
    if counting is None:
        return usual
    if not counting.surely and (options.algorithm or options.error_rate):
        return usual
    access = IntegerAccess(prober, rng, None, counting.fractions)
    if not counting.surely:
        access.otherwise = usual
    return access


class _Counting(NamedTuple):
    #: Whether a large integer would be fatal, rather than just something that the box converts to.
    surely: bool
    #: What the box gave for fractions, if it took them.
    fractions: list[ExactProbe]


class _FirstLook:
    """Trial calls, of which the first is at small residues.

    A box may count up to its argument, raise it to an astronomical power or hand it to Singular.
    Each of those would never return from some other kind of element.
    """

    def __init__(self, prober: Prober, bits: int) -> None:
        self._prober = prober
        self._target = prober.target
        self._modular = prober.options.modular
        rng = Random(0)
        self._field = GF(next(random_primes(rng, bits)), proof=False)
        self._point = rng.sample(range(3, self._target.variables + 3), self._target.variables)
        #: Whether the box gives polynomials that Singular holds.
        self.singular = False
        self._error = ""
        if self._modular is False:
            self._residues = None
        else:
            self._residues = self._first_value(self._field)

    def _first_value(self, ring: Ring) -> Row:
        """Move the point out until the box has a value or fails; a pole tells nothing of it."""
        first = self._point
        for step in _STEPS:
            self._point = [x + step * (1 + k % 3) for k, x in enumerate(first)]
            row = self._try(ring, self._point)
            if row is not None or self._error:
                return row
        self._point = first
        return None

    def _try(self, ring: Ring, point: Iterable[Scalar]) -> Row:
        shape = Shape(self._target.field)
        self._error = ""
        try:
            row = shape.flatten(self._prober.trial(tuple(map(ring, point))))
        except RunError:
            raise
        except Exception as error:
            files = [frame.filename for frame in traceback.extract_tb(error.__traceback__)]
            self._error = f"{error!r} in {', '.join(map(os.path.basename, files))}"
            return None
        self.singular |= any(isinstance(inner, MPolynomialRing_base) for inner in shape.rings)
        if row is None or are_plain(row) or not any(map(is_missing, row)):
            return row
        return None

    def counting(self) -> _Counting | None:
        """Tell whether the box wants small integers."""
        if self._modular is False and self._target.base is ZZ or self.singular:
            return None
        if self._residues is not None and not self._may_count(self._residues):
            return None
        if self._modular is None and not self._error and not self._gives_integers():
            again = self._try(self._field, [x - 1 for x in reversed(self._point)])
            if again is not None and not self._may_count(again):
                return None
        # These fractions are small, and reduce to the first point.
        p = self._field.order()
        point = tuple(x + p / (2 * p // 3) for x in self._point)
        row = self._try(QQ, point)
        if row is not None:
            return self._counting_by_values(point, row)
        error = self._error
        if not error or self._first_value(QQ if self._modular is False else ZZ) is None:
            return None
        return _Counting(not any(words in error for words in _CONVERSIONS), [])

    def _counting_by_values(self, point: Point, row: list[Scalar]) -> _Counting | None:
        """Tell the same of a box that has a value at a point of fractions."""
        looks_closer = self._prober.tuning.follows_counts
        known = self._residues
        try:
            values = exact_scalars(row, QQ)
            if known is None:
                # A rational function is hardly ever an integer at such a point.
                is_suspect = looks_closer and any(values) and all(x in ZZ for x in values)
            else:
                is_suspect = self._reduced(row) != self._reduced(known)
        except ZeroDivisionError:
            return None
        except InterpolationError:
            # Factorials are symbolic at a fraction, and never end at a large integer.
            is_count = looks_closer and self._is_rational_at_integers()
            return _Counting(surely=True, fractions=[]) if is_count else None
        if not is_suspect:
            return None
        if looks_closer and self._uses_counting_tools():
            return _Counting(surely=True, fractions=[])
        if known is None:
            return None
        return _Counting(surely=False, fractions=[ExactProbe(point, values)])

    def _is_rational_at_integers(self) -> bool:
        row = self._first_value(ZZ)
        return row is not None and tolerantly(lambda: exact_scalars(row, QQ)) is not None

    def _uses_counting_tools(self) -> bool:
        """Tell a count that takes fractions from a box that rounds them, by where it fails.

        An element of a quadratic extension has no size, so the first tool that needs one raises.
        """
        field = self._field.extension(2, "z")
        self._try(field, [x + field.gen() for x in self._point])
        return any(word in self._error for word in _COUNTING_TOOLS)

    def _gives_integers(self) -> bool:
        residues = self._residues or []
        return bool(residues) and not any(parent(x) is self._field for x in residues)

    def _may_count(self, row: list[Scalar]) -> bool:
        """Tell whether these residues are small, as a count is and a huge power is not."""
        p = int(self._field.order())
        return all(short_fraction(int(x), p, 7) for x in row if parent(x) is self._field)

    def _reduced(self, row: list[Scalar]) -> list[Scalar]:
        return exact_scalars(row, self._field)
