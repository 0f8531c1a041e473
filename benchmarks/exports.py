"""The files of a folder, in each form, through FORM, a C compiler and NumPy arrays."""

import subprocess
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import numpy as np

import sage_sparseinterp as ssi
from sage_sparseinterp.boxes.arrays import ArrayProgram
from sage_sparseinterp.formats.files import text_box
from sage_sparseinterp.kernels.machine import THREADS, using
from tests.support.sage_names import QQ

from .measure import Table, chosen, whole_time

POINTS = 100_000
FORMS = "expanded", "factored", "partial_fractions"


def by_form(result, names, point, folder):
    values = ",".join(f"{name},{value}" for name, value in zip(names, point))
    rules = (
        f"Multiply replace_({values});\nid rat({names[0]}?,{names[1]}?) = {names[0]}/{names[1]};"
    )
    text = f"Off statistics;\n{ssi.to_text(result, 'form')}\n.sort\n{rules}\nPrint;\n.end\n"
    (folder / "job.frm").write_text(text)
    return text_box(subprocess.check_output(["form", "-q", "job.frm"], cwd=folder, text=True))(0)[0]


def by_c(result, point, folder):
    """Return the value in quadruple precision, and the seconds that the compiler took."""
    driver = f"""
    #include <stdio.h>
    int main(void) {{
        __float128 x[] = {{{", ".join(str(float(x)) for x in point)}}}, value;
        formula(x, &value);
        printf("%a", (double)value);
    }}"""
    (folder / "f.c").write_text(ssi.to_text(result, "c") + driver)
    start = time.perf_counter()
    subprocess.run(["gcc", "-O2", "-DFORMULA_REAL=__float128", "f.c"], cwd=folder, check=True)
    seconds = time.perf_counter() - start
    return float.fromhex(subprocess.check_output([folder / "a.out"], text=True)), seconds


def on_arrays(result):
    """Return the time in doubles, the share in doubt, the time in pairs, and that of a call."""
    box = ssi.trace(result)
    program = ArrayProgram(box.program, box.variables)
    points = np.random.default_rng(0).uniform(1, 2, (box.variables, POINTS)) + 1j
    with using(THREADS, 1):
        (_, doubtful), first = whole_time(program.in_kernel, points, paired=False)
        rescue = whole_time(program.in_kernel, points, paired=True)[1]
        return first, float(doubtful.mean()), rescue, whole_time(program, list(points))[1]


def run(arguments):
    columns = "FORM", "C", "gcc, s", "doubles", "in doubt", "pairs", "arrays"
    table = Table(
        "Values in other programs; 100,000 complex points in yardsticks", "case", *columns
    )
    paths = {path.stem: path for path in sorted(Path(arguments.folder).glob("*.txt"))}
    right = True
    for name, path in chosen(paths, arguments):
        box = ssi.read_box(path)
        names = box.ring.variable_names()
        point = [QQ(Fraction(k * k + 3, 8 - 16 * (k % 2))) for k in range(2, len(names) + 2)]
        truth = box(*point)[0]
        for form in FORMS:
            result = ssi.interpolate_rational(box, form=form)[0]
            with tempfile.TemporaryDirectory() as folder:
                value, seconds = by_c(result, point, Path(folder))
                verdicts = [
                    by_form(result, names, point, Path(folder)) == truth,
                    abs(value / float(truth) - 1) < 1e-14,
                ]
            # The other forms have twenty times the terms, and nobody evaluates those on arrays.
            arrays = on_arrays(result) if form == "partial_fractions" else ()
            table.row(f"{name}, {form}", *verdicts, seconds, *arrays)
            right &= all(verdicts)
    return right
