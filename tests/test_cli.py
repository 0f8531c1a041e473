import errno
import os
import subprocess
import sys

import pytest

from sage_sparseinterp.cli import main

RESULT = "# variables: x,y\n2*y/(x^2 - y^2);\nx + 1;\n"


@pytest.fixture
def source(tmp_path):
    path = tmp_path / "in.txt"
    path.write_text("1/(x - y) - 1/(x + y); (x^2 - 1)/(x - 1)")
    return path


def test_as_a_module(source):
    command = [sys.executable, "-m", "sage_sparseinterp", source, "--seed", "1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, RESULT)
    assert "\nprobes" in done.stderr


def test_the_output_is_an_input(source, tmp_path, capsys):
    output = tmp_path / "out.txt"
    assert main([str(source), "--output", str(output)]) == 0
    assert main([str(output)]) == 0
    assert output.read_text() == capsys.readouterr().out == RESULT


@pytest.mark.parametrize(
    ("text", "flags", "code", "message"),
    [
        ("x +", [], 2, "line 1, column 4"),
        ("", [], 2, "no expression"),
        (None, [], 2, "No such file"),
        ("x", ["--variables", "y"], 2, "not among the variables"),
        ("x", ["--output", "missing/out.txt"], 2, "cannot write"),
        ("x", ["--max-probes", "0"], 2, "at least 1"),
        ("1/(x - x)", [], 1, "no value"),
        ("x^9", ["--degree-bound", "3"], 1, "degree_bound"),
    ],
)
def test_failures_take_one_line(tmp_path, capsys, text, flags, code, message):
    if text is not None:
        (tmp_path / "in.txt").write_text(text)
    assert main([str(tmp_path / "in.txt"), *flags]) == code
    out, err = capsys.readouterr()
    assert not out and message in err and err.count("\n") == 1


def test_a_failed_write_keeps_the_old_output(tmp_path, monkeypatch, capsys):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (source := tmp_path / "in.txt").write_text("x/x")
    (output := tmp_path / "out.txt").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    assert main([str(source), "--output", str(output)]) == 2
    assert output.read_text() == "old" and set(tmp_path.iterdir()) == {source, output}
    assert "the disk is full" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "give either"),
        (["--system", "a"], "give either"),
        (["a", "--masters", "b"], "goes with --system"),
        (["--command", "true"], "needs --variables"),
        (["a", "--set", "x"], "NAME=TEXT"),
    ],
)
def test_flags_that_do_not_go_together(capsys, flags, message):
    with pytest.raises(SystemExit, match="2"):
        main(flags)
    assert message in capsys.readouterr().err


def test_an_output_that_exists_keeps_its_mode_and_a_device_is_not_replaced(source, tmp_path):
    (output := tmp_path / "out.txt").touch(0o600)
    assert main([str(source), "--output", str(output)]) == 0
    assert (output.read_text(), output.stat().st_mode & 0o777) == (RESULT, 0o600)
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    assert main([str(source), "--output", str(pipe)]) == 0
    assert os.read(reader, 1000).decode() == RESULT and pipe.is_fifo()
    os.close(reader)
