import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from sage_sparseinterp import InterpolationError, command_box, interpolate_rational, together, trace
from sage_sparseinterp.cli import main

from ..support.sage_names import GF, QQ, matrix, vector

R = QQ["x, y"]
x, y = R.gens()
SOLUTION = [(y - x) / (x * y - 1), (x**2 - 1) / (x * y - 1)]
# It never flushes.
SCRIPT = """
import os, sys, time
print(os.getpid(), file=open(sys.argv[1], "a"))
for count, line in enumerate(sys.stdin):
    p, x, y = map(int, line.split())
    {}
    print(x * y % p, *[x] * {})
"""


@pytest.fixture(scope="module")
def solver(tmp_path_factory):
    path, source = (
        tmp_path_factory.mktemp("c") / "solver",
        Path(__file__).parents[2] / "doc/examples/solver.c",
    )
    subprocess.run(["cc", "-O2", "-Wall", "-Werror", source, "-o", path], check=True)
    return path


def script(log, mishap="pass", copies=0):
    return command_box([sys.executable, "-c", SCRIPT.format(mishap, copies), log], R)


def have_ended(log):
    return not any(os.path.exists(f"/proc/{pid}") for pid in log.read_text().split())


def test_the_manuals_solver(solver, tmp_path, capsys):
    box = command_box([solver], R)
    assert interpolate_rational(box) == interpolate_rational(box, workers=2) == SOLUTION
    with pytest.raises(InterpolationError, match="max_probes"):
        interpolate_rational(box, checkpoint=tmp_path / "run", max_probes=8)
    assert interpolate_rational(box, checkpoint=tmp_path / "run") == SOLUTION
    assert box(GF(7)(2), GF(7)(4)) is None and box(GF(7)(2), 3) == [3, 2]
    assert main(["--command", str(solver), "--variables", "x,y", "--format", "maple"]) == 0
    assert "(x^2 - 1)/(x*y - 1);" in capsys.readouterr().out


def test_one_start_and_no_process_left(tmp_path):
    assert interpolate_rational(script(log := tmp_path / "log")) == [x * y]
    assert len(log.read_text().split()) == 1 and have_ended(log)


def test_full_pipes_do_not_block(tmp_path):
    box, point = (
        script(tmp_path / "log", "print('x' * 99, file=sys.stderr)", 20),
        (GF(2**61 - 1)(-1),) * 2,
    )
    answers, again = box.ask([point] * 5000)
    box.close()
    assert len(answers) == 5000 and answers[-1][:2] == [1, 2**61 - 2] and not again


@pytest.mark.parametrize(
    ("mishap", "options"),
    [("count == 3 and os._exit(1)", {}), ("count == 5 and time.sleep(99)", {"timeout": 2})],
)
def test_a_program_that_dies_or_hangs_is_started_again(tmp_path, mishap, options):
    assert interpolate_rational(script(tmp_path / "log", mishap), **options) == [x * y]


@pytest.mark.parametrize(
    ("mishap", "quoted"), [("print('hello')", "hello"), ("sys.exit('no key')", "no key")]
)
def test_a_program_that_fails_is_quoted(tmp_path, mishap, quoted):
    with pytest.raises(InterpolationError, match=quoted):
        interpolate_rational(script(log := tmp_path / "log", mishap))
    assert have_ended(log)


def test_what_is_no_command():
    for command, error in ("ls -l", TypeError), (["no-such-program"], ValueError):
        with pytest.raises(error):
            command_box(command, R)


@pytest.mark.parametrize("form", ["expanded", "factored", "partial_fractions"])
def test_results_on_arrays(form):
    f, points = (x - 2 * y) ** 2 / (y * (x + y)), np.linspace(1, 2, 9000).reshape(2, -1) + 1j
    values, zeros = trace(together(vector([f, 0]), form=form))(points, 3)
    assert (
        np.allclose(values, (points - 6) ** 2 / (3 * (points + 3))) and zeros.shape == points.shape
    )


def test_a_trace_through_sages_matrices():
    function = lambda a, b: matrix([[0, (x * y)(a, b)], [a, 1 / b]]).inverse()
    assert interpolate_rational(trace(function, R)) == function(x, y)


def test_a_command_takes_residues_only(tmp_path):
    with pytest.raises(TypeError, match="prime field"):
        script(tmp_path / "log")(QQ(1), QQ(2))


def test_a_file_that_the_system_cannot_run(tmp_path):
    (path := tmp_path / "solver").write_text("neither a script nor a binary")
    path.chmod(0o700)
    with pytest.raises(InterpolationError, match="cannot be started"):
        interpolate_rational(command_box([path], R))


def test_a_trace_counts_its_arguments():
    with pytest.raises(TypeError, match="takes 2 arguments, not 3"):
        trace(x / y)(QQ(1), QQ(2), QQ(3))
