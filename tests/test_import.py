"""The package works in a fresh process, whatever was imported before it."""

import subprocess
import sys

import pytest

SAGE = "try: import sage.all\nexcept ImportError: import sage.all__sagemath_singular\n"
# Finding this factor calls FLINT's LLL, which crashes if two versions of FLINT are mixed.
WORK = """
from sage_sparseinterp import together
print(together("1/(x + 2*y + 3)^2", seed=0, full_output=True)[1].factors)
"""
OTHER_FLINT = "import flint; flint.__FLINT_VERSION__ = '1.0.0'"


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)


@pytest.mark.parametrize(
    "before", ["", SAGE, "import flint\n" + SAGE, SAGE + "import sympy, flint"]
)
def test_any_order(before):
    assert python(before + WORK).stdout == "[x + 2*y + 3]\n"


@pytest.mark.skipif(sys.platform != "linux", reason="only there are the libraries mixed")
def test_a_python_flint_that_calls_another_flint_is_left_to_the_session():
    after = "import sys, sage_sparseinterp.kernels.word as w\n"
    after += "print(sys.modules['flint'] is flint, w.fmpz_mod_poly_ctx is flint.fmpz_mod_poly_ctx)"
    assert python(SAGE + OTHER_FLINT + WORK + after).stdout == "[x + 2*y + 3]\nTrue False\n"
