"""Results as a function in C, which compiles quickly whatever their size.

Each power, polynomial and function is worked out once, into a slot of one array. All but the
functions are sums of terms: a constant times some slots, over some others. A few such sums are
written as statements. Many become tables that one loop reads, since a compiler's time grows faster
than the length of a function.
"""

import re
from collections.abc import Hashable, Iterator
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from sage.rings.fraction_field import FractionField_generic
from sage.rings.rational_field import QQ
from sage.rings.real_mpfr import RealField
from sage.structure.element import Expression, parent

from ..algebra.forms.terms import terms_of
from ..algebra.rings import POLYNOMIAL_RINGS, exponent_tuple
from ..algebra.variables import Variable, Variables, levels_of
from ..aliases import Formula, Polynomial, Scalar
from ..boxes.expressions import Graph, Node, exponent_of
from .documents import Source
from .functions import sage_function

# Up to so many terms, gcc -O2 takes under a second for statements. Empirical.
_MOST_STATEMENT_TERMS = 300
# More slots than these might not fit on a thread's stack.
_MOST_STACK_SLOTS = 2**15
# Three doubles hold more than the 113 bits of quadruple precision.
_DOUBLES = 3
_BITS = 200
_ENTRIES_A_LINE = 16

_HEAD = """#include <math.h>

#ifndef FORMULA_REAL
#define FORMULA_REAL double
#endif
/* A sum of doubles has the digits for any type. */
#define FORMULA_SUM(a, b, c) ((FORMULA_REAL)(a) + (b) + (c))
"""
_LOOP = """
/* For each sum the table has its slot and its number of terms. For each term it has its constant,
   its number of factors, and their slots; ~k stands for a division by slot k. */
static void formula_sums(FORMULA_REAL *w, const int *at, const int *end)
{
    while (at < end) {
        int slot = *at++;
        int terms = *at++;
        FORMULA_REAL sum = 0;
        while (terms--) {
            FORMULA_REAL term = formula_constants[*at++];
            int factors = *at++;
            for (; factors--; at++)
                term = *at < 0 ? term / w[~*at] : term * w[*at];
            sum += term;
        }
        w[slot] = sum;
    }
}
"""


class _Term(NamedTuple):
    constant: Fraction
    above: tuple[int, ...] = ()
    below: tuple[int, ...] = ()


#: What fills a slot: a sum, or a call in C.
_Step = tuple[_Term, ...] | str
_ONE = Fraction(1)


