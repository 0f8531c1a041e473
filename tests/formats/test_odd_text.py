"""Rare spellings, read and written; and text that is refused."""

import pytest
from sage.functions.trig import sin
from sage.rings.laurent_series_ring import LaurentSeriesRing
from sage.rings.power_series_ring import PowerSeriesRing
from sage.symbolic.constants import pi
from sage.symbolic.ring import SR

import sage_sparseinterp as ssi

from ..support.sage_names import GF, QQ, NumberField

x, y = SR.var("x, y")


def read(tmp_path, text, **options):
    (path := tmp_path / "input.txt").write_text(text)
    return ssi.read_box(path, **options)


def test_a_rule_is_collected_by_powers_of_its_integrals(tmp_path):
    box = read(tmp_path, "{f[3] -> (f[1] + x*f[2])^2}")
    assert sorted(box(QQ(3))) == [1, 6, 9]


def test_symbolic_sums_and_constants_are_written():
    assert ssi.to_text(sin(x + y) * pi, "mathematica") == "(Pi)*(Sin[x + y])"


def test_series_and_sums_as_values():
    for kind in PowerSeriesRing, LaurentSeriesRing:
        box = lambda a, kind=kind: (1 / (1 - a * kind(a.parent(), "t").gen())).add_bigoh(3)
        assert str(ssi.interpolate_rational(box, QQ["a"], seed=0)) == "1 + a*t + a^2*t^2 + O(t^3)"


@pytest.mark.parametrize(
    "text, options, cause",
    [
        ("{" * 200 + "x" + "}" * 200, {}, "nest"),
        ("rat(x)", {}, "line 1"),
        ("x + y", {"substitute": "x=1"}, "dictionary"),
        ("+".join(f"x{k}" for k in range(1001)), {}, "1,?000"),
        ("x", {"variables": []}, "variable"),
        ("x", {"variables": ["x", "2y"]}, "2y"),
        ("a = {x, y}; a + 1", {}, "list"),
    ],
)
def test_text_that_is_refused(tmp_path, text, options, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        read(tmp_path, text, **options)


CALLS = {
    "format": lambda: ssi.to_text(x, "latex"),
    "expected a result": lambda: ssi.to_text("x", "maple"),
    "C needs rational": lambda: ssi.to_text(GF(7)["t"].gen(), "c"),
    "double": lambda: ssi.to_text(10**400 * QQ["t"].gen(), "c"),
    "C ": lambda: ssi.to_text(NumberField(QQ["t"].gen() ** 3 - 2, "r").gen(), "c"),
    "the ring lacks": lambda: ssi.interpolate_rational((x + y).function(x), QQ["x"]),
    "elements of a prime field": lambda: ssi.command_box(["true"], QQ["t"])(QQ(1)),
}


@pytest.mark.parametrize("cause", CALLS)
def test_values_that_are_refused(cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        CALLS[cause]()
