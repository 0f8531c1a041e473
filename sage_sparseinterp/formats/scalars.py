"""One result as infix text, in the form that it has."""

import operator
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cache, lru_cache, partial

from sage.rings import abc
from sage.rings.fraction_field import FractionField_generic
from sage.rings.integer_ring import ZZ
from sage.rings.polynomial.multi_polynomial_libsingular import MPolynomialRing_libsingular
from sage.rings.rational_field import QQ
from sage.structure.element import Expression, parent

from ..algebra.constants import IMAGINARY_UNIT, Radical, radicals_of
from ..algebra.forms.terms import Multiplicands, terms_of
from ..algebra.rings import POLYNOMIAL_RINGS, exponent_tuple
from ..algebra.variables import Variable, Variables, is_gaussian, is_symbolic, levels_of
from ..aliases import Formula, Polynomial, Ring, Scalar
from ..boxes.expressions import Graph, Node, exponent_of
from .documents import Source
from .functions import sage_function
from .names import Naming
from .syntaxes import SYNTAXES

_WORD = re.compile(r"([0-9]+\.[0-9]*(?:e[-+]?[0-9]+)?|[0-9]+e[-+]?[0-9]+)|([^\W\d]\w*)")
# The texts of so many monomials are kept, which takes some 20 MB.
_KEPT_MONOMIALS = 2**16
_CONSTANTS = {
    "pi": {"mathematica": "Pi", "maple": "Pi", "form": "pi_"},
    "euler_gamma": {"mathematica": "EulerGamma", "maple": "gamma"},
    "catalan": {"mathematica": "Catalan", "maple": "Catalan"},
}


def joined(terms: Iterable[str]) -> str:
    """Return the sum of these texts. Maple takes no two signs in a row."""
    signed = (f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in terms)
    text = "".join(signed)
    if text.startswith(" - "):
        return "-" + text.removeprefix(" - ")
    return text.removeprefix(" + ") or "0"


