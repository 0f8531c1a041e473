"""Random calls in which names clash, numbers have roots and functions have moving arguments."""

import re
import warnings

from sage.misc.sage_eval import sage_eval

import sage_sparseinterp as ssi
from sage_sparseinterp.formats.files import text_box

from .sage_names import QQ, PolynomialRing, matrix

# The package's own choices for new variables and generators are among these.
NAMES = ["a", "x", "T", "theta", "I"]
FORMS = [None, "factored", "partial_fractions"]
RADICALS = ["2^(1/2)", "3^(1/2)", "2^(1/3)", "(1/2)^(1/2)", "(-1)^(1/2)", "8^(1/2)", "5^(-1/2)"]


def written(value, format):
    with warnings.catch_warnings(action="ignore"):
        return ssi.to_text(value, format)


def by_sage(text, values):
    """Return the value of a text for Maple. Sage reads it, and the package has no part in that."""
    from sage.functions.all import cos, log, sin, sqrt
    from sage.rings.complex_mpfr import ComplexField
    from sage.symbolic.constants import pi
    from sage.symbolic.ring import SR

    known = {"I": SR.I(), "Pi": pi, "cos": cos, "sin": sin, "log": log, "sqrt": sqrt}
    return ComplexField(200)(sage_eval(text.rstrip(";"), {**known, **values}))


def is_close(found, expected):
    return abs(found - expected) <= 1e-40 * (1 + abs(expected))


def round_trip(result, at, ring):
    """A result's plain text has its value, with one variable for each of the ring's."""
    from sage_sparseinterp.algebra.towers import Tower

    tower = Tower(ring)
    if "Algebraic" in str(tower.field):
        return
    generators = [tower.field.gen()] if tower.field.degree() > 1 else []
    point = [*map(at.field, generators), *at.values]
    box = text_box(written([result, tower.ring.one()], "plain"))
    if len(box.ring.gens()) != len(point):  # Its factors lie in the flat ring, under other names.
        return
    assert box(*point)[0] == at(result)


def radical_text_trial(rng, *_):
    name = rng.choice(NAMES[:-1])
    first, second = rng.choices(RADICALS, k=2)
    text = f"({name}^2 - {first})/({name} + {second}) + {rng.randint(1, 5)}/({name} - {first})"
    result = ssi.together(text, form=rng.choice(FORMS))
    point = {name: QQ((rng.randint(30, 99), 7))}
    expected = by_sage(text, point)
    assert is_close(by_sage(written(result, "maple"), point), expected)
    again = ssi.together(written(result, "plain"))
    assert is_close(by_sage(written(again, "maple"), point), expected)


def radical_system_trial(rng, *_):
    from sage.symbolic.ring import SR

    unknown, parameter = map(SR.var, rng.sample(NAMES[:-1], 2))
    first, second = (sage_eval(text) for text in rng.choices(RADICALS, k=2))
    equation = unknown**2 == first * parameter + second
    with warnings.catch_warnings(action="ignore"):
        f, tops = ssi.rational_univariate_representation([equation], [parameter])
    (new,) = f.parent().variable_names()
    assert new != str(parameter) and f.degree() == 2
    point = {str(parameter): QQ(rng.randint(2, 9))}
    constant, linear = (by_sage(written(c, "maple"), point) for c in f.list()[:2])
    root = (-linear + (linear**2 - 4 * constant).sqrt()) / 2
    top = by_sage(written(tops[unknown], "maple"), {**point, new: root})
    expected = by_sage(str(equation.rhs()), point)
    assert is_close((top / (2 * root + linear)) ** 2, expected)


def substitution_trial(rng, *_):
    from sage_sparseinterp.formats.documents import Statement
    from sage_sparseinterp.formats.writer import lines

    u, v = rng.sample(NAMES[:-1], 2)
    values = {u: rng.choice([f"2*{u}", f"{u} + {v}", v, "3"]), v: rng.choice([v, u, f"{v}^2"])}
    text = f"{u}*Log[{u}]/({v} + Log[1 + {u}*{v}]) + Sin[{v}^2]"
    box = text_box(text, texts=values)
    results = ssi.interpolate_rational(box, form=rng.choice(FORMS))
    (maple,) = lines([Statement(None, 0)], results, "maple", box.source)
    point = {u: QQ((rng.randint(8, 30), 7)), v: QQ((rng.randint(8, 30), 5))}
    moved = {name: sage_eval(value, point) for name, value in values.items()}
    plain = re.sub(r"(\w+)\[([^]]*)\]", lambda call: f"{call[1].lower()}({call[2]})", text)
    assert is_close(by_sage(maple, point), by_sage(plain, moved))


def characteristic_name_trial(rng, *_):
    ring = PolynomialRing(QQ, rng.sample(NAMES, 2))
    M = matrix(ring, 2, 2, lambda *_: rng.choice(ring.gens()) + rng.randint(-2, 2))
    result = ssi.charpoly(M, rng.choice(NAMES), form=rng.choice(FORMS))
    point = [QQ(rng.getrandbits(30)) for _ in range(3)]
    expected = M(*point[:2]).charpoly()(point[2])
    assert text_box(written(result, "plain"))(*point) == [expected]


MEANING_TRIALS = [
    radical_text_trial,
    radical_system_trial,
    substitution_trial,
    characteristic_name_trial,
]
