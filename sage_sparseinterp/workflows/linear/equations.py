"""Linear equations, as Sage users write them."""

import operator
from collections import defaultdict
from math import inf

import numpy as np
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.structure.element import Element, Vector, get_coercion_model, parent

from ...algebra.rings import Sparse, Target, in_pairs
from ...algebra.towers import Tower
from ...algebra.twins import Ratio, best_twin
from ...aliases import Formula, Polynomial, Ring, Unchecked, Value
from ...boxes.expressions import Graph, Node
from ..entries import has_variables, is_symbolic
from ..jobs import Job, sides_of
from .layout import Position
from .systems import System

#: The coefficient of each unknown, by its number; -1 stands for the constant term.
LinearForm = dict[int, Formula]


def solve_equations(job: Job, equations: Unchecked, unknowns: Unchecked) -> Value:
    equations, unknowns = (
        list(x) if isinstance(x, list | tuple | Vector) else [x] for x in (equations, unknowns)
    )
    if not unknowns or not all(
        isinstance(x, Element) and has_variables(x.parent()) for x in unknowns
    ):
        raise TypeError("solve needs a matrix and a right side, or equations and their unknowns")
    if any(isinstance(equation, bool | str | list) for equation in equations):
        raise TypeError(
            "an equation must be a relation or an expression; for polynomials write a - b, not a "
            "== b"
        )
    if len(set(map(str, unknowns))) < len(unknowns):
        raise ValueError("an unknown is listed twice")
    ring = get_coercion_model().common_parent(*dict.fromkeys(map(parent, equations + unknowns)))
    language = (_Symbolic if is_symbolic(ring) else _Polynomial)(ring, unknowns)
    count, entries = len(unknowns), dict[Position, Formula]()
    for i, equation in enumerate(equations):
        if (form := language.form(ring(equation))) is None:
            raise ValueError(f"equation {i + 1} is not linear in the unknowns: {equation!s:.80}")
        entries |= {(i, j % (count + 1)): c for j, c in form.items()}
    system = System(job, (len(equations), count + 1), entries, language.coefficients)
    if count in system.pivots:
        raise ValueError("the equations have no solution")
    forms: list[LinearForm] = [{} for _ in system.pivots]
    for (i, j), entry in system.echelon_rows(system.pivots).items():
        forms[i][j if j < count else -1] = -entry
    if job.options.series and any(j >= 0 for form in forms for j in form):
        raise ValueError("series needs a solution with no free unknown")
    value = (
        (lambda form: form.get(-1, system.fractions.zero()))
        if job.options.series
        else language.value
    )
    return job.finish(
        {unknowns[pivot]: value(form) for pivot, form in zip(system.pivots, forms)}, system.method
    )


class _Symbolic:
    def __init__(self, ring: Ring, unknowns: list[Formula]) -> None:
        self.coefficients, self._graph = ring, Graph()
        self._unknowns = [ring(unknown) for unknown in unknowns]
        nodes = [self._graph.add(unknown) for unknown in self._unknowns]
        if any(self._graph.nodes[k].kind not in ("symbol", "function") for k in nodes):
            raise ValueError("an unknown must be a symbol, or a call such as u(1)")
        #: The form of each node that depends on an unknown; None if it is not linear.
        self._forms: dict[int, LinearForm | None] = {
            k: {j: ring.one()} for j, k in enumerate(nodes)
        }
        self._done = 0

    def form(self, equation: Formula) -> LinearForm | None:
        if equation.is_relational():
            if equation.operator() is not operator.eq:
                raise ValueError(f"{equation!s:.80} is no equation")
            equation = equation.lhs() - equation.rhs()
        form = self._walk(equation)
        return self._walk(equation.expand()) if form is None else form

    def _walk(self, expression: Formula) -> LinearForm | None:
        root, nodes = self._graph.add(expression), self._graph.nodes
        for number in range(self._done, len(nodes)):
            if number not in self._forms and any(k in self._forms for k in nodes[number].operands):
                self._forms[number] = self._combined(nodes[number])
        self._done = len(nodes)
        return self._forms.get(root, {} if expression.is_trivial_zero() else {-1: expression})

    def _combined(self, node: Node) -> LinearForm | None:
        forms = [self._forms[k] for k in node.operands if k in self._forms]
        rest = [self._graph.nodes[k].expression for k in node.operands if k not in self._forms]
        if node.kind == "product" and len(forms) == 1 and forms[0] is not None:
            return {j: c.mul(*rest) for j, c in forms[0].items()}
        parts = defaultdict(list, {-1: rest} if rest else {})
        for form in forms:
            if node.kind != "sum" or form is None:
                return None
            for j, c in form.items():
                parts[j].append(c)
        return {j: first.add(*others) for j, (first, *others) in parts.items()}

    def value(self, form: LinearForm) -> Formula:
        return self.coefficients.zero().add(
            *(c * self._unknowns[j] if j >= 0 else c for j, c in form.items())
        )


class _Polynomial:
    def __init__(self, ring: Ring, unknowns: list[Formula]) -> None:
        self._tower = Tower(ring)
        self._flat, names = self._tower.flat, self._tower.names
        if strangers := [str(x) for x in unknowns if str(x) not in names]:
            raise ValueError(f"an unknown must be a variable, and {strangers[0]:.80} is not")
        self._own = [names.index(str(x)) for x in unknowns]
        self._others = sorted(set(range(len(names))) - set(self._own))
        self._inner = Target(
            PolynomialRing(self._tower.field, [names[k] for k in self._others] or ["x"])
        )
        self.coefficients = self._inner.ring

    def form(self, equation: Formula) -> LinearForm | None:
        top, bottom = map(self._flat.terms, self._tower.down(equation))
        powers = top.exponents[:, self._own]
        if bottom.exponents[:, self._own].any() or (powers.sum(axis=1) > 1).any():
            return None
        owners = np.where(powers.any(axis=1), powers.argmax(axis=1), -1)
        rest = (
            top.exponents[:, self._others] if self._others else np.zeros((len(owners), 1), np.int64)
        )
        groups = {j: np.flatnonzero(owners == j).tolist() for j in set(owners.tolist())}
        return {
            j: self._inner.polynomial(Sparse(rest[rows], [top.coefficients[k] for k in rows]))
            for j, rows in groups.items()
        }

    def value(self, form: LinearForm) -> Formula:
        flat = self._flat.polynomials
        twin, terms = best_twin(self._flat), []
        for j, c in form.items():
            top, bottom = map(self._embedded, sides_of(c))
            terms.append((top * flat.gen(self._own[j]) if j >= 0 else top, bottom))
        if len(terms) > 1 and twin.gcd_cost < inf:
            terms = [
                in_pairs(operator.add, [Ratio(twin, *twin.take(*term)) for term in terms]).sides()
            ]
        return sum(
            (self._tower.fraction(*term) for term in terms[1:]),
            self._tower.fraction(*(terms[0] if terms else (flat.zero(), flat.one()))),
        )

    def _embedded(self, polynomial: Polynomial) -> Polynomial:
        exponents, coefficients = self._inner.terms(polynomial)
        whole = np.zeros((len(exponents), self._flat.variables), np.int64)
        whole[:, self._others] = exponents[:, : len(self._others)]
        return self._flat.polynomial(Sparse(whole, coefficients))