class Printer:
    """Writes results for a program that reads infix text."""

    def __init__(self, format: str, source: Source, variables: Variables, naming: Naming) -> None:
        self._format = format
        self._syntax = SYNTAXES[format]
        self._unit = source.unit or self._syntax.unit
        self._variables = variables
        self._naming = naming
        #: The text for each variable. Where a generator has a variable's name, it gives way.
        self.names: dict[Variable, str] = dict.fromkeys(variables.all, "")
        for variable in sorted(variables.all, key=lambda variable: variable.is_generator):
            spelling = source.spellings.get(variable.name, variable.name)
            is_first = variable.owner == 0
            self.names[variable] = naming(spelling, None if is_first else variable)
        self._atoms = set(self.names.values())
        self._words_of = cache(self._find_words)
        self._monomials: dict[Ring, Callable[[tuple[int, ...]], str]] = {}
        #: The functions that have been written, and that the program may not know.
        self.functions: dict[str, None] = {}
        #: Whether a function or a constant has been written, which a reader takes for a variable.
        self.has_other_names = False

    def __call__(self, scalar: Formula) -> str:
        return joined(self._term(above, below) for above, below in terms_of(scalar))

    def _term(self, above: Multiplicands, below: Multiplicands) -> str:
        top = self._product(above)
        if not below:
            return top
        if [power for _, power in above] == [1] and re.search(r"[-+/]", top):
            top = f"({top})"
        bottom = "*".join(self.power(self.infix(f), k) for f, k in below)
        return f"{top}/{bottom}" if len(below) == 1 else f"{top}/({bottom})"

    def _product(self, factors: Multiplicands) -> str:
        return self.product([(self.infix(factor), power) for factor, power in factors])

    def product(self, factors: list[tuple[str, int]]) -> str:
        if [power for _, power in factors] == [1]:
            return factors[0][0]
        return "*".join(self.power(text, power) for text, power in factors) or "1"

    def power(self, base: str, exponent: object) -> str:
        if base not in self._atoms and not base.isdigit():
            base = f"({base})"
        if exponent == 1:
            return base
        if str(exponent).isdigit():
            return f"{base}^{exponent}"
        return f"{base}^({exponent})"

    def infix(self, element: Formula) -> str:
        """Return a polynomial, a number or a symbolic expression."""
        if isinstance(element, Expression):
            return self._symbolic(element)
        ring = parent(element)
        # Singular takes four times as long, and never frees its text.
        if isinstance(ring, MPolynomialRing_libsingular) and ring.base_ring() is QQ:
            return self._over_rationals(element)
        words = self._words_of(ring)
        if words is not None:
            return self._as_sage_prints(element, words)
        if isinstance(ring, FractionField_generic):
            return self(element)
        if isinstance(ring, POLYNOMIAL_RINGS):
            return self._term_by_term(element)
        return self._algebraic(element)

    def _find_words(self, ring: Ring) -> dict[str, str] | None:
        """Return the text for each word that Sage prints; None if the words do not tell enough."""
        levels = levels_of(ring)
        if any(map(_is_written_by_value, levels)):
            return None
        words = [(v.name, self.names[v]) for v in self._variables.up_to(ring)]
        words += [(level.variable_name(), self._unit) for level in levels if is_gaussian(level)]
        if not levels or not levels[0].is_exact():
            words += [("I", self._unit), ("j", self._unit)]
        if len(dict(words)) == len(words) or not isinstance(levels[-1], POLYNOMIAL_RINGS):
            return dict(words)
        return None

    def _as_sage_prints(self, element: Formula, words: Mapping[str, str]) -> str:
        text = str(element)
        if re.search(r"[^-+*/^().\w ]", text) or not hasattr(element, "__neg__"):
            raise ValueError(f"{text!r:.60} cannot be written: it is no formula with plain numbers")
        if "^-" in text:
            text = re.sub(r"\^(-[0-9]+)", r"^(\1)", text)
        is_unchanged = all(word == name for word, name in words.items())
        if is_unchanged and words and "I" not in words:
            return text
        return _WORD.sub(lambda match: self._word(match, words), text)

    def _word(self, match: re.Match[str], words: Mapping[str, str]) -> str:
        decimal, name = match.groups()
        if name in words:
            return words[name]
        if name:
            raise ValueError(f"{self._syntax.title} has no number {name}")
        if self._format == "form":
            return f"({Fraction(decimal)})"
        return decimal.replace("e", self._syntax.exponent).replace("+", "")

    def _over_rationals(self, polynomial: Polynomial) -> str:
        ring = polynomial.parent()
        if ring not in self._monomials:
            names = [self.names[variable] for variable in self._variables.of(ring)]
            self._monomials[ring] = lru_cache(_KEPT_MONOMIALS)(partial(_starred, names))
        monomials = map(self._monomials[ring], polynomial.exponents(as_ETuples=False))
        terms = map(operator.add, map(str, polynomial.coefficients()), monomials)
        text = f" {' + '.join(terms)}".replace("+ -", "- ")
        without_ones = text.replace(" 1*", " ").replace(" -1*", " -")
        return without_ones.lstrip() or "0"

    def _term_by_term(self, polynomial: Polynomial) -> str:
        names = [self.names[variable] for variable in self._variables.of(polynomial.parent())]
        terms = {exponent_tuple(key): c for key, c in polynomial.dict().items()}
        texts = []
        for powers in sorted(terms, key=lambda powers: (sum(powers), powers), reverse=True):
            monomial = [self.power(name, k) for name, k in zip(names, powers) if k]
            texts.append(_times(self.infix(terms[powers]), monomial))
        return joined(texts)

    def _algebraic(self, number: Scalar) -> str:
        roots = radicals_of(parent(number))
        if roots:
            terms = roots.combination(number)
            return joined(_times(str(c), self._radicals(product)) for c, product in terms)
        parts = [(number.real(), []), (number.imag(), [self._unit])]
        if not all(part in QQ for part, _ in parts):
            raise ValueError(f"{number} cannot be written exactly: use a number field")
        return joined(_times(str(QQ(part)), unit) for part, unit in parts if part)

    def _radicals(self, product: tuple[Radical, ...]) -> list[str]:
        texts = []
        for radical, power in Counter(product).items():
            # In plain text the letter I would be read back as a variable.
            if radical == IMAGINARY_UNIT and self._format != "plain":
                texts.append(self._unit)
            else:
                texts.append(self.power(str(radical.base), QQ((power, radical.order))))
        return texts

    def _symbolic(self, expression: Formula) -> str:
        graph = Graph()
        root = graph.add(expression)
        texts: list[str] = []
        for node in graph.nodes:
            operands = [texts[k] for k in node.operands]
            exponent = exponent_of(graph, node)
            if node.kind == "symbol":
                texts.append(self.names[Variable(str(node.expression))])
            elif node.kind == "number":
                texts.append(self._number(node.expression.pyobject()))
            elif node.kind == "sum":
                texts.append(joined(operands))
            elif node.kind == "product":
                texts.append("*".join(self.power(text, 1) for text in operands))
            elif node.kind == "power":
                is_integer = exponent is not None and exponent in ZZ
                texts.append(self.power(operands[0], exponent if is_integer else operands[1]))
            elif node.kind == "function":
                texts.append(self._function(node, operands))
            else:
                texts.append(self._constant(node))
            self.has_other_names |= node.kind in ("function", "constant")
        return texts[root]

    def _number(self, number: Scalar) -> str:
        ring = parent(number)
        if levels_of(ring) and Variables([]).up_to(ring):
            raise ValueError(f"{number!s:.60} of {ring!s:.60} cannot be written as a number")
        return self.infix(number)

    @property
    def _notation(self) -> str:
        """The program whose names of functions and constants are written."""
        return "mathematica" if self._format == "plain" else self._format

    def _constant(self, node: Node) -> str:
        text = _CONSTANTS.get(str(node.expression), {}).get(self._notation)
        if text is None:
            raise self._refusal(node)
        if self._format == "plain" and text in self._naming.given:
            raise ValueError(f"a variable is called {text}, as the constant is: rename it")
        return text

    def _function(self, node: Node, operands: list[str]) -> str:
        function = node.expression.operator()
        arguments = ", ".join(operands)
        if hasattr(function, "parameter_set"):
            return self._derivative(function, operands)
        known = sage_function(node.name, len(operands))
        if known and self._format != "form":
            return getattr(known, self._notation).format(*operands)
        # Only the user's own functions have no meaning that could be lost.
        if not hasattr(function, "name") or (node.name and self._format != "form"):
            raise self._refusal(node)
        head = self._head(function.name(), function.name())
        return f"{head}[{arguments}]" if self._notation == "mathematica" else f"{head}({arguments})"

    def _head(self, spelling: str, function: object) -> str:
        is_known = sage_function(spelling.lower(), 1) and self._format != "form"
        name = self._naming(f"{spelling}0" if is_known else spelling, ("function", function))
        self.functions[name] = None
        return name

    def _derivative(self, operator: Formula, operands: list[str]) -> str:
        spelling = operator.function().name()
        places = operator.parameter_set()
        orders = [str(places.count(place)) for place in range(len(operands))]
        arguments = ", ".join(operands)
        if self._format == "form":
            derivative = f"D{'x'.join(orders)}{spelling}"
            return f"{self._head(derivative, (spelling, *orders))}({arguments})"
        known = sage_function(spelling, len(operands))
        if known:
            raise ValueError(f"the derivative of {spelling} cannot be written: work it out first")
        head = self._head(spelling, spelling)
        if self._format == "maple":
            return f"D[{', '.join(str(place + 1) for place in places)}]({head})({arguments})"
        return f"Derivative[{', '.join(orders)}][{head}][{arguments}]"

    def _refusal(self, node: Node) -> ValueError:
        return ValueError(
            f"{node.expression!s:.60} cannot be written for {self._syntax.title}: put a symbol in "
            "its place"
        )


def _is_written_by_value(level: Ring) -> bool:
    is_algebraic = isinstance(level, abc.AlgebraicField_common) or radicals_of(level) is not None
    return is_algebraic or is_symbolic(level)


def _starred(names: list[str], powers: tuple[int, ...]) -> str:
    """Return a monomial with a star before each of its factors."""
    return "".join(f"*{x}" if k == 1 else f"*{x}^{k}" for x, k in zip(names, powers) if k)


def _times(coefficient: str, factors: list[str]) -> str:
    """Return the text of a coefficient times factors."""
    if not factors:
        return coefficient
    product = "*".join(factors)
    if coefficient in ("1", "-1"):
        return coefficient.removesuffix("1") + product
    if " " in coefficient:
        return f"({coefficient})*{product}"
    return f"{coefficient}*{product}"
