"""Thousands of outputs on a small scale: groups of rows, dropped values, and limits."""

import dataclasses
import logging
import sqlite3
from contextlib import closing
from itertools import islice
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sage_sparseinterp as ssi
from sage_sparseinterp.boxes.programs import Program, Recorder
from sage_sparseinterp.cli import main
from sage_sparseinterp.core import probes
from sage_sparseinterp.errors import TooManyPoles
from sage_sparseinterp.formats.files import text_box
from sage_sparseinterp.kernels.packing import Packing
from sage_sparseinterp.kernels.word import WordField
from sage_sparseinterp.methods.default.partial import stage
from sage_sparseinterp.probing.checkpoints import plan
from sage_sparseinterp.runtime import limits
from sage_sparseinterp.workflows import costs
from sage_sparseinterp.workflows.linear import sparse

from ..support.feynman import MASSIVE_DOUBLE_BOX, identities
from ..support.jobs import amplitude, kira_text
from ..support.sage_names import GF, QQ, QuadraticField, matrix, vector
from ..support.seeded_calls import one_large_among_small, short_partial_fractions

R = QQ["x, y"]
MASSLESS_DOUBLE_BOX = MASSIVE_DOUBLE_BOX._replace(
    lines=[(momentum, "0") for momentum, _ in MASSIVE_DOUBLE_BOX.lines]
)
CHAIN = "".join(
    f"f[{a + 2}]*({a}*m)\nf[{a + 1}]*(s + {a} - d)\nf[{a}]*(-d)\n\n" for a in range(1, 7)
)
TARGETS = ["f[8]", "f[1]", "g[2]", "f[3]", "f[7]", "f[5]", "f[4]"]


@pytest.fixture
def path(tmp_path):
    (tmp_path / "chain.kira").write_text(CHAIN + "g[2]*(s)\ng[1]*(d)\n")
    return tmp_path / "chain.kira"


@pytest.fixture
def system(path):
    return ssi.read_system(path)


def tune(monkeypatch, **values):
    tuning = dataclasses.replace(plan.tuning_of(plan.PROBE_ORDER), **values)
    monkeypatch.setattr(plan, "tuning_of", lambda _: tuning)


@pytest.mark.parametrize("form", [None, "factored"])
def test_groups_give_the_rows_of_the_whole(system, monkeypatch, form):
    whole = system.reduce(TARGETS, form=form)
    tune(monkeypatch, most_coefficients=4)
    rows, report = system.rows(TARGETS, form=form, seed=1, full_output=True)
    assert list(rows) == list(whole.items())
    assert report.probes == sum(report.stages.values()) and report.stages["check"] > 2


def test_each_group_resumes_from_its_own_checkpoint(system, monkeypatch, tmp_path):
    tune(monkeypatch, most_coefficients=4)
    options = {"checkpoint": tmp_path / "run", "full_output": True}
    first, report = system.reduce(TARGETS, **options)
    again, resumed = system.reduce(TARGETS, **options)
    assert again == first and (tmp_path / "run.2").exists()
    assert set(resumed.stages) == {"check", "checkpoint"} < {*report.stages, "checkpoint"}


def test_masters_and_amplitudes(system):
    assert system.masters(["f[6]", "g[2]"]) == ["f[1]", "f[2]", "g[1]"]
    assert system.masters(["f[1]"], ["f[3]", "f[4]"]) == ["f[3]", "f[4]"]
    assert system.masters({"A": "m*f[3] + (s + 1 - d)*f[2]"}) == ["f[1]"]
    assert system.reduce({"A": "(f[3] - g[2])/m;"}) == system.reduce(
        {"A": {"f[3]": "1/m", "g[2]": "-1/m"}}
    )
    for text in "f[3]*f[4]", "f[3] + 1", "1/f[3]", "z*f[3]":
        with pytest.raises(ValueError, match="in the text for A"):
            system.reduce({"A": text})


@pytest.mark.parametrize("form", ["factored", "partial_fractions"])
def test_a_series_in_a_form(system, form):
    plain = system.reduce(["f[7]"], series=("d", 3))
    shaped = system.reduce(["f[7]"], series=("d", 3), form=form)
    series = plain["f[7]"]["f[1]"]
    assert {k: c.value() for k, c in shaped["f[7]"]["f[1]"].items()} == {1: series[1], 2: series[2]}
    assert ssi.together(plain, form=form) == shaped and ssi.together(plain) == plain
    point = [QQ(2), QQ(3), QQ(5)]
    values = [text_box(ssi.to_text(t, "maple"), ["d", "m", "s"])(*point) for t in (plain, shaped)]
    assert values[0] == values[1]
    found = ssi.interpolate_rational(
        lambda x: [1 / (x - x * x), 0 * x], QQ["x"], series=("x", 1), form=form
    )
    assert [{k: c.value() for k, c in own.items()} for own in found] == [{-1: 1, 0: 1}, {}]


