import re
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sage_sparseinterp import interpolate_rational, read_box
from sage_sparseinterp.formats.files import text_box
from sage_sparseinterp.kernels.word import WordField

from ..support.formulas import ring_over
from ..support.sage_names import GF, QQ

R, x, y = ring_over(QQ, "x, y")
CLEAN = "# variables: y,x\n# Coût\n(x - 2*y)/(x^2 + 1);\n-x;\n"


@pytest.fixture
def read(tmp_path):
    def read(content, variables=None):
        path = tmp_path / "box.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_box(path, variables)

    return read


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2+y", y - x**2),
        ("-2^2*x", -4 * x),
        ("3*x*-y", -3 * x * y),
        ("x^-2*y", y / x**2),
        ("x/2/y", x / (2 * y)),
        ("x/-y*2", -2 * x / y),
        ("x - y - 1", x - y - 1),
        (" x *\t y\r\n + 1 ", x * y + 1),
        ("+-(x)**(-(+2)) + y^0 + 010", 11 - x**-2),
        ("1" + "0" * 5000 + "*x", 10**5000 * x),
        ("+".join(["x*y+1"] * 10_000), 10_000 * x * y + 10_000),
        ("(" * 9000 + "x" + ")" * 9000, x),
        ("-" * 50_001 + "x", -x),
    ],
    ids=lambda value: str(value)[:20] if isinstance(value, str) else "",
)
def test_grammar(read, text, expected):
    assert interpolate_rational(read(text, "x,y")) == [expected]


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        "\n\n" + CLEAN.replace("\n", "  \n\n"),
        CLEAN.replace("-", "\u2212").replace(" ", "\u00a0"),
        CLEAN.replace("-", "\u2013").encode("cp1252"),
        CLEAN.replace("# variables: y,x", "#VARIABLES : y , x"),
        CLEAN.replace("(", "\uff08").replace(")", "\uff09").replace(";", "\uff1b"),
        "# A title\n" + CLEAN,
        CLEAN.replace("/", "\n / # why\n").rstrip(";\n"),
        "# variables: y x\n{(x - 2*y)/(x^2 + 1),\n -x}\n",
    ],
)
def test_files_as_people_save_them(read, content):
    box = read(content)
    assert box.ring.variable_names() == ("y", "x")
    assert box(1, 3) == [QQ(1) / 10, -3]


def test_variables(read):
    assert read("b - a2 + B").ring.variable_names() == ("B", "a2", "b")
    assert read(CLEAN, ["x", "y", "z"])(3, 1, 0) == [QQ(1) / 10, -3]
    assert read(CLEAN, R.gens()).ring is R
    assert interpolate_rational(read("1/2; 0")) == [QQ(1) / 2, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "line 1, column 1: there is no expression"),
        ("# only a comment", "no expression"),
        ("x +\n  * y", "line 2, column 3: expected a number"),
        ("x;;y", "line 1, column 3"),
        ("x + (y", "column 5: this '(' is never closed"),
        ("x + y)", "column 6: this ')' closes nothing"),
        ("2 x +", "column 6"),
        ("x\ny", "line 2, column 1: expected an operator or ';'"),
        ("1.5.2*x", "column"),
        ("sqrt(x)", "only a rational number may have a root"),
        ("x^y", "an integer as the exponent"),
        ("x^(1/2)", "only a rational number may have a root"),
        ("x^2^3", "needs brackets"),
        ("x/0", "column 2: division by zero"),
        ("{x, y", "never closed"),
        ("__import__", "must start with a letter"),
        ("# variables: x\nx + y", "line 2, column 5: y is not among the variables"),
        ("# variables: x,x\nx", "line 1, column 13: the variable x is listed twice"),
        ("x^99999999999", "above 100,000"),
        ("((2^999)^999)^999", "above 100,000"),
        ("9" * 40_000, "more than 30,000 digits"),
        ("(" * 20_000, "column 10001: more than 10,000 nested"),
        ("#" * 50_000 + "\n" + "# #\n" * 20_000, "no expression"),
        (bytes(range(128, 256)), "line 1, column 1"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_faults_are_named_with_their_place(read, text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)


def random_expression(rng, depth):
    """Return a text and its value."""
    if depth == 0:
        return rng.choice([("x", x), ("y", y), ("3", R(3)), ("12", R(12))])
    (s, a), (t, b) = (random_expression(rng, rng.randrange(depth)) for _ in range(2))
    choices = [
        (f"{s} + {t}", a + b),
        (f"{s} - ({t})", a - b),
        (f"({s})*({t})", a * b),
        (f"-({s})^2", -(a**2)),
    ]
    return rng.choice(choices + [(f"({s})/({t})", a / b), (f"({t})**-1", 1 / b)] if b else choices)


@given(st.integers(0, 2**32))
def test_the_kernel_and_the_interpreter_agree_with_sage(seed):
    rng, field = Random(seed), WordField(101)
    texts, values = zip(*(random_expression(rng, 5) for _ in range(3)))
    box = text_box(";".join(texts), ["x", "y"])
    assert box(x, y) == list(values)
    points = field.random(rng, 140).reshape(-1, 2)
    rows, defined = box.evaluate(field, points)
    for point, row, has_value in zip(points, rows, defined):
        try:
            plain = box(*map(GF(101**2, "a"), point.tolist()))
        except ZeroDivisionError:
            assert not has_value
        else:
            assert has_value and plain == row.tolist()


@settings(max_examples=1500)
@given(st.text("xy10 +-*/^();,{}#\n.\u2212\u00b2\0é_", max_size=14))
def test_fuzz(text):
    try:
        box = text_box(text)
    except ValueError as error:
        assert re.fullmatch(r"line \d+, column \d+: .+", str(error))
    else:
        assert box.program.outputs >= 1
