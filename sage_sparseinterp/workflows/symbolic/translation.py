"""The one translation of symbolic entries, for all matrix functions and ``together``.

Symbolic entries become rational functions over a number field. Roots of one base are powers of one
variable, and the circular and hyperbolic functions of one angle are rational in another. Any other
function is a variable of its own. The result is translated back by putting in what each variable
stands for.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cache, cached_property, partial
from math import lcm, prod

import numpy as np
from sage.arith.misc import euler_phi
from sage.functions.trig import cos, sin
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.qqbar import QQbar
from sage.rings.rational_field import QQ
from sage.structure.factorization import Factorization
from sage.symbolic.constants import pi
from sage.symbolic.ring import SR

from ...algebra.backends import best_backend
from ...algebra.constants import Constants
from ...algebra.forms.sums import PartialFractions
from ...algebra.rings import Sparse, Target
from ...algebra.subfields import MOST_DEGREE
from ...algebra.variables import unused_name
from ...aliases import Formula, Indices, Pair, Polynomial, Scalar
from ...boxes.algebraic import algebraic_values
from ...boxes.expressions import (
    Graph,
    arithmetic_nodes,
    exponent_of,
    is_arithmetic,
    is_rational,
    number_parts,
    record_graph,
)
from ...boxes.program_box import ProgramBox
from ...boxes.programs import Program, Recorder
from ...boxes.sizes import most_terms
from ...errors import HiddenRelation
from ...probing.tuning import Tuning
from ..entries import Entries
from .angles import WAVES, Part, added, angles_of, exponent_parts, without_half
from .balls import Evaluation, are_independent, is_finite, is_nonzero
from .shifts import without_shifts

_UNIT = "I"
# The precisions at which a zero is looked for.
_BITS = 256, 2048
# Entries that expand to at most so many terms are expanded for the direct methods.
_MOST_EXPANDED = 300
# The finest part of pi whose functions are taken as algebraic numbers: three degrees.
_MOST_TURNS = 60
# A power with a longer denominator, as a decimal has, is a variable of its own.
_MOST_ORDER = 60


# The bound on the terms is far too high for short entries in few variables, where many coincide.
# Those are multiplied out unless it is absurd, or they hold a higher power than this. Empirical.
_LONG_ENTRY = 400
_MANY_VARIABLES = 12
_ABSURD_TERMS = 10**9
_HIGHEST_POWER = 20


class Translation(Entries):
    """Numbers become a number field, and all else that is not arithmetic becomes variables.

    A relation between those variables may stay hidden. The results are true all the same, as long
    as no denominator and no pivot is truly zero, and that is confirmed in balls.
    """

    def __init__(self, values: Sequence[Formula], tuning: Tuning) -> None:
        self._graph = graph = Graph()
        self.base = self.fractions = SR
        roots = [graph.add(SR(value)) for value in values]
        if any(
            node.kind == "function" or (node.kind == "power" and exponent_of(graph, node) is None)
            for node in graph.nodes
        ):
            self._graph = graph = Graph()
            roots = list(map(graph.add, without_shifts(list(map(SR, values)))))
        self._roots = list(dict.fromkeys(roots))
        place_of = {root: k for k, root in enumerate(self._roots)}
        self.places = np.array([place_of[root] for root in roots], np.int32)
        reached = arithmetic_nodes(graph, self._roots)
        leaves = [k for k in reached if not is_arithmetic(graph, graph.nodes[k])]
        #: Whether there are only symbols and exact rationals.
        self.is_rational = all(is_rational(graph, graph.nodes[k]) for k in leaves)
        waves = [k for k in leaves if graph.nodes[k].name in WAVES]
        self._waves = {k: exponent_parts(graph, graph.nodes[k]) for k in waves}
        self._values = algebraic_values(graph)
        uses = [(graph.nodes[k].name, part) for k, parts in self._waves.items() for part in parts]
        free = (use for use in uses if not self._is_turn(use[1]))
        self._angles = angles_of(free, self._expression)
        numbers = self._numbers(leaves, [part for _, part in uses if self._is_turn(part)])
        exact = {key: value for key, (_, value) in numbers.items()}
        self._constants = Constants(exact, joins=tuning.joins_number_fields)
        #: Each algebraic number as the user wrote it.
        self._written = {key: expression for key, (expression, _) in numbers.items()}
        self._orders: dict[int, int] = {}
        for leaf in leaves:
            if leaf not in self._waves and leaf not in self._values:
                base, exponent = self._as_power(leaf)
                self._orders[base] = lcm(self._orders.get(base, 1), int(exponent.denominator()))
        #: What each variable stands for.
        self._meanings = self._variables(numbers)
        self._indices = {key: index for index, key in enumerate(self._meanings)}
        self.meanings = list(self._meanings.values())
        self.symbols = [str(e) for e in self._meanings.values() if e.is_symbol()]
        names: list[str] = []
        for place, meaning in enumerate(self.meanings):
            stand_in = unused_name(f"v{place}_", self.symbols)
            names.append(unused_name(str(meaning) if meaning.is_symbol() else stand_in, names))
        field = self._constants.field
        if field is not QQ and field.variable_name() in names:
            self._constants.rename(unused_name(field.variable_name(), names))
        self.target = Target(PolynomialRing(self._constants.field, names or ["x"]))

    def _expression(self, node: int | None) -> Formula:
        if node is None:
            return SR.one()
        return self._graph.nodes[node].expression

    def _is_turn(self, part: Part) -> bool:
        """Tell whether a part is a simple multiple of pi times I, whose exponential is
        algebraic."""
        return (
            part.imaginary
            and part.multiple.denominator() <= _MOST_TURNS
            and euler_phi(4 * part.multiple.denominator()) <= 2 * MOST_DEGREE
            and self._expression(part.node).is_trivially_equal(pi)
        )

    def _as_power(self, leaf: int) -> tuple[int, Scalar]:
        node = self._graph.nodes[leaf]
        exponent = exponent_of(self._graph, node)
        if exponent is None or exponent.denominator() > _MOST_ORDER:
            return leaf, QQ.one()
        return node.operands[0], exponent

    def _as_root(self, leaf: int) -> tuple[Hashable, int]:
        """Return a key for the root that an algebraic leaf is a power of, and that power."""
        node = self._graph.nodes[leaf]
        exponent = exponent_of(self._graph, node)
        if exponent is None:
            return leaf, 1
        return (node.operands[0], int(exponent.denominator())), int(exponent.numerator())

    def _needs_unit(self, leaf: int) -> bool:
        node = self._graph.nodes[leaf]
        if node.kind == "number":
            return bool((number_parts(node.expression) or (0, 0))[1])
        if leaf not in self._waves:
            return False
        circular = WAVES[node.name][0]
        parts = self._waves[leaf]
        return any(
            part.imaginary != circular
            or (part.imaginary and part in self._angles and self._angles[part].style == "exp")
            for part in parts
        )

    def _numbers(
        self, leaves: list[int], turns: list[Part]
    ) -> dict[Hashable, tuple[Formula, Scalar]]:
        numbers: dict[Hashable, tuple[Formula, Scalar]] = {}
        if any(map(self._needs_unit, leaves)):
            numbers[_UNIT] = SR(SR.I()), QQbar.gen()
        for leaf in leaves:
            node = self._graph.nodes[leaf]
            is_gaussian = node.kind == "number" and number_parts(node.expression)
            if leaf in self._values and not is_gaussian:
                key, power = self._as_root(leaf)
                if power == 1:
                    numbers[key] = node.expression, self._values[leaf]
                else:
                    base = node.operands[0]
                    root = exponent_of(self._graph, node) / QQ(power)
                    numbers[key] = self._expression(base) ** root, QQbar(self._values[base]) ** root
        for turn in (part.multiple for part in turns):
            root = QQbar.zeta(2 * turn.denominator()) ** turn.numerator()
            numbers["cos", turn] = (cos(turn * pi), root.real())
            numbers["sin", turn] = (sin(turn * pi), root.imag())
        return numbers

    def _variables(
        self, numbers: Mapping[Hashable, tuple[Formula, Scalar]]
    ) -> dict[Hashable, Formula]:
        roots = {k: self._expression(k) ** QQ((1, order)) for k, order in self._orders.items()}
        meanings: dict[Hashable, Formula] = {}
        meanings |= sorted(
            roots.items(), key=lambda item: (0, str(item[1])) if item[1].is_symbol() else (1, "")
        )
        meanings |= {angle: angle.variable() for angle in self._angles.values()}
        left = (key for key in numbers if key not in self._constants.images)
        return meanings | {key: SR(numbers[key][0]) for key in left}

    @cached_property
    def recorded(self) -> tuple[Recorder, list[int]]:
        recorder = Recorder(self.target.field)
        leaf = partial(self._record, recorder)
        return recorder, record_graph(recorder, self._graph, self._roots, leaf)

    def _atom(self, recorder: Recorder, key: Hashable) -> int:
        if key in self._constants.images:
            return recorder.scalar(self._constants.images[key])
        return recorder.variable(self._indices[key])

    def _record(self, recorder: Recorder, leaf: int) -> int:
        node = self._graph.nodes[leaf]
        if node.kind == "number" and (parts := number_parts(node.expression)):
            real, imaginary = map(recorder.rational, parts)
            if not parts[1]:
                return real
            return recorder.add(real, recorder.multiply(imaginary, self._atom(recorder, _UNIT)))
        if leaf in self._waves:
            return self._record_wave(recorder, node.name, self._waves[leaf])
        if leaf in self._values:
            key, power = self._as_root(leaf)
            return recorder.power(self._atom(recorder, key), power)
        base, exponent = self._as_power(leaf)
        return recorder.power(self._atom(recorder, base), int(exponent * self._orders[base]))

    def _record_wave(self, recorder: Recorder, name: str, parts: list[Part]) -> int:
        """With z = X + I*Y, all follows from the hyperbolic functions of X and the circular of
        Y."""
        unit = partial(self._atom, recorder, _UNIT)
        times = recorder.multiply
        pairs = [(recorder.constant(1), recorder.constant(0))] * 2
        for part in parts:
            angle = self._angles.get(part)
            if angle:
                pair = angle.record(recorder, self._atom(recorder, angle), part.multiple, unit)
            else:
                pair = (
                    self._atom(recorder, ("cos", part.multiple)),
                    self._atom(recorder, ("sin", part.multiple)),
                )
            pairs[part.imaginary] = added(
                recorder, pairs[part.imaginary], pair, circular=part.imaginary
            )
        circular, top, bottom = WAVES[name]
        cosh, sinh = pairs[0]
        cosine, sine = pairs[1]
        even = times(cosh, cosine)
        odd = times(cosh, sine) if circular else times(sinh, cosine)
        if any(part.imaginary != circular for part in parts):
            even = recorder.add(even, times(unit(), times(sinh, sine)))
            other = times(unit(), times(sinh, cosine) if circular else times(cosh, sine))
            odd = (recorder.subtract if circular else recorder.add)(odd, other)
        values = {
            "cos": even,
            "sin": odd,
            "exp": recorder.add(even, odd),
            "1": recorder.constant(1),
        }
        if bottom == "1":
            return values[top]
        return recorder.divide(values[top], values[bottom])

    @cached_property
    def pairs(self) -> list[Pair]:
        backend = best_backend(self.target)
        box = ProgramBox(Program(*self.recorded), self.target.ring)
        return [ratio.sides() for ratio in box.program.interpret(*box.on_ratios(backend))]

    def expanded(self) -> list[Pair] | None:
        program = Program(*self.recorded)
        # The bound ignores all that cancels, as much does in a few variables.
        may_swell = len(program) > _LONG_ENTRY * len(self._roots)
        may_swell |= self.target.variables > _MANY_VARIABLES
        limit = _MOST_EXPANDED if may_swell else _ABSURD_TERMS
        small = most_terms(program, self.target.variables) <= limit
        small = small and program.exponents.max(initial=0) <= _HIGHEST_POWER
        if small and best_backend(self.target).has_gcd:
            return self.pairs
        return None

    def element(self, top: Polynomial, bottom: Polynomial) -> Formula:
        return self.fraction(top, bottom)

    def fraction(self, top: Polynomial, bottom: Polynomial) -> Formula:
        meanings = list(self._meanings.values()) or [SR.one()]
        halves = [angle for angle in dict.fromkeys(self._angles.values()) if angle.style == "half"]
        target = self.target
        if halves and top:
            target = Target(PolynomialRing(target.field, target.variables + len(halves), "v"))
            gens = target.ring.gens()
            top, bottom = (target.ring(side(*gens[: len(meanings)])) for side in (top, bottom))
            for angle in halves:
                index = self._indices[angle]
                top, bottom = without_half(
                    (top, bottom), gens[index], gens[len(meanings)], circular=angle.imaginary
                )
                meanings[index], sine = angle.cosine_and_sine()
                meanings.append(sine)
        integral = target.field is QQ and not bottom.is_constant()
        sides = target.pair(top, bottom, integral=integral)
        top, bottom = (self._symbolic(target.terms(side), meanings) for side in sides)
        return top / bottom

    def in_form(self, result: Formula) -> Formula:
        ring = self.target.polynomials
        symbolic = cache(lambda f: self.fraction(ring(f), ring.one()))

        def product(factors: Factorization, sign: int) -> Formula:
            return SR.one().mul(*(symbolic(f) ** (sign * power) for f, power in factors))

        terms = result if isinstance(result, PartialFractions) else []
        if isinstance(result, Factorization):
            factors = [(f, -k) for f, k in result]
        else:
            factors = []
        denominators = factors, *(own for _, own in terms)
        for pole in {f for below in denominators for f, k in below if k > 0}:
            self.confirm_nonzero(pole)
        if isinstance(result, Factorization):
            return symbolic(result.unit()) * product(result, 1)
        return SR.zero().add(*(symbolic(top) * product(below, -1) for top, below in terms))

    def number(self, element: Scalar) -> Formula:
        """Return an element of the target's field in the numbers that the user wrote."""
        terms = self._constants.combination(element)
        return SR(sum(c * prod(self._written[key] for key in keys) for c, keys in terms))

    def _symbolic(self, terms: Sparse, meanings: list[Formula]) -> Formula:
        power = cache(lambda index, exponent: meanings[index] ** exponent)
        summands = [
            self.number(c).mul(*(power(k, e) for k, e in enumerate(row) if e))
            for row, c in zip(terms.exponents.tolist(), terms.coefficients)
        ]
        return SR.zero().add(*summands)

    def over_square_root(self) -> tuple[Formula, list[tuple[Formula, Formula]]] | None:
        """Return the square root r of a formula, and each distinct entry as u + v*r.

        Return None if there is no such root. One of a symbol has no hidden relation.
        """
        squares = (k for k, order in self._orders.items() if order == 2)
        bases = [k for k in squares if self._graph.nodes[k].kind != "symbol"]
        if not bases:
            return None
        base = self._expression(max(bases))
        index = self._indices[max(bases)]

        def halves(polynomial: Polynomial) -> Iterator[Formula]:
            exponents, coefficients = self.target.terms(polynomial)
            meanings = [base if k == index else m for k, m in enumerate(self.meanings)]
            odd = exponents[:, index] % 2
            exponents[:, index] = exponents[:, index] // 2
            for rows in np.flatnonzero(odd == 0), np.flatnonzero(odd):
                yield self._symbolic(Sparse(exponents, coefficients).chosen(list(rows)), meanings)

        entries = []
        for (a, b), (c, d) in (map(halves, pair) for pair in self.pairs):
            norm = c * c - d * d * base
            entries.append(((a * c - b * d * base) / norm, (b * c - a * d) / norm))
        return self.meanings[index], entries

    def confirm_independent(self, rows: Indices, columns: Indices, pivots: list[int]) -> None:
        def test(evaluation: Evaluation) -> bool:
            values = evaluation(self._roots)
            chosen = {pivot: dict[int, Scalar]() for pivot in pivots}
            for row, column, place in zip(rows.tolist(), columns.tolist(), self.places.tolist()):
                if column in chosen:
                    chosen[column][row] = values[place]
            return all(map(is_finite, values)) and are_independent(list(chosen.values()))

        # With no pivots, only a division can go wrong.
        divides = any(
            node.name in WAVES or (exponent_of(self._graph, node) or 0) < 0
            for node in self._graph.nodes
        )
        if pivots or divides:
            self._confirm(test)

    def confirm_nonzero(self, polynomial: Polynomial) -> None:
        if not polynomial.is_constant():
            meanings = list(self._meanings.values())
            root = self._graph.add(self._symbolic(self.target.terms(polynomial), meanings))
            self._confirm(lambda evaluation: is_nonzero(evaluation([root])[0]))

    def _confirm(self, test: Callable[[Evaluation], bool]) -> None:
        suspects = [e for e in self._meanings.values() if not e.is_symbol()]
        if not suspects:
            return
        for sign, where in (1, ""), (-1, " where the symbols are negative"):
            if not any(test(Evaluation(self._graph, bits, sign, bits)) for bits in _BITS):
                names = ", ".join(f"{suspect!s:.60}" for suspect in suspects[:12])
                raise HiddenRelation(
                    f"a pivot or a denominator is zero by a hidden relation that involves {names}"
                    f"{where}: rewrite some by the others, or give the symbols a domain"
                )
