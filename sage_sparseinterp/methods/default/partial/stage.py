"""Which outputs are found as trees, and when a tree is given up.

A tree pays only where a numerator cancels as poles meet. So the largest output must first pass the
gate. While it grows, its nodes are compared with the terms that it would have multiplied out, and
it is dropped if they are no fewer.
"""

from collections.abc import Iterator
from functools import cache, cached_property, partial
from itertools import count
from math import comb, inf
from random import Random

import numpy as np
from sage.rings.rational_field import QQ
from scipy.special import binom

from ....algebra.backends import FlintBackend
from ....algebra.rings import Quotient
from ....aliases import Elements, Integers
from ....core.dense import MOST_CURVES
from ....core.lifting.loop import lift
from ....core.paths import Curve, Line
from ....core.probes import Probes
from ....core.problem import Problem
from ....core.terms import NUMERATOR, View
from ....errors import TooManyPoles
from ....kernels.word import WordField
from ....probing.rationals import RationalAccess
from ..structure.outlines import Outline
from .assembly import Adder, numerator_terms, quotient_of
from .gate import (
    STAGE,
    cancels_where_poles_meet,
    coupling_poles,
    grading_of,
    possible_weights,
    stage_order,
)
from .lattice import Lattices
from .leaves import GridPrime, Leaves
from .letters import Alphabet, PoleOrders, Unpromising
from .tree import Grid, Tree

# A numerator that cannot have more terms than this is not worth the gate.
_FEWEST_MONOMIALS = 1500
# The order of a tree takes the square of its variables to choose, so they are at most so many.
_MOST_VARIABLES = 16
# The degree must stay below the length of a grid.
_MOST_DEGREE = 150
# The most nodes for each term of the numerator in the same variables.
_GATE = 1.1
# An output that takes no more probes of its own than this is not held to the gate.
_FREE_PROBES = 100
# The engine's work for a term without trees, in products of a compiled box. Measured.
_TERM_WORK = 20_000
# Its work for a large tree, in the same unit.
_TREE_WORK = 3 * 10**8


class _Box:
    """A view as the source of a tree; ``rows`` has the probes on the grid, by point."""

    def __init__(self, probes: Probes, rows: dict[bytes, int], view: View) -> None:
        self._probes = probes
        self._rows = rows
        self._view = view
        self.width = probes.width
        self._values = probes.field.zeros(0)

    def __call__(self, points: Elements) -> Elements:
        new = {key: k for k, key in enumerate(_keys(points)) if key not in self._rows}
        if new:
            rows = self._probes.probe(points[list(new.values())], STAGE)
            self._rows.update((key, row) for key, row in zip(new, rows.tolist()) if row >= 0)
        values = self.stored(points)
        if values is None:
            raise Unpromising
        return values

    def stored(self, points: Elements) -> Elements | None:
        rows = list(map(self._rows.get, _keys(points)))
        if None in rows:
            return None
        if len(self._values) < self._probes.count:
            self._values = self._probes.read(self._view, np.arange(self._probes.count))
        return self._values[np.array(rows)]

    def lacks(self, points: Elements) -> int:
        return len(points) - sum(map(self._rows.__contains__, _keys(points)))


def _keys(points: Elements) -> list[bytes]:
    """Return the bytes of each point."""
    return points.view(f"V{8 * points.shape[1]}").ravel().tolist()


def may_pay(problem: Problem, probes: Probes, view: View, degree: int, others: Integers) -> bool:
    """Tell from the numerator's degree and the factors so far whether to think of a tree.

    ``others`` has the degrees of the other outputs. On curves those of low degree would share their
    solves, but as trees each has to be multiplied out.
    """
    variables = probes.variables
    box = problem.prober.compiled
    if not problem.may_take_chances or problem.target.field is not QQ:
        return False
    is_large_prime = (probes.field.order or 0) >= problem.tuning.smallest_tree_prime
    is_within = 3 <= variables <= _MOST_VARIABLES and 0 < degree <= _MOST_DEGREE
    if not (is_large_prime and is_within and coupling_poles(view)):
        return False
    monomials = comb(degree + variables, variables)
    # Real numerators fill about a quarter of what their degree allows in a few variables, and less
    # in more.
    terms = monomials / 2 ** max(variables - 2, 0)
    sharing = others[binom(others + variables - 1, variables - 1) <= MOST_CURVES]
    other_terms_a_term = binom(sharing + variables, variables).sum() / monomials
    work_a_term = _TERM_WORK - other_terms_a_term * problem.tuning.assembly_work
    is_quick = box and terms * (box.cost + work_a_term) < _TREE_WORK
    return monomials >= _FEWEST_MONOMIALS and not is_quick


