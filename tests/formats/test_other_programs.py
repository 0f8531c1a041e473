"""Texts that FORM and a C compiler really run, and names that their readers reserve."""

import shutil
import subprocess
import warnings
from fractions import Fraction
from math import prod

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sage.functions.all import arccot, arctan2, cot, exp, sqrt
from sage.symbolic.function_factory import function
from sage.symbolic.ring import SR

import sage_sparseinterp as ssi
from sage_sparseinterp.cli import main
from sage_sparseinterp.formats import c_source, form_terms
from sage_sparseinterp.formats.files import text_box
from sage_sparseinterp.formats.kira import listed_unknowns

from ..support.formulas import random_polynomial
from ..support.sage_names import QQ

R = QQ["a, b, c"]
POINT = [QQ((3, 8)), QQ((-5, 4)), QQ((7, 2))]
FORMS = st.sampled_from(["expanded", "factored", "partial_fractions"])
needs_form = pytest.mark.skipif(not shutil.which("form"), reason="FORM is not installed")
needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")


def random_fraction(rng):
    a, b, c = R.gens()
    letters = [a, b + 1, a - c + 11, a * b + c**2]
    top = random_polynomial(R, rng, rng.randint(1, 12), 4) / rng.randint(1, 9)
    return top * (a + 2) ** rng.randint(0, 2) / prod(rng.choices(letters, k=3))


def by_form(folder, text):
    values = ",".join(f"{name},{value}" for name, value in zip("abc", POINT))
    program = f"Off statistics;\n{text}\nMultiply replace_({values});\nid rat(a?,b?) = a/b;\nPrint;"
    (folder / "job.frm").write_text(f"{program}\n.end\n")
    printed = subprocess.check_output(["form", "-q", "job.frm"], cwd=folder, text=True)
    return text_box(printed)(0)


def by_c(folder, text, count=1):
    """Return the values in ``long double``, to the digits of two doubles."""
    driver = f"""{text}
    #include <stdio.h>
    int main(void) {{
        long double x[] = {{{", ".join(str(float(x)) for x in POINT)}}}, v[{count}];
        formula(x, v);
        for (int k = 0; k < {count}; k++)
            printf("%a %a\\n", (double)v[k], (double)(v[k] - (double)v[k]));
    }}"""
    (folder / "f.c").write_text(driver)
    flags = ["-std=c99", "-Wall", "-Werror", "-DFORMULA_REAL=long double"]
    subprocess.run(["gcc", *flags, "f.c", "-o", "f", "-lm"], cwd=folder, check=True)
    lines = subprocess.check_output([folder / "f"], text=True).splitlines()
    return [sum(Fraction(float.fromhex(part)) for part in line.split()) for line in lines]


@needs_form
@settings(max_examples=15, derandomize=True, deadline=None)
@given(rng=st.randoms(use_true_random=False), form=FORMS, short=st.sampled_from([0, 4000]))
def test_form_gets_the_value(tmp_path_factory, rng, form, short):
    f = random_fraction(rng)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(form_terms, "_SHORT_WORDS", short)
        patch.setattr(form_terms, "_CARRIED_WORDS", short)
        text = ssi.to_text(ssi.together(f, form=form), "form")
    assert by_form(tmp_path_factory.mktemp("form"), text) == [f(*POINT)]
    assert text_box(text, list("abc"))(*POINT) == [f(*POINT)]