class _Slots:
    """The steps that work out some results. The first slots hold the variables."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        self.inputs = [variable for variable in variables.all if not variable.is_generator]
        self._places = {variable: place for place, variable in enumerate(self.inputs)}
        #: The slot of each step, in the order of their work.
        self.steps: dict[_Step, int] = {}
        self._known: dict[Hashable, int] = {}

    def _slot(self, step: _Step) -> int:
        if isinstance(step, tuple) and len(step) == 1:
            constant, above, below = step[0]
            if constant == 1 and len(above) == 1 and not below:
                return above[0]
        return self.steps.setdefault(step, len(self.inputs) + len(self.steps))

    def _power(self, base: int, exponent: int) -> int:
        if (base, exponent) not in self._known:
            slot = base
            for digit in f"{exponent:b}"[1:]:
                factors = (slot, slot, base) if digit == "1" else (slot, slot)
                slot = self._slot((_Term(_ONE, factors),))
            self._known[base, exponent] = slot
        return self._known[base, exponent]

    def _term(self, constant: Fraction, powers: list[tuple[int, int]]) -> _Term:
        above = tuple(self._power(slot, k) for slot, k in powers if k > 0)
        below = tuple(self._power(slot, -k) for slot, k in powers if k < 0)
        return _Term(constant, above, below)

    def result(self, scalar: Formula) -> int:
        terms = []
        for above, below in terms_of(scalar):
            powers = [(self._element(factor), int(k)) for factor, k in above]
            powers += [(self._element(factor), -int(k)) for factor, k in below]
            terms.append(self._term(_ONE, powers))
        return self._slot(tuple(terms))

    def _element(self, element: Formula) -> int:
        if isinstance(element, Expression):
            return self._symbolic(element)
        if isinstance(parent(element), FractionField_generic):
            return self.result(element)
        if isinstance(parent(element), POLYNOMIAL_RINGS):
            return self._polynomial(element)
        return self._slot((_Term(_real(element)),))

    def _polynomial(self, polynomial: Polynomial) -> int:
        ring = polynomial.parent()
        places = [self._places[variable] for variable in self._variables.of(ring)]
        inner = self._variables.up_to(ring.base_ring())
        has_numbers = all(variable.is_generator for variable in inner)
        terms = []
        for key, coefficient in polynomial.dict().items():
            powers = [(place, int(k)) for place, k in zip(places, exponent_tuple(key))]
            if has_numbers:
                terms.append(self._term(_real(coefficient), powers))
            else:
                terms.append(self._term(_ONE, [(self._element(coefficient), 1), *powers]))
        return self._slot(tuple(terms))

    def _symbolic(self, expression: Formula) -> int:
        graph = Graph()
        root = graph.add(expression)
        varies: list[bool] = []
        for node in graph.nodes:
            varies.append(node.kind == "symbol" or any(varies[k] for k in node.operands))
        slots: dict[int, int] = {}
        for number in graph.reached([root], varies.__getitem__):
            node = graph.nodes[number]
            if varies[number]:
                operands = [slots[k] for k in node.operands]
                slots[number] = self._node(node, operands, exponent_of(graph, node))
            else:
                slots[number] = self._slot((_Term(_real(node.expression)),))
        return slots[root]

    def _node(self, node: Node, operands: list[int], exponent: Scalar | None) -> int:
        if node.kind == "symbol":
            return self._places[Variable(str(node.expression))]
        if node.kind == "sum":
            return self._slot(tuple(_Term(_ONE, (slot,)) for slot in operands))
        if node.kind == "product":
            return self._slot((_Term(_ONE, tuple(operands)),))
        texts = [f"w[{slot}]" for slot in operands]
        if exponent is not None and exponent.denominator() <= 2:
            base = operands[0] if exponent.denominator() == 1 else self._slot(f"sqrt({texts[0]})")
            return self._slot((self._term(_ONE, [(base, int(exponent.numerator()))]),))
        if node.kind == "power":
            return self._slot(f"pow({', '.join(texts)})")
        function = sage_function(node.name, len(operands))
        if not (function and function.c):
            raise ValueError(
                f"C has nothing for {node.expression!s:.60}: put a symbol in its place"
            )
        return self._slot(function.c.format(*texts))


def _real(number: Scalar) -> Fraction:
    """Return a real number as a fraction, which is exact or has ``_BITS`` bits."""
    ring = parent(number)
    try:
        if isinstance(number, str) or (levels_of(ring) and ring.characteristic()):
            raise TypeError
        value = number if ring is QQ else _rounded(number)
    except (TypeError, ValueError):
        raise ValueError(f"C needs rational or real coefficients, not {number!s:.60}") from None
    return Fraction(int(value.numerator()), int(value.denominator()))


def _rounded(number: Scalar) -> Scalar:
    ring = parent(number)
    is_abstract = hasattr(ring, "gen_embedding") and ring.gen_embedding() is None
    if is_abstract:  # Nothing says which root its generator is.
        return QQ(number)
    return RealField(_BITS)(number).exact_rational()


def _literal(number: Fraction) -> str:
    doubles = []
    rest = number
    try:
        for _ in range(_DOUBLES):
            doubles.append(float(rest))
            rest -= Fraction(doubles[-1])
    except OverflowError:
        doubles = [0.0]
    if number and not doubles[0]:
        raise ValueError("a coefficient is beyond the range of a double, so C cannot hold it")
    if not doubles[1]:
        return repr(doubles[0])
    return f"FORMULA_SUM({', '.join(map(repr, doubles))})"


def c_lines(
    scalars: list[Formula], variables: Variables, labels: list[str], source: Source
) -> Iterator[str]:
    """Return the lines of the function. ``labels`` says what each scalar is."""
    slots = _Slots(variables)
    outputs = list(map(slots.result, scalars))
    names = [source.spellings.get(v.name, v.name) + "'" * int(str(v.owner)) for v in slots.inputs]
    legend = [f"x[{place}]: {name}" for place, name in enumerate(names)]
    legend += [f"values[{place}]: {label}" for place, label in enumerate(labels)]
    lines = ["/*", *(f"   {_harmless(line)}" for line in legend), "*/", _HEAD]
    terms = sum(len(step) for step in slots.steps if isinstance(step, tuple))
    if terms + len(outputs) <= _MOST_STATEMENT_TERMS:
        body = [f"w[{slot}] = {_statement(step)};" for step, slot in slots.steps.items()]
        body += [f"values[{place}] = w[{slot}];" for place, slot in enumerate(outputs)]
    else:
        tables, body = _tables(slots.steps, outputs)
        lines += tables
    count = len(names) + len(slots.steps)
    declaration = f"FORMULA_REAL w[{max(count, 1)}];"
    if count > _MOST_STACK_SLOTS:
        declaration = f"static {declaration} /* Too large for a stack: call from one thread. */"
    start = [declaration, f"for (int k = 0; k < {len(names)}; k++)", "    w[k] = x[k];"]
    lines += ["void formula(const FORMULA_REAL *x, FORMULA_REAL *values)", "{"]
    return iter([*lines, *(f"    {line}" for line in start + body), "}"])


def _harmless(text: str) -> str:
    """Return a user's text without what would end a comment, or join two lines."""
    return re.sub(r"\*(?=/)|/(?=\*)|\?(?=\?)", r"\g<0> ", re.sub(r"\s|\x00|\\$", " ", text))