@pytest.mark.parametrize("outputs", [1, 30])
def test_a_series_as_large_as_the_whole_takes_few_more_probes(outputs):
    ring = QQ["e, x, y, z"]

    def box(e, x, y, z):
        large = (x + 2 * y - z + 1) ** 12 + e * (x - y + 3 * z + 2) ** 12 + e**2 * (y + z + 3) ** 12
        return [(large + k * x) / (e + 1) / (e + 2) for k in range(outputs)]

    options = {"seed": 1, "modular": True, "full_output": True}
    _, whole = ssi.interpolate_rational(box, ring, **options)
    series, report = ssi.interpolate_rational(box, ring, series=("e", 2), **options)
    x, y, z = series[0].base_ring().gens()
    assert series[0][0] == (x + 2 * y - z + 1) ** 12 / 2 and report.probes < 1.25 * whole.probes


def test_a_crowd_beyond_the_degree_bound_is_refused_on_its_first_line():
    box = lambda x, y: [(x + k * y + 1) ** 9 + k for k in range(1, 40)]
    with pytest.raises(ssi.InterpolationError, match="degree_bound"):
        ssi.interpolate_rational(box, R, degree_bound=8, modular=True, max_probes=30)
    found = ssi.interpolate_polynomial(box, R, degree_bound=9, modular=True)
    assert found == box(*R.gens())


def test_together_takes_results_in_any_form(system):
    table = system.reduce(TARGETS)
    assert ssi.together(system.reduce(TARGETS, form="partial_fractions")) == table
    x, y = R.gens()
    assert ssi.together({"M": matrix([[x / y, 1]]), "k": [y]}) == {
        "M": matrix([[x / y, 1]]),
        "k": [y],
    }
    assert ssi.together((x * x - y * y).factor()) == x * x - y * y


@pytest.mark.parametrize("finished", [0, 4])
@pytest.mark.parametrize(("error", "code"), [(KeyboardInterrupt, 130), (ssi.InterpolationError, 1)])
def test_a_command_that_stops_keeps_its_rows(path, monkeypatch, capsys, finished, error, code):
    rows_of = ssi.LinearSystem.rows

    def stopping(rows):
        yield from islice(rows, finished)
        raise error("stopped")

    def some_rows(*arguments, **options):
        rows, report = rows_of(*arguments, **options)
        return stopping(rows), report

    monkeypatch.setattr(ssi.LinearSystem, "rows", some_rows)
    (targets := path.with_name("targets")).write_text("\n".join(TARGETS))
    (output := path.with_name("rules.m")).write_text("old")
    assert main(["--system", str(path), "--targets", str(targets), "--output", str(output)]) == code
    assert output.read_text() == "old"
    kept = list(path.parent.glob("rules.m.*.partial"))
    assert len(kept) == bool(finished)
    if finished:
        assert str(kept[0]) in capsys.readouterr().err
        assert kept[0].read_text().startswith("{f[8] -> ")


@pytest.mark.parametrize("format", ["mathematica", "maple", "plain", "form", "c"])
def test_the_command_writes_what_to_text_does(path, system, tmp_path, capsys, format):
    (tmp_path / "targets").write_text("{" + ",\n".join(TARGETS) + "}")
    arguments = ["--system", str(path), "--targets", str(tmp_path / "targets"), "--format", format]
    assert main([*arguments, "--series", "d,2", "--progress", "--seed", "1"]) == 0
    printed = capsys.readouterr()
    assert " outputs, " in printed.err and " MB" in printed.err and "\r" not in printed.err
    if format != "c":
        expected = ssi.to_text(system.reduce(TARGETS, series=("d", 2)), format)
        boxes = [text_box(text, ["d", "m", "s"]) for text in (printed.out, expected)]
        assert boxes[0](2, 3, 5) == boxes[1](2, 3, 5)
    else:
        assert "coefficient of f[1] in f[8]" in printed.out