@needs_gcc
@settings(max_examples=10, derandomize=True, deadline=None)
@given(rng=st.randoms(use_true_random=False), form=FORMS, most=st.sampled_from([0, 300]))
def test_c_gets_the_value(tmp_path_factory, rng, form, most):
    fractions = [random_fraction(rng), random_fraction(rng)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(c_source, "_MOST_STATEMENT_TERMS", most)
        text = ssi.to_text([ssi.together(f, form=form) for f in fractions], "c")
    for found, f in zip(by_c(tmp_path_factory.mktemp("c"), text, 2), fractions):
        assert abs(QQ((found.numerator, found.denominator)) - f(*POINT)) <= 1e-13 * abs(f(*POINT))


@needs_gcc
@pytest.mark.parametrize("most", [0, 300])
def test_c_has_functions_and_radicals(tmp_path, monkeypatch, most):
    monkeypatch.setattr(c_source, "_MOST_STATEMENT_TERMS", most)
    a, b, c = SR.var("a, b, c")
    f = cot(a) * sqrt(SR(2)) + arccot(b) / sqrt(c) + arctan2(a, b) + exp(a * c) + abs(b) * c**a
    (found,) = by_c(tmp_path, ssi.to_text(f, "c"))
    assert abs(float(found) - float(f.subs(dict(zip((a, b, c), POINT))))) < 1e-13


@needs_gcc
def test_c_says_what_each_value_is_and_no_name_ends_the_comment(tmp_path):
    text = ssi.to_text({"F[2]": {"*/ G /*": R.gen(0)}}, "c")
    assert "x[1]: b" in text and "values[0]: coefficient of * / G / * in F[2]" in text
    assert by_c(tmp_path, text) == [Fraction(3, 8)]


def converted(folder, text, format):
    (folder / "in").write_text(text)
    with warnings.catch_warnings():
        assert main([str(folder / "in"), "--format", format, "--output", str(folder / "out")]) == 0
    return (folder / "out").read_text().strip()


@pytest.mark.parametrize(
    ("text", "format", "expected"),
    [
        ("ArcTan[u, v]", "maple", "arctan(v,u);"),
        ("r := arctan(v, u);", "mathematica", "r = ArcTan[u,v];"),
        ("ArcCot[u]", "maple", "arctan(1/(u));"),
        ("Log[2, u]", "maple", "Log2u;"),
        ("r := ln(u) + GAMMA(u);", "mathematica", "r = Gamma[u] + Log[u];"),
        ("r := EllipticK(k);", "mathematica", "r = EllipticKk;"),
        ("r := E*Pi;", "mathematica", "r = Ex*Pi;"),
        ("E*Pi", "mathematica", "E*Pi"),
        ("D*I", "maple", "Dx*I;"),
        ("Symbols I;\nL F = I;", "maple", "F := Ix;"),
        ("x/Sqrt[2]", "maple", "1/2*2^(1/2)*x;"),
    ],
)
def test_a_conversion_keeps_the_meaning_or_the_name_changes(tmp_path, text, format, expected):
    assert converted(tmp_path, text, format) == expected


def test_unknown_functions_and_their_derivatives():
    s, t = SR.var("s, t")
    f = function("q")(s, t).diff(t, 2)
    assert ssi.to_text(f, "mathematica") == "Derivative[0, 2][q][s, t]"
    assert ssi.to_text(f, "maple") == "D[2, 2](q)(s, t);"
    assert "CFunctions rat, D0x2q;" in ssi.to_text(f, "form")


def test_short_keywords_and_modules_of_form():
    text = "* x\nS x,y;\nCF f;\nOff statistics;\nL F = x\n* + y\n + f(y);\n"
    text += ".sort\nG H = F^2;\nPrint +s;\n.end\nrest"
    assert text_box(text, ["x", "f(y)"])(2, 3) == [5, 25]
    assert text_box("S x;", ["S", "x"])(2, 3) == [6]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("S x;\nL F = x;\nMultiply 2;", "not carried out"),
        ("S x;\n#do i = 1, 2\nL F = x;\n#enddo", "preprocessor"),
        ("F A, B;\nL H = A(1)*B(1);", "do not commute"),
        ("Functions A;\nid g(1) = A(1)*A(2);", "do not commute"),
    ],
)
def test_what_form_would_do_otherwise_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        text_box(text)


def test_lists_of_unknowns_in_every_spelling():
    assert listed_unknowns("- f[1]\n[g,2,3]\n  - [h,4]\n")[0] == ["f[1]", "g[2,3]", "h[4]"]
    assert listed_unknowns("{\nG[1,{1,2}],\n f[3]}\n")[0] == ["G[1,{1,2}]", "f[3]"]
    assert listed_unknowns("f[1] (s*t)\nf[2]*(3)\n")[1] == {
        "BASISLC[1]": {"f[1]": "(s*t)", "f[2]": "(3)"}
    }
