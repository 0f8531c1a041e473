"""The package in a real Jupyter kernel."""

import json
import os
import runpy
import signal
import sys
import threading
import time
from importlib.util import find_spec
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

DOC = Path(__file__).parent.parent / "doc"
START = """
import os, time
from sage_sparseinterp import interpolate_rational
from sage.rings.rational_field import QQ
R = QQ["x, y"]
formula = lambda x, y: (x + 2*y + 3)**6/(x*y + 3) + x
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Return a function that runs a notebook, and gives each cell's outputs."""
    module = "sage.repl.ipython_kernel" if find_spec("sage.all") else "ipykernel_launcher"
    (kernel := tmp_path / "kernels" / "tested").mkdir(parents=True)
    command = [sys.executable, "-m", module, "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(json.dumps({"argv": command, "language": "sage"}))
    for name in "JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR":
        monkeypatch.setenv(name, str(tmp_path))

    def run(notebook):
        resources = {"metadata": {"path": str(tmp_path)}}
        options = {"timeout": 200, "startup_timeout": 200, "resources": resources}
        NotebookClient(notebook, kernel_name="tested", **options).execute()
        return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]

    return run


def shown(outputs, kind):
    return [output.data[kind] for output in outputs if kind in output.get("data", ())]


def test_the_tour(run):
    text = (DOC / "tour.ipynb").read_text()
    assert text == runpy.run_path(DOC / "notebook.py")["notebook_text"](), "run doc/notebook.py"
    outputs = sum(run(nbformat.reads(text, 4)), [])
    assert shown(outputs, "text/plain").count("True") == 2
    assert [table[:7] for table in shown(outputs, "text/html")] == ["<table>"]
    assert len(shown(outputs, "image/png")) == 1
    assert [output.ename for output in outputs if "ename" in output] == ["InterpolationError"]


def interrupt_when_told(marker):
    deadline = time.monotonic() + 400
    while not marker.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    # Jupyter's button signals the kernel's whole group.
    os.killpg(int(marker.read_text()), signal.SIGINT)


def test_a_long_run(run, tmp_path):
    slow = """
def slow(x, y):
    time.sleep(float(0.1))
    return formula(x, y)
interpolate_rational(slow, R, seed=0) == formula(*R.gens())"""
    workers = """
def forked(x, y, kernel=os.getpid()):
    assert os.getpid() != kernel
    return formula(x, y)
interpolate_rational(forked, R, workers=2) == formula(*R.gens())"""
    hanging = """
calls = []
def hanging(x, y):
    calls.append(x)
    if len(calls) == 20:
        # Both workers may get here at once, so each writes a file of its own.
        with open(str(os.getpid()), "w") as file:
            file.write(str(os.getpgid(0)))
        os.rename(file.name, "marker")
        time.sleep(float(500))
    return formula(x, y)
interpolate_rational(hanging, R, seed=0, workers=2, checkpoint="run.sqlite")"""
    resumed = """
call = lambda **more: interpolate_rational(formula, R, seed=0, workers=2, full_output=True, **more)
(f, report), (_, whole) = call(checkpoint="run.sqlite"), call()
f == formula(*R.gens()) and report.probes < whole.probes - 12"""
    cells = list(map(nbformat.v4.new_code_cell, (START, slow, workers, hanging, resumed)))
    cells[3].metadata["tags"] = ["raises-exception"]
    threading.Thread(target=interrupt_when_told, args=[tmp_path / "marker"], daemon=True).start()
    _, slow, workers, hanging, resumed = run(nbformat.v4.new_notebook(cells=cells))
    assert shown(slow + workers + resumed, "text/plain") == ["True"] * 3
    bar = "".join(output.get("text", "") for output in slow).split("\r")
    assert "probes" in bar[1] and not "".join(bar[-2:]).strip()
    assert hanging[-1].ename == "KeyboardInterrupt"
    assert not any("Warning" in output.get("text", "") for output in workers + hanging + resumed)