def test_the_gcds_take_over_from_outputs_that_are_left_alone(tmp_path, monkeypatch):
    text = "".join(f"f[{k}]*(-(s + {k})^45 - d)\ng[1]*(d^40 + {k}*s)\n\n" for k in range(2, 32))
    (tmp_path / "wide.kira").write_text("g[1]*(0)\n\n" + text)
    monkeypatch.setattr(costs, "START", 0)
    monkeypatch.setattr(costs, "TABLE_STEP", 1000)
    system = ssi.read_system(tmp_path / "wide.kira")
    table, report = system.reduce([f"f[{k}]" for k in range(2, 32)], full_output=True)
    d, s = system.ring.gens()
    assert report.method == "gcds" and table["f[5]"] == {
        "g[1]": (d**40 + 5 * s) / ((s + 5) ** 45 + d)
    }


@pytest.mark.parametrize("kind", ["function", "program", "workers"])
def test_a_run_that_has_dropped_values_resumes_whole(tmp_path, kind):
    box = one_large_among_small if kind == "function" else ssi.trace(one_large_among_small, R)
    options = {
        "seed": 1,
        "modular": True,
        "full_output": True,
        "workers": 2 if kind == "workers" else None,
    }
    expected, whole = ssi.interpolate_rational(box, R, **options)
    assert expected == one_large_among_small(*R.gens())
    path = tmp_path / "run"
    with pytest.raises(ssi.InterpolationError, match="max_probes"):
        ssi.interpolate_rational(box, R, checkpoint=path, max_probes=whole.probes - 2, **options)
    with closing(sqlite3.connect(path)) as database:
        lengths = [n for (n,) in database.execute("SELECT length(value) FROM probes")]
    found, rest = ssi.interpolate_rational(box, R, checkpoint=path, **options)
    assert found == expected and min(lengths) == 8
    assert rest.probes - rest.stages["checkpoint"] <= whole.probes - len(lengths) + 2


def test_a_pruned_program_gives_its_outputs():
    box = text_box("1/(x + y)^3; x*y - 1/x; (x + y)^3/y; 7")
    point = GF(101)(3), GF(101)(4)
    pruned = box.pruned([1, 3])
    assert pruned(*point) == box(*point)[1::2] and pruned.cost < box.cost


def test_a_table_beyond_memory_is_refused(monkeypatch):
    monkeypatch.setattr(probes, "_LARGE_TABLE", 0)
    monkeypatch.setattr(probes, "free_bytes", lambda: 10)
    with pytest.raises(ssi.InterpolationError, match=r"probes take .* MB .* rows"):
        ssi.interpolate_rational(lambda x, y: (x + y + 1) ** 20 + x, R)


def test_a_line_of_poles_costs_a_tree_and_no_attempt(monkeypatch, caplog):
    def in_a_pole(*_):
        raise TooManyPoles

    monkeypatch.setattr(stage, "cancels_where_poles_meet", in_a_pole)
    ring = QQ["x, y, z, w"]
    with caplog.at_level(logging.DEBUG, logger="sage_sparseinterp"):
        found = ssi.interpolate_rational(short_partial_fractions, ring, seed=1)
    point = [QQ(k) for k in (2, 3, 17, 41)]
    assert found(*point) == short_partial_fractions(*point) and "another attempt" not in caplog.text


def test_trees_give_way_where_other_outputs_would_have_to_be_multiplied_out(monkeypatch):
    ring, text = amplitude(Random(0), count=24)
    box = text_box(f"{text}; ({'+'.join(ring.variable_names())} + 17)^9 + 1")
    options = {"seed": 1, "full_output": True}
    monkeypatch.setattr(stage, "_TREE_WORK", 0)
    tune(monkeypatch, assembly_work=0)
    as_trees, report = ssi.interpolate_rational(box, **options)
    assert "partial fractions" in report.stages
    tune(monkeypatch, assembly_work=10**9)
    on_curves, report = ssi.interpolate_rational(box, **options)
    assert on_curves == as_trees and "partial fractions" not in report.stages


