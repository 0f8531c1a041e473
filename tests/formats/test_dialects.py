"""Text as other programs write it."""

import gzip

import pytest

from sage_sparseinterp import InterpolationError, interpolate_rational, read_box, together
from sage_sparseinterp.cli import main
from sage_sparseinterp.formats.files import text_box

from ..support.formulas import ring_over
from ..support.sage_names import QQ

R, x, y = ring_over(QQ, "x, y")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x² + y⁻¹", [x**2 + 1 / y]),
        ("0.1*x + 2.*^3 + 1.5e-2", [x / 10 + 2000 + QQ(3) / 200]),
        ("(* a (* nested *) comment *) f = 2 x y/(x + \\\n y)", [2 * x * y / (x + y)]),
        ("{{x, 1}, {1/y, x y}}", [x, 1, 1 / y, x * y]),
        ("f := [x/2, y]: g := x^(-1);", [x / 2, y, 1 / x]),
        ("F = rat(x + 1, y) + rat(1, 2);", [(x + 1) / y + QQ(1) / 2]),
        ("{A[1] -> x B[1] + B[2]/y + B[1]}", [x + 1, 1 / y]),
    ],
)
def test_dialects(text, expected):
    assert text_box(text, ["x", "y"])(x, y) == expected


@pytest.mark.parametrize("text", ["x + 3 €", "Sqrt[x]", "x\ny", "x (* open", "x + y!"])
def test_what_has_no_meaning_is_refused_with_its_place(text):
    with pytest.raises(ValueError, match=r"line \d, column \d"):
        text_box(text)


def test_gzip(tmp_path):
    (path := tmp_path / "in.gz").write_bytes(gzip.compress(b"x/y"))
    assert interpolate_rational(read_box(path)) == [x / y]


def test_a_table_of_rules_comes_back_cancelled(tmp_path, capsys):
    (path := tmp_path / "in.m").write_text("{A[1] -> (s[1]^2 - 1)/(s[1] - 1) B[2] + B[2]}")
    assert main([str(path), "--format", "mathematica", "--variables", "s[1]"]) == 0
    assert "".join(capsys.readouterr().out.split()) == "{A[1]->B[2]*(s[1]+2)}"


def test_an_absurd_answer_is_refused_but_huge_powers_may_cancel():
    with pytest.raises(InterpolationError, match="max_probes"):
        together("(x + y + z + w + 1)^5000 + x")
    assert together("(x + y + 1)^5000/(x + y + 1)^4999") == x + y + 1


def test_no_gcd_of_a_high_degree_is_tried():
    found, report = together("((x + y)^1000 - x*(x + y)^998)/(x + y)^999", full_output=True)
    assert found == x + y - x / (x + y) and report.method == "interpolation"
