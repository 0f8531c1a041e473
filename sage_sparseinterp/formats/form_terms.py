"""Results for FORM, which holds a whole ``rat(a, b)`` in one term, and limits a term's size.

A short fraction stands in ``rat``. A long numerator stands before it, where FORM multiplies it out
into as many terms as it likes. So does all that ``PolyRatFun`` would not take.
"""

import re
from contextlib import suppress
from math import prod

from sage.structure.element import Expression, parent

from ..algebra.forms.finishing import FACTORED, Finisher
from ..algebra.forms.terms import Multiplicands, terms_of
from ..algebra.rings import power_terms
from ..algebra.towers import Tower
from ..aliases import Formula
from ..boxes.expressions import Graph, Node, exponent_of
from .scalars import Printer, joined

#: The highest power that FORM holds on a machine of 64 bits.
MOST_POWER = 500_000_000
# A term has room for 40,000 words by default. A character of text takes about one.
_MOST_WORDS = 30_000
# Up to so many words, a fraction stays whole and leaves room for sums under ``PolyRatFun``.
_SHORT_WORDS = 4000
# Each term of a polynomial takes so many words besides those of its text.
_TERM_WORDS = 4
# Each term of a long numerator carries the denominator, so one above this size is factored.
_CARRIED_WORDS = 200

_SYMBOL_IN_BRACKETS = re.compile(r"\[[^][]*\]")
# A scalar product, a function, a root, or an inner division.
_NO_POLYNOMIAL = re.compile(r"[^\W\d]\w*\.\w|\w\(|\^\((?!-\d+\))|\)\^\(|/[^\d]")

_Texts = list[tuple[str, int]]


def for_form(scalar: Formula, printer: Printer) -> str:
    """Return one result as a sum of terms that FORM takes with its default settings."""
    terms = []
    for above, below in terms_of(scalar):
        if len(above) == 1 and isinstance(above[0][0], Expression) and not below:
            terms += _symbolic_terms(above[0][0] ** above[0][1])
        else:
            terms.append((above, below))
    text = joined(_term(above, below, printer) for above, below in terms)
    for digits in re.findall(r"\^\(?-?([0-9]{9,})", text):
        if int(digits[:20]) > MOST_POWER:
            raise ValueError(f"FORM holds no power above {MOST_POWER:,}: use another format")
    return text


def _symbolic_terms(expression: Formula) -> list[tuple[Multiplicands, Multiplicands]]:
    """Return the factors above and below in each term of a sum, or in a polynomial as a whole."""
    graph = Graph()
    root = graph.nodes[graph.add(expression)]

    def parts(node: Node, kind: str) -> list[Node]:
        if node.kind == kind:
            return [graph.nodes[k] for k in node.operands]
        return [node]

    terms = []
    for summand in parts(root, "sum"):
        above: Multiplicands = []
        below: Multiplicands = []
        for factor in parts(summand, "product"):
            power = exponent_of(graph, factor)
            if power is None or power.denominator() > 1:
                above.append((factor.expression, 1))
            else:
                side = above if power > 0 else below
                side.append((graph.nodes[factor.operands[0]].expression, int(abs(power))))
        terms.append((above, below))
    if any(below for _, below in terms):
        return terms
    return [([(expression, 1)], [])]


def _term(above: Multiplicands, below: Multiplicands, printer: Printer) -> str:
    top = [(printer.infix(factor), power) for factor, power in above]
    bottom = [(printer.infix(factor), power) for factor, power in below]
    is_short = _words(top) + _words(bottom) <= _SHORT_WORDS
    if not is_short and _words(bottom) > _CARRIED_WORDS:
        factors = [(part, k * power) for factor, power in below for part, k in _factors(factor)]
        bottom = [(printer.infix(factor), power) for factor, power in factors]
    inside = [factor for factor in top if is_short and _is_polynomial(factor[0])]
    parts = [printer.power(*factor) for factor in top if factor not in inside]
    poles = [factor for factor in bottom if _is_polynomial(factor[0])]
    if is_short:
        parts.append(f"rat({printer.product(inside)}, {printer.product(poles)})")
    else:
        parts += [_power_of(f"rat(1, {text})", power) for text, power in poles or [("1", 1)]]
        if sum(_words([(text, 1)]) * power for text, power in bottom) > _MOST_WORDS:
            raise ValueError(
                "a denominator is too long for one term of FORM, even in factors: write its "
                "numerator() and denominator() as two results"
            )
    others = [factor for factor in bottom if factor not in poles]
    return "/".join(["*".join(parts), *(_power_of(f"({text})", k) for text, k in others)])


def _power_of(text: str, power: int) -> str:
    return text if power == 1 else f"{text}^{power}"


def _is_polynomial(text: str) -> bool:
    return not _NO_POLYNOMIAL.search(_SYMBOL_IN_BRACKETS.sub("x", text))


def _words(factors: _Texts) -> float:
    """Return about how many words a product takes once it is multiplied out."""
    counts = [text.count(" + ") + text.count(" - ") + 1 for text, _ in factors]
    terms = prod(power_terms(count, power) for count, (_, power) in zip(counts, factors))
    length = sum(len(text) / count * power**0.5 for count, (text, power) in zip(counts, factors))
    return terms * (length + _TERM_WORDS)


def _factors(polynomial: Formula) -> Multiplicands:
    """Return the factors of a polynomial, or else the polynomial itself."""
    with suppress(TypeError, ValueError):
        tower = Tower(parent(polynomial))
        if tower.is_plain and tower.base is tower.field:
            product = Finisher(tower.flat, FACTORED).of_sides(*tower.down(polynomial))
            return terms_of(product)[0][0]
    return [(polynomial, 1)]