def _statement(step: _Step) -> str:
    if isinstance(step, str):
        return step
    text = ""
    for constant, above, below in step:
        factors = [f"w[{slot}]" for slot in above]
        if abs(constant) != 1 or not factors:
            factors.insert(0, _literal(abs(constant)))
        text += " - " if constant < 0 else " + "
        text += " / ".join([" * ".join(factors), *(f"w[{slot}]" for slot in below)])
    return text.removeprefix(" +").strip() or "0"


def _tables(steps: dict[_Step, int], outputs: list[int]) -> tuple[list[str], list[str]]:
    """Return the definitions before the function, and the statements that run them."""
    constants: dict[Fraction, int] = {_ONE: 0}
    code: list[int] = []
    body = []
    for is_call, run in groupby(steps, lambda step: isinstance(step, str)):
        start = len(code)
        for step in run:
            if isinstance(step, str):
                body.append(f"w[{steps[step]}] = {step};")
                continue
            code += [steps[step], len(step)]
            for constant, above, below in step:
                code += [constants.setdefault(constant, len(constants)), len(above) + len(below)]
                code += [*above, *(~slot for slot in below)]
        if not is_call:
            body.append(f"formula_sums(w, formula_code + {start}, formula_code + {len(code)});")
    body += [f"for (int k = 0; k < {len(outputs)}; k++)", "    values[k] = w[formula_outputs[k]];"]
    tables = [
        *_table("FORMULA_REAL formula_constants", list(map(_literal, constants))),
        *_table("int formula_code", list(map(str, code or [0]))),
        *_table("int formula_outputs", list(map(str, outputs))),
    ]
    return [*tables, _LOOP], body


def _table(declaration: str, entries: list[str]) -> Iterator[str]:
    yield f"static const {declaration}[] = {{"
    for start in range(0, len(entries), _ENTRIES_A_LINE):
        yield f"    {', '.join(entries[start : start + _ENTRIES_A_LINE])},"
    yield "};"
