"""The front door: a box and a ring in, Sage's polynomials and fractions out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from sage.structure.element import Element

from ..algebra.forms.finishing import Finisher, in_tower
from ..algebra.numbers import is_numeric
from ..algebra.rings import Quotient, Target
from ..algebra.towers import Tower
from ..aliases import Box, Polynomial, Ring, Unchecked, Value
from ..errors import NotPolynomial
from ..options import Options
from .choice import fraction_algorithm, polynomial_algorithm
from .frame import run, target_in, tower_of
from .numeric import numeric_solver, with_digits
from .series import interpolate_series
from .solvers import checked, resumed


def interpolate_rational(box: Box, ring: Ring = None, **options: Unchecked) -> Value:
    r"""
    Return the rational function that ``box`` evaluates.

    INPUT:

    - ``box`` -- a callable that takes one field element for each variable. Its value is a scalar,
      or a list, tuple, dictionary, vector, matrix or polynomial of scalars
    - ``ring`` -- a polynomial ring or its fraction field; it may be left out if ``box`` has one
    - ``options`` -- see :ref:`options`; none is needed

    OUTPUT: elements of ``ring.fraction_field()``, in lowest terms, in the shape of the box's value

    EXAMPLES::

        sage: from sage_sparseinterp import interpolate_rational
        sage: R.<a, b, c> = QQ[]
        sage: def box(a, b, c):
        ....:     return matrix([[a, b, 0], [b, a, c], [0, c, a]]).solve_right(vector([1, 0, 0]))
        sage: interpolate_rational(box, R)[0]
        (a^2 - c^2)/(a^3 - a*b^2 - a*c^2)

    The box is called modulo primes if it can take them, and otherwise with rationals::

        sage: interpolate_rational(lambda a, b, c: {"mean": 1/2*a + 1/2*b, "ratio": a/c}, R)
        {'mean': 1/2*a + 1/2*b, 'ratio': a/c}

    Every result is checked on fresh probes. A box that is not rational is refused::

        sage: interpolate_rational(lambda a, b, c: abs(a - b), R)
        Traceback (most recent call last):
        ...
        InterpolationError: ...the box is not rational...

    ALGORITHM:

    See :ref:`engine`.
    """
    return interpolate(box, tower_of(box, ring), Options.from_keywords(options), False)


def interpolate_polynomial(box: Box, ring: Ring = None, **options: Unchecked) -> Value:
    r"""
    Return the polynomial that ``box`` evaluates.

    INPUT: as for :func:`interpolate_rational`; ``ring`` may be a Laurent polynomial ring

    OUTPUT: elements of ``ring``, in the shape of the box's value

    EXAMPLES::

        sage: from sage_sparseinterp import interpolate_polynomial
        sage: R.<x, y, z> = ZZ[]
        sage: interpolate_polynomial(lambda x, y, z: matrix([[x, y], [z, x^500]]).det(), R)
        x^501 - y*z
        sage: L.<s, t> = LaurentPolynomialRing(QQ)
        sage: interpolate_polynomial(lambda s, t: (s + 1/t)^2, L)
        s^2 + 2*s*t^-1 + t^-2

    A box with a denominator is refused::

        sage: interpolate_polynomial(lambda x, y, z: 1/(1 + x), R)
        Traceback (most recent call last):
        ...
        InterpolationError: the box is not a polynomial of this ring: use interpolate_rational
    """
    return interpolate(box, tower_of(box, ring), Options.from_keywords(options), True)


def interpolate(box: Box, tower: Tower, options: Options, in_ring: bool) -> Value:
    """Return the box's formulas in the tower's ring, or else in its fraction field."""
    options = options.for_variables(tower.names)
    if options.series and not options.digits:
        return interpolate_series(box, tower.flat, options)
    target = target_in(tower)
    home: Target | Tower = target if target.ring is tower.ring else tower
    polynomial = in_ring and not tower.has_units
    if home is tower:
        options = replace(options, factors=tuple(flat_hints(tower, options.factors)))
    finish = home.element if in_ring else home.fraction
    whole = in_ring and (polynomial or home is target)
    inner = target
    if options.form:
        in_form = _in_form(tower, target, options.form, in_ring)
    else:
        in_form = None
    if options.digits:
        inner = with_digits(target, options)
        solve = numeric_solver(inner, options, whole, finish, target)
    elif is_numeric(target.field):
        solve = numeric_solver(target, options, whole, finish)
    else:
        choose = polynomial_algorithm if whole else fraction_algorithm
        solve = checked(resumed(choose(target, options)), finish, in_form)
    if in_form:
        parent = None
    elif in_ring:
        parent = tower.ring
    else:
        parent = tower.ring.fraction_field()
    result = run(box, inner, options, solve, parent, polynomial)
    if options.full_output and home is tower:
        one = target.polynomials.one()
        result[1].factors = [tower.element(factor, one) for factor in result[1].factors]
    return result


def _in_form(tower: Tower, target: Target, form: str, in_ring: bool) -> Callable[[Quotient], Value]:
    finisher = Finisher(target, form)

    def finish(quotient: Quotient) -> Value:
        below = [part for part, power in quotient.powers if power < 0 and part.degree]
        are_units = all(target.laurent and len(part.exponents) == 1 for part in below)
        if in_ring and tower.is_single and not are_units:
            raise NotPolynomial
        result = finisher(quotient)
        if target.ring is tower.ring:
            return result
        return in_tower(tower, result)

    return finish


def flat_hints(tower: Tower, hints: Iterable[Unchecked]) -> Iterator[Polynomial]:
    for hint in hints:
        own = isinstance(hint, Element) and tower.ring.has_coerce_map_from(hint.parent())
        yield tower.down(tower.ring(hint))[0] if own else hint
