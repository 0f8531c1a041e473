"""The field of black boxes, and the way from its elements to formulas."""

from __future__ import annotations

from collections.abc import Sequence

from sage.categories.pushout import pushout
from sage.misc.latex import latex
from sage.rings.finite_rings.finite_field_base import FiniteField
from sage.rings.number_field.number_field_base import NumberField
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.structure.category_object import normalize_names
from sage.structure.factorization import Factorization
from sage.structure.parent import Parent
from sage.structure.unique_representation import UniqueRepresentation

from ..algebra.forms.finishing import FACTORED, Finisher
from ..algebra.towers import Tower
from ..algebra.variables import is_symbolic
from ..aliases import Formula, Polynomial, Ring, Unchecked, Value
from ..boxes.field import Notice, Recorded, RecordingField
from ..boxes.formulas import with_formulas
from ..errors import InterpolationError
from ..options import AUTO
from .entries import has_variables
from .jobs import Job
from .recorded import formulas_for, with_results

# An element that needs more probes than this is not printed. Its text would take megabytes.
_PRINTED_PROBES = 100_000
_TOO_LARGE = Notice("<a fraction too large to print: exact(..., form='factored') may find it>")


class BlackBoxField(UniqueRepresentation, RecordingField):  # type: ignore[misc]
    r"""
    A field of rational functions whose arithmetic does not swell.

    It stands wherever ``base[names].fraction_field()`` does. Its elements are computed with as
    numbers, and a formula is found only for those that are looked at. See :ref:`field`.

    INPUT:

    - ``base`` -- ``ZZ``, ``QQ``, a number field or a finite field; or else a polynomial ring over
      one of these, or its fraction field
    - ``names`` -- the names of the variables, unless ``base`` has them

    EXAMPLES::

        sage: from sage_sparseinterp import BlackBoxField, exact
        sage: K.<a, b> = BlackBoxField(QQ)
        sage: M = matrix(K, 12, 12, lambda i, j: 1/(a + i + j*b))
        sage: M.rank()
        12
        sage: sum(M.inverse().list())
        12*a + 66*b + 66

    What is never looked at costs nothing::

        sage: huge = (a + b + 1)^1000000
        sage: (huge + a)^2 - huge*(huge + 2*a)
        a^2
        sage: huge.derivative(a) == 1000000*huge/(a + b + 1)
        True
    """

    @staticmethod
    def __classcall__(cls: type, base: Ring, names: Unchecked = None) -> BlackBoxField:
        return UniqueRepresentation.__classcall__(cls, _polynomial_ring(base, names))

    def _repr_(self) -> str:
        names = ", ".join(self.variable_names())
        return f"Field of black boxes in {names} over {self.base_ring()}"

    def _latex_(self) -> str:
        return latex(self.fractions)

    def _pushout_(self, other: Ring) -> Ring | None:
        """Return the field that also holds a larger field of constants, or further variables."""
        if isinstance(other, BlackBoxField):
            return BlackBoxField(pushout(self.fractions, other.fractions))
        if isinstance(other, NumberField | FiniteField):
            return BlackBoxField(pushout(self.fractions, other))
        return None

    def formulas(self, elements: Sequence[Recorded]) -> list[Formula]:
        return formulas_for(Job({}), self, elements)

    def shown(self, element: Recorded) -> Formula | Notice:
        if element._node.formula is None and not element._is_too_large:
            job = Job({"method": AUTO, "max_probes": _PRINTED_PROBES})
            try:
                formulas_for(job, self, [element])
            except InterpolationError:
                element._is_too_large = True
        return _TOO_LARGE if element._node.formula is None else element._node.formula

    def _factor_univariate_polynomial(self, polynomial: Polynomial, **_: Unchecked) -> Formula:
        return self._factors(polynomial)

    def _factor_multivariate_polynomial(self, polynomial: Polynomial, **_: Unchecked) -> Formula:
        return self._factors(polynomial)

    def _factors(self, polynomial: Polynomial) -> Factorization:
        """Return the monic irreducible factors, from those with the parameters as variables."""
        ring = polynomial.parent()
        formula = with_formulas(polynomial)
        tower = Tower(formula.parent())
        top, _ = tower.down(formula)
        one = tower.flat.polynomials.one()
        factors = []
        for factor, power in Finisher(tower.flat, FACTORED).of_sides(top, one):
            own = ring(tower.element(factor, one).dict())
            if not own.is_constant():
                factors.append((own * ~own.lc(), power))
        return Factorization(factors, unit=polynomial.lc())


def _polynomial_ring(base: Ring, names: Unchecked) -> Ring:
    """Return the ring whose fractions the arguments of ``BlackBoxField`` name."""
    if isinstance(base, RecordingField):
        base = base.fractions
    if not isinstance(base, Parent):
        raise TypeError(f"the base must be a ring, such as QQ, not {base!r:.60}")
    if has_variables(base) and not is_symbolic(base):
        ring = base.fraction_field().ring()
        if names is None or normalize_names(-1, names) == ring.variable_names():
            return ring
    if names is None:
        raise TypeError("BlackBoxField needs names for its variables, or a polynomial ring")
    if not normalize_names(-1, names):
        raise ValueError("BlackBoxField needs at least one variable")
    return PolynomialRing(base, names)


def exact(value: Value, **options: Unchecked) -> Value:
    r"""
    Return a value with Sage's own fractions for the elements of a :class:`BlackBoxField`.

    INPUT:

    - ``value`` -- an element, or any nest of lists, tuples, dictionaries, vectors, matrices,
      polynomials, fractions and series. An element of a module or an algebra gives the dictionary
      of its coefficients, and a point of a curve the tuple of its coordinates
    - ``options`` -- as for :func:`together`: ``form``, ``series``, ``method``, ``threads``,
      ``workers``, ``checkpoint``, ``full_output`` and the others of :ref:`options`

    All the scalars are found together, by interpolation or with gcds, whichever is the quicker.

    EXAMPLES::

        sage: from sage_sparseinterp import BlackBoxField, exact
        sage: K.<x, y, z> = BlackBoxField(QQ)
        sage: M = matrix.vandermonde([x, y, z])
        sage: exact(M.det()/(x - z)^2/(x - y), form="factored")
        (-1) * (x - z)^-1 * (y - z)
        sage: exact({"row": M[1], "trace": M.trace()})
        {'row': (1, y, y^2), 'trace': z^2 + y + 1}
        sage: exact(M).base_ring()
        Fraction Field of Multivariate Polynomial Ring in x, y, z over Rational Field
    """
    job = Job(options)
    return job.finish(with_results(job, value))
