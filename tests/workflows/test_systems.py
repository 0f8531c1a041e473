"""Equations as users write them, and systems in Kira's files."""

import gzip
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sage_sparseinterp import read_system, solve, together
from sage_sparseinterp.cli import main
from sage_sparseinterp.workflows.sampling import Sampler

from ..support.formulas import LARGE_FIELD, ring_over, value_at
from ..support.jobs import box_identities, kira_text, random_walk
from ..support.sage_names import QQ, SR, matrix

SMALL = "f[3]*(2*s)\nf[2]*(d - 4)\n\nf[2]*(s)\nf[1]*(d - 3)\n\nf[4]*(s)\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, name="system.kira"):
        (path := tmp_path / name).write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return path

    return save


def by_dense_elimination(equations, system, order, targets, point):
    column = {name: j for j, name in enumerate(order)}
    entries = {
        (i, column[name]): value_at(system.ring(c), point)
        for i, row in enumerate(equations)
        for name, c in row.items()
    }
    reduced = matrix(LARGE_FIELD, len(equations), len(order), entries).rref()
    rows = dict(zip(reduced.pivots(), reduced.rows()))
    return {
        target: {order[j]: -c for j, c in rows[column[target]].dict().items() if order[j] != target}
        for target in targets
    }


@pytest.mark.parametrize("masters", [[], ["box[2,1,1,1]"]])
def test_a_reduction_is_the_echelon_form(saved, masters):
    equations, targets = box_identities(4), ["box[1,2,1,1]", "box[2,0,2,0]", "box[0,3,0,0]"]
    system, rng = read_system(saved(kira_text(equations))), Random(0)
    point = [LARGE_FIELD(rng.getrandbits(120)) for _ in system.ring.gens()]
    order = [name for name in system.unknowns if name not in masters] + masters
    found = system.reduce(targets, masters, seed=0)
    assert by_dense_elimination(equations, system, order, targets, point) == {
        target: {master: value_at(c, point) for master, c in row.items()}
        for target, row in found.items()
    }


def test_a_long_walk(saved):
    system = read_system(saved(kira_text(random_walk(Random(0), 3000))))
    q = system.ring("q")
    assert system.reduce([700]) == {"700": {"0": 700 * q / (3000 * q + 1)}}


@pytest.mark.parametrize(
    "content",
    [
        SMALL.replace("\n", "\r\n"),
        SMALL.encode("utf-16"),
        gzip.compress(SMALL.encode()),
        "# title\n\n\n" + SMALL.replace("\n\n", "\n  \n\n").rstrip(),
        SMALL.replace("[", "[ +").replace("*(", " * ("),
    ],
    ids=range(5),
)
def test_files_as_people_save_them(saved, content):
    system = read_system(saved(content))
    d, s = system.ring.gens()
    assert system.reduce(["f[3]", "f[ 1 ]", "f[4]"]) == {
        "f[3]": {"f[1]": (d - 3) * (d - 4) / (2 * s**2)},
        "f[1]": {"f[1]": 1},
        "f[4]": {},
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no equation"),
        ("f[1]*(s)\nf[2]\n", "line 2.*expected '\\*'"),
        ("f[1]*(s)\n\nf[2,1]*(s)\n", "line 3.*1 indices elsewhere"),
        ("f[x]*(s)\n", "line 1.*no unknown"),
        ("f[1]*(s\n", "line 1.*never closed"),
    ],
)
def test_a_broken_file_is_named_with_its_line(saved, content, message):
    with pytest.raises(ValueError, match=f"system.kira: .*{message}"):
        read_system(saved(content))


def test_a_folder_and_an_absent_target(saved):
    first, second = SMALL.split("\n\n", 1)
    saved(first, "a.kira")
    system = read_system(saved(second, "b.kira").parent)
    assert list(system.reduce(["f[3]"])["f[3]"]) == ["f[1]"]
    with pytest.raises(ValueError, match=r"f\[9\] is in no equation"):
        system.reduce(["f[9]"])


def test_an_elimination_from_a_bad_point_is_caught(saved, monkeypatch):
    expected, draw, draws = read_system(saved(SMALL)).reduce(["f[3]"]), Sampler.packed, []

    def unlucky(self, *arguments, **keywords):
        draws.append(sample := draw(self, *arguments, **keywords))
        if len(draws) == 1:
            sample.values[0] = 0
        return sample

    monkeypatch.setattr(Sampler, "packed", unlucky)
    assert read_system(saved(SMALL)).reduce(["f[3]"]) == expected and len(draws) > 2


def test_a_reduction_as_a_series(saved):
    series = read_system(saved(SMALL)).reduce(["f[3]"], series=("d", 2))["f[3]"]["f[1]"]
    s = series.base_ring().gen()
    assert series.list() == [6 / s**2, -7 / (2 * s**2)] and series.prec() == 2


def test_the_command_line(saved, capsys):
    system, targets = saved("2*(x)\n1*(x^2 - 1)\n"), saved("2\n", "targets")
    assert main(["--system", str(system), "--targets", str(targets)]) == 0
    printed = "".join(capsys.readouterr().out.split())
    assert printed == "{Tuserweight[2]->Tuserweight[1]*((-x^2+1)/x)}"


def test_equations_in_symbols():
    x, y, z, a = SR.var("x, y, z, a")
    found = solve([a * x + y == z, x - y == 1, 2 * x - 2 * y - 2], [x, y, z])
    assert list(found) == [x, y] and not together(found[x] - (z + 1) / (a + 1))
    with pytest.raises(ValueError, match="linear"):
        solve([x * y == a], [x, y])
    with pytest.raises(ValueError, match="no solution"):
        solve([x + y == a, x + y == 1], [x, y])


@settings(max_examples=20)
@given(st.integers(0, 2**32))
def test_solutions_satisfy_their_equations(seed):
    rng, (ring, a, b, *unknowns) = Random(seed), ring_over(QQ, "a, b, x, y, z, w")
    coefficient = lambda: rng.choice([0, 1, -2, a, b, a * b + 1])
    known = [coefficient() for _ in unknowns]
    equations = [
        ring.sum(coefficient() * (u - k) for u, k in zip(unknowns, known))
        for _ in range(rng.randint(1, 5))
    ]
    found = solve(equations, unknowns, **rng.choice([{}, {"seed": seed}]))
    rank = matrix([[e.coefficient({u: 1}) for u in unknowns] for e in equations]).rank()
    values = [found.get(x, x) for x in ring.gens()]
    assert len(found) == rank and not any(e(*values) for e in equations)


def test_an_exponent_is_no_part_of_a_family_name(tmp_path):
    (path := tmp_path / "system").write_text("f²[1]*(x)\nf[2]*(1)\n")
    with pytest.raises(ValueError, match="line 1"):
        read_system(path)
