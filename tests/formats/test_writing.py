"""What we write is read by ourselves, by FORM and by a C compiler; and what others write, by us."""

import shutil
import subprocess

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.functions.all import exp, sqrt

from sage_sparseinterp import interpolate_rational, read_system, to_text, together
from sage_sparseinterp.formats.files import text_box
from sage_sparseinterp.formats.kira import listed_unknowns

from ..support.fuzzing import fuzz_expressions, fuzz_systems
from ..support.sage_names import QQ, SR, matrix

R = QQ["x, y"]
x, y = R.gens()
F = -((x - 2 * y) ** 3) * (x**2 + y / 7 + 10**25) / (5 * y * (x + y) ** 2)
FORMS = ["expanded", "factored", "partial_fractions"]
needs_form = pytest.mark.skipif(not shutil.which("form"), reason="FORM is not installed")


def read(text, names=None):
    return interpolate_rational(text_box(text, names))


def run_form(folder, text):
    (folder / "job.frm").write_text(f"#-\nOff statistics;\n{text}\nPrint;\n.end\n")
    return subprocess.check_output(["form", "-q", "job.frm"], cwd=folder, text=True)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("format", ["plain", "mathematica", "maple", "form"])
def test_every_format_reads_back(form, format):
    result = together(matrix([[F, 0], [1 / x, -3]]), form=form)
    assert read(to_text(result, format), ["x", "y"]) == [F, 0, 1 / x, -3]
    assert read(to_text({"f[2]": {"f[1]": result[0][0]}}, format), ["x", "y"]) == [F]


@needs_form
@pytest.mark.parametrize("form", FORMS)
def test_form_gets_the_same_values(tmp_path, form):
    result = together(F, form=form)
    assert read(
        run_form(tmp_path, to_text(result, "form") + "\n.sort\nPolyRatFun rat;"), ["x", "y"]
    ) == [F]
    rules = to_text({"f[2,-1]": {"f[1,0]": result}}, "form")
    head = "Symbols x,y;\nCFunctions f,rat;\nPolyRatFun rat;"
    job = f"{head}\nLocal A = f(2,-1);\n{rules}\nid f(1,0) = 2;"
    assert read(run_form(tmp_path, job), ["x", "y"]) == [2 * F]


@needs_form
def test_forms_own_output(tmp_path):
    text = run_form(tmp_path, "Symbols [a_1];\nVectors p,q;\nLocal A = (q.p + 2^300/[a_1])^2;")
    box = text_box(text)
    assert box.ring.variable_names() == ("a_1", "p_q") and box(QQ(2), QQ(1)) == [(1 + 2**299) ** 2]


@pytest.mark.parametrize("form", FORMS)
def test_c_gets_the_same_values(tmp_path, form):
    body = 'double x[] = {3, 0.5}, v[1]; formula(x, v); printf("%a", *v);'
    main = f"#include <stdio.h>\nint main(void) {{ {body} }}"
    (tmp_path / "f.c").write_text(to_text(together(F, form=form), "c") + "\n" + main)
    subprocess.run(["cc", "-Wall", "-Werror", "f.c", "-lm"], cwd=tmp_path, check=True)
    value = float.fromhex(subprocess.check_output(tmp_path / "a.out", text=True))
    assert value == pytest.approx(float(F(3, QQ((1, 2)))), rel=1e-9)


def test_names_are_changed_and_never_become_code():
    with pytest.warns(UserWarning, match="under the name"):
        assert to_text(sum(QQ["m_t, mt, E"].gens()), "mathematica") == "mtx + mt + Ex"
    with pytest.warns(UserWarning, match="under the name"):
        assert to_text({'Run["rm"];a': x}, "mathematica") == "{Runrma -> x}"


def test_symbolic_results_and_series():
    a = SR.var("a")
    assert to_text(exp(a) * sqrt(a), "mathematica") == "(a^(1/2))*(Exp[a])"
    assert read(to_text(together("1/(x*y - x^2)", series=("x", 1)), "maple")) == [
        1 / (x * y) + 1 / y**2
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (r"x \[Times] y \[Minus] 1", [x * y - 1]),
        ("1.5d1*x + 2.5b-1*y", [15 * x + y / 4]),
        ("f: x + y$ g: f^2;", [x + y, (x + y) ** 2]),
        ("id f(1) = f(0)*(num(x)*den(y))*prefactor(2);", [2 * x / y]),
        ('{{{7,{{5,"x/y"}}},{5,{}}},{{7,{1,{2}}},{5,{1,{1}}}}}', [x / y]),
    ],
)
def test_what_other_programs_mean(text, expected):
    assert read(text, ["x", "y"]) == expected


@pytest.mark.parametrize(
    "text",
    [
        "x mod 3",
        r"x \[Cross] y",
        "x + Infinity",
        "f = x; x = 2",
        "f[x_] := x",
        "f(x) := x",
        "(x\n1)",
        "Abs[x]",
    ],
)
def test_what_is_refused_at_its_place(text):
    with pytest.raises(ValueError, match=r"line \d+, column \d+"):
        text_box(text)


def test_combinations_and_substitutions(tmp_path):
    (tmp_path / "a.kira").write_text("{s*G[2] + (d - 3)*G[1], 2*s*G[3] == (4 - d)*G[2]}")
    (tmp_path / "a.kira~").write_text("G[1]*(1)")
    system = read_system(tmp_path, substitute={"d": "4 - 2*e"})
    e, s = system.ring.gens()
    assert system.reduce({"A": {"G[3]": s**2, "G[1]": "d"}}) == {
        "A": {"G[1]": 2 * e**2 - 3 * e + 4}
    }
    names, defined = listed_unknowns("- [G,3]\n\nG[2]*(s)\nG[1]*(1)\n")
    assert names == ["G[3]", "BASISLC[1]"]
    assert system.reduce(["G[1]"], [defined]) == {"G[1]": {"BASISLC[1]": 1 / (2 * e)}}
    with pytest.raises(ValueError, match="does not occur"):
        read_system(tmp_path, substitute={"t": 1})


@settings(max_examples=200)
@given(st.integers(0, 10**9))
def test_damaged_texts_are_refused_or_read_back(seed):
    assert {fuzz_expressions(seed), fuzz_systems(seed)} <= {True, False}