def test_the_limits_of_nested_control_groups(tmp_path, monkeypatch):
    files = {
        "memberships": "0::/job/step\n3:cpu,cpuacct:/old\n",
        "job/memory.max": "1000\n",
        "job/step/memory.max": "max\n",
        "job/step/cpu.max": "max 100000\n",
        "cpu,cpuacct/old/cpu.cfs_quota_us": "50000\n",
        "cpu,cpuacct/old/cpu.cfs_period_us": "100000\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(limits, "_MEMBERSHIPS", tmp_path / "memberships")
    monkeypatch.setattr(limits, "_GROUPS", tmp_path)
    assert limits.free_bytes() < 0 and limits._cores_by_quota.__wrapped__() == [1]


@settings(max_examples=60)
@given(st.randoms(use_true_random=False))
def test_any_outputs_survive_pruning_twice(rng):
    """Inversions run in groups, and must not join another group when their first is dropped."""
    recorder = Recorder()
    values = [recorder.variable(0), recorder.variable(1), recorder.constant(3)]
    for _ in range(40):
        a, b, c = (rng.choice(values[-6:]) for _ in range(3))
        steps = [recorder.invert(a), recorder.add(a, b), recorder.submul(a, b, c)]
        values.append(rng.choice([steps[0], *steps]))
    program = Program(recorder, values)
    field = WordField(2**50 - 27)
    points = field.random_points(Random(0), 20, 2)
    whole, defined = program.evaluate(field, points)
    kept = rng.sample(range(len(values)), 12)
    pruned = program.pruned(kept).pruned([7, 0, 3])
    expected = whole[defined][:, [kept[7], kept[0], kept[3]]]
    assert (pruned.evaluate(field, points)[0][defined] == expected).all()


def program_length(system):
    (learnt,) = system._learnt.values()
    return len(learnt.system._last[1].program)


@pytest.fixture(scope="module")
def double_box(tmp_path_factory):
    path = tmp_path_factory.mktemp("double_box") / "system.kira"
    path.write_text(kira_text(identities(MASSLESS_DOUBLE_BOX, 0, 1)))
    return path


@pytest.mark.parametrize("weights", ["random", "unlucky"])
def test_idle_equations_leave_the_program(double_box, monkeypatch, weights):
    target = "F[1,1,1,1,1,1,1,-1,0]"
    options = {"masters": ["F[1,1,1,1,1,1,1,0,-1]"], "seed": 1}
    lean = ssi.read_system(double_box)
    if weights == "unlucky":
        monkeypatch.setattr(Packing, "random_words", lambda *_: np.zeros(1, np.uint64))
    found = lean.reduce(target, **options)
    tune(monkeypatch, drops_idle_equations=False)
    whole = ssi.read_system(double_box)
    assert found == whole.reduce(target, **options) and len(found[target]) == 3
    assert (program_length(lean) < program_length(whole)) == (weights == "random")


@pytest.mark.parametrize("base", [QQ, GF(7), GF(9, "z"), GF(2**61 - 1), QuadraticField(2, "r")])
def test_an_unknown_that_most_equations_cancel_out_of(base, monkeypatch):
    """The first unknown is x - y, where x and y both hold the end of a long chain."""
    monkeypatch.setattr(sparse, "_LONG_ELIMINATION", 0)
    pivots = []
    narrowed = sparse._Trace.without_idle_equations

    def spy(trace, wanted):
        lean = narrowed(trace, wanted)
        pivots.append(len(lean.pivots))
        return lean

    monkeypatch.setattr(sparse._Trace, "without_idle_equations", spy)
    ring = base["s, t"]
    s, t = ring.gens()
    size = 300
    entries = {(0, 0): s, (0, 1): -1, (0, 2): 1, (1, 1): 1, (1, 3): t, (2, 2): 1, (2, 3): t}
    for row in range(3, size):
        entries[row, row] = s + row
        if row + 1 < size:
            entries[row, row + 1] = t + base.gen()
    right = vector(ring, [0, s + t, 2, *[1] * (size - 3)])
    M = matrix(ring, size, size, entries, sparse=True)
    found = ssi.rref(M.augment(right), pivots=[0], method="interpolation")
    assert found[0].dict() == {0: 1, size: (s + t - 2) / s} and pivots == [3]


@pytest.mark.parametrize("is_homogeneous", [False, True])
def test_hundreds_of_small_outputs_of_our_own_box(is_homogeneous):
    ring = QQ["d, s, t"]
    d, s, t = ring.gens()
    last = s if is_homogeneous else 1
    fractions = [
        (d + k) ** (k % 3) * (k * s + t + last) ** (k % 5) / (d - k % 4) / (s + t) ** (k % 2)
        for k in range(1, 500)
    ]
    box = text_box("; ".join(map(str, fractions)))
    found, report = ssi.interpolate_rational(box, ring, seed=1, full_output=True)
    assert found == fractions and report.probes < 250