class Trees:
    """Finds outputs as trees. The first chooses the order, and the others reuse its probes."""

    def __init__(self, problem: Problem, probes: Probes, line: Line) -> None:
        assert isinstance(probes.field, WordField)
        self._problem = problem
        self._probes = probes
        self._field = probes.field
        self._line = line
        self._rng = Random(f"partial fractions {problem.prober.plan.seed}")
        self._grid = Grid(self._field, probes.variables, self._rng)
        backend = FlintBackend(problem.target)
        self._alphabet = cache(partial(Alphabet, backend, self._field, self._grid.axes[:, 0]))
        self._adder = cache(lambda alphabet: Adder(backend, alphabet.polynomials.__getitem__))
        self._rows: dict[bytes, int] = {}
        self._lattices = cache(lambda variable: Lattices(self._field, self._grid.axes[variable]))
        self._primes: list[GridPrime] = []
        self._variables: list[int] = []
        self._curves: list[tuple[int, Curve]] = []
        #: Whether a first tree has been found, which has fixed the order of the variables.
        self._led = False
        box = problem.prober.compiled
        self._probes_are_dear = not box or box.cost >= problem.tuning.lattice_work

    def recover(self, outline: Outline) -> Quotient | None:
        """Return an output whose view holds all its denominator; None if no tree pays."""
        try:
            quotient = self._recover(outline)
        except Unpromising:
            return None
        except TooManyPoles:
            # A tree probes special lines, and one may lie in a pole of another output or of a step.
            if not self._problem.tuning.leaves_lines_in_poles:
                raise
            return None
        self._led = True
        return quotient

    def _recover(self, outline: Outline) -> Quotient:
        whole = outline.view
        degree = outline.degrees[NUMERATOR]
        view = View(whole.column, tuple((f, k) for f, k in whole.factors if k > 0))
        if not self._led:
            self._variables = stage_order(whole, self._probes.variables)
            self._curves = [
                (variable, Curve(self._probes, self._line.start, weights, STAGE))
                for variable, weights in possible_weights(whole, self._variables)
            ]
        most = degree + sum(abs(k) * f.degree for f, k in whole.factors)
        tests = (grading_of(curve, view, k, most) for k, curve in self._curves)
        gradings = list(filter(None, tests))
        alphabet = self._alphabet(frozenset(grading.variable for grading in gradings))
        variables = [k for k in self._variables if k not in alphabet.fixed]
        poles: PoleOrders = {}
        for factor, power in whole.factors:
            if power < 0:
                for letter, times in alphabet.of_factor(factor).items():
                    poles[letter] = poles.get(letter, 0) - power * times
        if not self._led:
            gate = partial(cancels_where_poles_meet, self._probes, whole, degree, alphabet, poles)
            if len(variables) < 3 or not gate(variables[:2], self._rng):
                raise Unpromising
        source = _Box(self._probes, self._rows, view)
        root = Tree(alphabet, self._grid, poles, source(alphabet.anchors[None]))
        tree = self._grow(root, variables, source, degree)
        if not self._led:
            self._variables = [*tree.order, *alphabet.fixed]
        column = self._probes.channel.box_column(view.column)
        assemble = partial(quotient_of, self._adder(alphabet), tree, view=whole, gradings=gradings)
        own = view._replace(column=column)
        leaves = Leaves(tree, own, self._rng, self._further_primes(), assemble)
        ((_, quotient),) = lift(self._problem, leaves)
        return quotient

    def _grow(self, tree: Tree, variables: list[int], source: _Box, degree: int) -> Tree:
        """Return the tree in all these variables, unless its nodes grow as the terms would."""
        started = self._probes.count
        terms = 1
        for stage, variable in enumerate(variables, 1):
            terms = min(comb(degree + stage, stage), terms * (degree + 1))
            if stage > 1:
                # A slice may take somewhat more probes than the terms would. Empirical.
                most = 1.5 * terms + 2 * len(tree.values) + _FREE_PROBES
            else:
                most = inf
            if stage == len(variables):
                shortcut = self._lattices(variable) if self._probes_are_dear else None
                return tree.grown(variable, source, shortcut, most)
            tree = tree.grown(variable, source, most=most)
            spent = self._probes.count - started
            if not self._led:
                tree = tree.smallest()
            elif spent <= _FREE_PROBES:
                continue
            terms = numerator_terms(tree, self._modular_backend)
            # Berlekamp-Massey would take two probes a term.
            is_dear = spent > 2 * terms + 5 * _FREE_PROBES
            if stage > 1 and (len(tree.values) > _GATE * terms or is_dear):
                raise Unpromising
        return tree

    @cached_property
    def _modular_backend(self) -> FlintBackend:
        return FlintBackend(self._problem.target, modulus=self._field.p)

    def _further_primes(self) -> Iterator[GridPrime]:
        """Yield the primes that earlier trees have used, and then new ones."""
        access = self._problem.access
        assert isinstance(access, RationalAccess)
        for index in count():
            if index == len(self._primes):
                self._primes.append(GridPrime(access.modular(), self._rng))
            yield self._primes[index]
