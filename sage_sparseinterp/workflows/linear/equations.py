"""Linear equations, as Sage users write them."""

import operator
from collections import defaultdict
from itertools import starmap

from sage.structure.element import Element, get_coercion_model, parent

from ...algebra.backends import Ratio, best_backend
from ...algebra.rings import in_pairs
from ...algebra.towers import Split, Tower, places_of
from ...algebra.variables import is_symbolic
from ...aliases import Formula, Ring, Unchecked, Value
from ...boxes.expressions import Graph, Node, as_difference, expanded_terms
from ...boxes.formulas import with_formulas
from ...options import listed
from ..entries import has_variables
from ..jobs import Job
from ..results import sides_of
from .layout import Position
from .roots import reducible

# Sage expands so many terms in about a second.
_MOST_EXPANDED = 10**5
# The number that stands for the constant term.
_CONSTANT = -1
#: The coefficient of each unknown, by its number.
LinearForm = dict[int, Formula]


def solve_equations(job: Job, equations: Unchecked, unknowns: Unchecked) -> Value:
    """Return the solution of linear equations, as a dictionary from unknowns to values."""
    equations = with_formulas(listed(equations))
    unknowns = with_formulas(listed(unknowns))
    if not (unknowns and all(map(_may_be_variable, unknowns))):
        raise TypeError("solve needs a matrix and a right side, or equations and their unknowns")
    if any(isinstance(equation, bool | str | list) for equation in equations):
        raise TypeError(
            "an equation must be a relation or an expression; for polynomials write a - b, not a "
            "== b"
        )
    ring = get_coercion_model().common_parent(*dict.fromkeys(map(parent, equations + unknowns)))
    language = _Symbolic(ring, unknowns) if is_symbolic(ring) else _Polynomial(ring, unknowns)
    count = len(unknowns)
    entries = dict[Position, Formula]()
    for i, equation in enumerate(equations):
        form = language.form(ring(equation))
        if form is None:
            raise ValueError(
                f"equation {i + 1} is not linear in the unknowns: {equation!s:.80}. For polynomial "
                "equations, use rational_univariate_representation"
            )
        # The constant terms make the last column.
        entries |= {(i, count if j == _CONSTANT else j): c for j, c in form.items()}
    system = reducible(job, (len(equations), count + 1), entries, language.coefficients)
    if count in system.pivots:
        raise ValueError("the equations have no solution")
    forms: list[LinearForm] = [{} for _ in system.pivots]
    for (i, j), entry in system.echelon_rows(system.pivots).items():
        forms[i][j if j < count else _CONSTANT] = -entry
    results = system.results
    if results.is_plain:
        values = list(map(language.value, forms))
    elif any(j != _CONSTANT for form in forms for j in form):
        raise ValueError("series and form need a solution with no free unknown")
    else:
        zero = results.fractions.zero() if results.are_scalars else results.constant(0)
        values = [form.get(_CONSTANT, zero) for form in forms]
    return job.finish({unknowns[pivot]: value for pivot, value in zip(system.pivots, values)})


def _may_be_variable(unknown: Unchecked) -> bool:
    return isinstance(unknown, Element) and has_variables(unknown.parent())


def _check_distinct(places: list[int], unknowns: list[Formula]) -> None:
    if len(set(places)) < len(unknowns):
        raise ValueError("an unknown is listed twice")


class _Symbolic:
    """Reads and writes linear forms as symbolic expressions."""

    def __init__(self, ring: Ring, unknowns: list[Formula]) -> None:
        self.coefficients = ring
        self._graph = Graph()
        self._unknowns = [ring(unknown) for unknown in unknowns]
        nodes = [self._graph.add(unknown) for unknown in self._unknowns]
        _check_distinct(nodes, unknowns)
        if any(self._graph.nodes[k].kind not in ("symbol", "function") for k in nodes):
            raise ValueError("an unknown must be a symbol, or a call such as u(1)")
        #: The form of each node that depends on an unknown; None if it is not linear.
        self._forms: dict[int, LinearForm | None] = {}
        for unknown, node in enumerate(nodes):
            self._forms[node] = {unknown: ring.one()}
        self._done = 0

    def form(self, equation: Formula) -> LinearForm | None:
        """Return an equation as a linear form; None if it is not linear."""
        equation = as_difference(equation)
        form = self._walk(equation)
        # What is not linear may still cancel, but a large power is not worth the look.
        if form is None and expanded_terms(equation) <= _MOST_EXPANDED:
            return self._walk(equation.expand())
        return form

    def _walk(self, expression: Formula) -> LinearForm | None:
        root = self._graph.add(expression)
        nodes = self._graph.nodes
        for number in range(self._done, len(nodes)):
            if number not in self._forms and any(k in self._forms for k in nodes[number].operands):
                self._forms[number] = self._combined(nodes[number])
        self._done = len(nodes)
        if root in self._forms:
            return self._forms[root]
        return {} if expression.is_trivial_zero() else {_CONSTANT: expression}

    def _combined(self, node: Node) -> LinearForm | None:
        forms = [self._forms[k] for k in node.operands if k in self._forms]
        rest = [self._graph.nodes[k].expression for k in node.operands if k not in self._forms]
        if node.kind == "product" and len(forms) == 1 and forms[0] is not None:
            return {j: c.mul(*rest) for j, c in forms[0].items()}
        parts = defaultdict(list, {_CONSTANT: rest} if rest else {})
        for form in forms:
            if node.kind != "sum" or form is None:
                return None
            for j, c in form.items():
                parts[j].append(c)
        return {j: first.add(*others) for j, (first, *others) in parts.items()}

    def value(self, form: LinearForm) -> Formula:
        terms = (c if j == _CONSTANT else c * self._unknowns[j] for j, c in form.items())
        return self.coefficients.zero().add(*terms)


class _Polynomial:
    """Reads and writes linear forms as elements of a tower of rings."""

    def __init__(self, ring: Ring, unknowns: list[Formula]) -> None:
        self._tower = Tower(ring)
        self._split = Split(self._tower, places_of(self._tower, unknowns, "an unknown"))
        _check_distinct(self._split.own, unknowns)
        self.coefficients = self._split.inner.ring

    def form(self, equation: Formula) -> LinearForm | None:
        parts = self._split.coefficients(equation)
        if parts is None:
            return None
        terms, _ = parts
        if any(sum(key) > 1 for key in terms):
            return None
        return {key.index(1) if any(key) else _CONSTANT: c for key, c in terms.items()}

    def value(self, form: LinearForm) -> Formula:
        flat = self._tower.flat.polynomials
        terms = []
        for j, c in form.items():
            top, bottom = map(self._split.embedded, sides_of(c))
            if j != _CONSTANT:
                top *= flat.gen(self._split.own[j])
            terms.append((top, bottom))
        backend = best_backend(self._tower.flat)
        if len(terms) > 1 and backend.has_gcd:
            ratios = [Ratio(backend, *backend.take(*term)) for term in terms]
            terms = [in_pairs(operator.add, ratios).sides()]
        fractions = starmap(self._tower.fraction, terms or [(flat.zero(), flat.one())])
        return in_pairs(operator.add, list(fractions))
