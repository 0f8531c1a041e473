"""The class of results in partial fractions."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from math import prod
from typing import Any

from sage.misc.latex import latex
from sage.structure.factorization import Factorization

from ...aliases import Formula, Polynomial, Ring, Scalar
from ..backends import Ratio, best_backend
from ..rings import in_pairs
from ..towers import Tower

Term = tuple[Polynomial, Factorization]


def _of_the_value(operation: Callable[[Any, Any], Formula]) -> Callable[[Any, Any], Formula]:
    """Return a method that does arithmetic on the sum as one fraction."""

    def method(self: PartialFractions, other: Any) -> Formula:
        operand = other.value() if isinstance(other, PartialFractions) else other
        return operation(self.value(), operand)

    return method


class PartialFractions(Sequence[Term]):
    r"""
    A sum of fractions: a sequence of pairs, a polynomial and the ``Factorization`` that divides it.

    Its poles are those of the whole and no others, and at most as many meet in one term as there
    are variables. Equal fractions in one ring give equal sequences.

    EXAMPLES::

        sage: from sage_sparseinterp import together
        sage: f = together("1/(x^2*y - x*y^2) + x", form="partial_fractions"); f
        x + 1/((x - y)*y^2) + (-1)/(x*y^2)
        sage: f[1]
        (1, (x - y) * y^2)
        sage: f(3, 1), f.value()
        (19/6, (x^3*y - x^2*y^2 + 1)/(x^2*y - x*y^2))
    """

    def __init__(self, ring: Ring, terms: Iterable[Term]) -> None:
        self._ring = ring
        self._terms = list(terms)

    def __getitem__(self, index: Any) -> Any:
        return self._terms[index]

    def __len__(self) -> int:
        return len(self._terms)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, PartialFractions):
            return self._terms == other._terms
        return bool(self.value() == other)

    def __neg__(self) -> PartialFractions:
        return PartialFractions(self._ring, ((-top, bottom) for top, bottom in self))

    def parent(self) -> Ring:
        """Return the ring of the polynomials."""
        return self._ring

    def value(self) -> Formula:
        """Return the sum as one cancelled fraction."""
        tower = Tower(self._ring)
        backend = best_backend(tower.flat) if tower.field.is_exact() else None
        if not (self and backend and backend.has_gcd):
            return sum((top / bottom.value() for top, bottom in self), self._ring.zero())
        terms = []
        for top, below in self:
            term = Ratio.of(backend, *tower.down(top))
            for factor, power in below:
                term *= Ratio.of(backend, *tower.down(factor)) ** -power
            terms.append(term)
        return tower.fraction(*in_pairs(operator.add, terms).sides())

    def __call__(self, *point: Scalar, **values: Scalar) -> Scalar:
        """Return the value at a point, term by term. Values may be given by name."""
        if values:
            return self.value()(*point, **values)
        return sum(top(*point) / prod(f(*point) ** k for f, k in below) for top, below in self)

    def subs(self, *substitutions: Any, **values: Scalar) -> Formula:
        """Return what ``subs`` gives for the sum as one fraction."""
        return self.value().subs(*substitutions, **values)

    __add__ = _of_the_value(operator.add)
    __sub__ = _of_the_value(operator.sub)
    __mul__ = _of_the_value(operator.mul)
    __truediv__ = _of_the_value(operator.truediv)
    __pow__ = _of_the_value(operator.pow)
    __radd__ = __add__
    __rmul__ = __mul__
    __rsub__ = _of_the_value(lambda value, other: other - value)
    __rtruediv__ = _of_the_value(lambda value, other: other / value)

    def _symbolic_(self, ring: Ring) -> Formula:
        """Return the sum in Sage's symbolic ring, term by term."""
        terms = (ring(top).mul(*(ring(f) ** -k for f, k in below)) for top, below in self)
        return ring.zero().add(*terms)

    def _parts(
        self, text: Callable[[Formula], str], raised: str, brackets: str
    ) -> Iterator[tuple[str, list[str]]]:
        """Yield the text of each numerator, and the texts of the factors below it."""
        for top, below in self:
            factors = []
            for factor, power in below:
                base = text(factor)
                if not str(factor).isidentifier():
                    base = brackets.format(base)
                factors.append(raised.format(base, power) if power > 1 else base)
            yield text(top), factors

    def __repr__(self) -> str:
        terms = []
        for top, factors in self._parts(str, "{}^{}", "({})"):
            if not factors:
                terms.append(top)
                continue
            above = top if top.isalnum() else f"({top})"
            below = factors[0] if len(factors) == 1 else f"({'*'.join(factors)})"
            terms.append(f"{above}/{below}")
        return " + ".join(terms) or "0"

    def _latex_(self) -> str:
        parts = self._parts(lambda f: str(latex(f)), "{}^{{{}}}", r"\left({}\right)")
        terms = [rf"\frac{{{top}}}{{{' '.join(below)}}}" if below else top for top, below in parts]
        return " + ".join(terms) or "0"

    def _repr_latex_(self) -> str:
        """Return what Jupyter shows."""
        return f"${self._latex_()}$"
