import json
import resource
import shutil
import signal
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path
from random import Random

import pytest
from sage.rings.complex_arb import CBF
from sage.rings.qqbar import QQbar
from sage.rings.real_double import RDF
from sage.rings.real_mpfr import RealField

from sage_sparseinterp import (
    InterpolationError,
    interpolate_polynomial,
    interpolate_rational,
    inverse,
    sparsest_fraction,
    together,
    trace,
)
from sage_sparseinterp.probing.checkpoints import store
from sage_sparseinterp.probing.checkpoints.store import Entry, Store

from ..support.formulas import Spy, ring_over
from ..support.processes import isolated
from ..support.sage_names import GF, QQ, ZZ, NumberField, matrix

R, x, y, z = ring_over(QQ, "x, y, z")
BOX = lambda x, y, z: (2**200 * x**3 * y + z) / (x * z + 3**90 * y + 1)
SPOT_CHECKS = 2


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.sqlite"


def interrupted(box, calls):
    def stopping(*point):
        if len(spy.points) > calls:
            spy.points.pop()
            raise KeyboardInterrupt
        return box(*point)

    return (spy := Spy(stopping))


def resumes(function, box, path, calls):
    """Stop after so many calls, resume, and return the result."""
    first, second = interrupted(box, calls), Spy(box)
    with pytest.raises(KeyboardInterrupt):
        function(first, checkpoint=path)
    result = function(second, checkpoint=path)
    again = set(map(str, first.points)) & set(map(str, second.points))
    # A point whose kind the box refuses has no value to keep.
    assert len(again) <= SPOT_CHECKS + 2 and len(second.points) > SPOT_CHECKS
    return result


def test_stopped_in_the_first_prime_in_a_later_one_and_after_the_end(path):
    total = interpolate_rational(BOX, R, full_output=True)[1].probes
    for calls in (9, total - 9):
        assert resumes(
            lambda box, **options: interpolate_rational(box, R, **options),
            BOX,
            path.with_suffix(f".{calls}"),
            calls,
        ) == BOX(x, y, z)
    interpolate_rational(BOX, R, checkpoint=path)
    result, report = interpolate_rational(BOX, R, checkpoint=path, full_output=True)
    assert result == BOX(x, y, z) and report.stages == {"checkpoint": SPOT_CHECKS, "check": 6}


@pytest.mark.parametrize(
    ("field", "options"),
    [
        *((QQ, {"algorithm": name}) for name in ("cuyt_lee", "kaltofen_yang", "linear_system")),
        (QQ, {"error_rate": 0.1}),
        (ZZ, {"modular": False}),
        *(
            (field, {})
            for field in (GF(3), GF(4, "a"), GF(3137), GF(2**127 - 1), QQ["t"].fraction_field())
        ),
        (NumberField([QQ["u"]([1, 0, 1]), QQ["u"]([-2, 0, 1])], "a"), {}),
        *((field, {}) for field in (RDF, RealField(100), CBF)),
    ],
    ids=lambda value: str(value)[:30],
)
def test_every_field_and_algorithm(path, field, options):
    ring, c = field["x, y"], field.gen(0)
    box = lambda x, y: {"f": (c * x**3 + y) / (x * y + 1), "g": [x, 0]}
    function = lambda box, **more: interpolate_rational(box, ring, **options, **more)
    resumed = resumes(function, box, path, 8)
    with closing(sqlite3.connect(path)) as database:
        (seed,) = database.execute("SELECT value FROM settings WHERE name = 'seed'").fetchone()
    expected = function(box, seed=int(seed))
    assert (
        resumed == expected
        if field.is_exact()
        else str(resumed)[:12] == str(expected)[:12]
        and resumed["f"].numerator().exponents() == expected["f"].numerator().exponents()
    )


def test_other_entry_points(path):
    ring, t = ring_over(QQ, "t")
    function = lambda box, **options: sparsest_fraction(box, ring, 2, **options)
    assert resumes(function, lambda t: (t**90 - 1) / (t - 1), path, 20) == (t**90 - 1, t - 1)
    M = matrix([[x, y, 1], [1, z, x], [y, 2, z]])
    for call, expected in (
        (lambda **o: inverse(M, **o), ~M),
        (lambda **o: together("1/x + y/(z + 1)^5", R, **o), 1 / x + y / (z + 1) ** 5),
    ):
        path.unlink()
        with pytest.raises(InterpolationError, match="max_probes"):
            call(checkpoint=path, max_probes=9)
        assert call(checkpoint=path) == expected
        result, report = call(checkpoint=path, full_output=True)
        assert result == expected and set(report.stages) <= {"checkpoint", "structure", "check"}


def test_keys_in_another_order(path):
    interpolate_polynomial(lambda x, y, z: {"a": x, "b": y}, R, checkpoint=path)
    assert interpolate_polynomial(lambda x, y, z: {"b": y, "a": x}, R, checkpoint=path) == {
        "a": x,
        "b": y,
    }


def query(path, statement):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(statement).fetchall()


STORED_BOX = lambda x, y, z: [BOX(x, y, z), x / 3]


def test_a_stored_file_of_version_1_is_migrated_and_replayed(path):
    shutil.copy(Path(__file__).with_name("version_1.sqlite"), path)
    before = query(path, "SELECT * FROM probes")
    result, report = interpolate_rational(STORED_BOX, R, checkpoint=path, full_output=True)
    assert result == STORED_BOX(x, y, z) and set(report.stages) == {"checkpoint", "check"}
    assert query(path, "PRAGMA user_version") == [(2,)]
    assert query(path, "SELECT * FROM probes") == before


def test_a_migration_that_fails_leaves_version_1(path, monkeypatch):
    shutil.copy(Path(__file__).with_name("version_1.sqlite"), path)
    before = path.read_bytes()
    monkeypatch.setitem(store._MIGRATIONS, 2, (*store._MIGRATIONS[2], "no statement"))
    with pytest.raises(InterpolationError, match="cannot be written"):
        interpolate_rational(STORED_BOX, R, checkpoint=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(("seed", "most"), [(None, 14), (99, 18)])
def test_a_stored_file_of_version_2(path, seed, most):
    """It was stopped with one output finished, and two primes of the other."""
    shutil.copy(Path(__file__).with_name("version_2.sqlite"), path)
    result, report = interpolate_rational(
        STORED_BOX, R, checkpoint=path, seed=seed, full_output=True
    )
    assert result == STORED_BOX(x, y, z) and report.probes <= most
    assert "degrees" not in report.stages


def long_box(c):
    return lambda x, y: [(x + c * y + 3**40) ** 8 / (x - y + 1) + x, (x + y + c) ** 5 + y, x / y]


@pytest.mark.parametrize(
    "field", [QQ, GF(2**31 - 1), GF(9, "a"), NumberField(QQ["u"]([-2, 0, 1]), "a")], ids=str
)
def test_another_seed_goes_on_from_the_results_alone(path, field):
    ring, box = field["x, y"], long_box(field.gen() + 1)
    run = lambda **more: interpolate_rational(box, ring, full_output=True, **more)
    expected, whole = run(seed=1)
    with pytest.raises(InterpolationError, match="max_probes"):
        run(seed=1, checkpoint=path, max_probes=whole.probes - 1)
    execute("DELETE FROM probes")(path)
    result, report = run(seed=2, checkpoint=path)
    assert result == expected and report.probes <= 12


def test_a_run_that_went_on_from_results_is_replayed_too(path):
    spies = [Spy(long_box(5)) for _ in range(3)]
    whole = interpolate_rational(long_box(5), QQ["x, y"], seed=1, full_output=True)[1].probes
    for spy, seed, share in zip(spies, (1, 2), (0.6, 0.25)):
        with pytest.raises(InterpolationError, match="max_probes"):
            interpolate_rational(
                spy, QQ["x, y"], seed=seed, checkpoint=path, max_probes=int(share * whole)
            )
    result = interpolate_rational(spies[2], QQ["x, y"], checkpoint=path)
    assert result == long_box(5)(*QQ["x, y"].gens())
    assert sum(len(spy.points) for spy in spies) < 1.25 * whole


def test_a_wrong_stored_result_is_caught_and_cancelled(path):
    interpolate_rational(lambda x, y, z: x + 5 * y, R, checkpoint=path)
    ((number, *columns, _),) = query(path, "SELECT * FROM results WHERE kind = 'formula'")
    wrong = Entry(*columns[:2], columns[2].replace(b'"5"', b'"6"'))
    assert wrong.data != columns[2]
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(
            "REPLACE INTO results VALUES (?, ?, ?, ?, ?)", (number, *wrong, wrong.checksum)
        )
    for most in (40, 8):
        result, report = interpolate_rational(
            lambda x, y, z: x + 5 * y, R, checkpoint=path, full_output=True
        )
        assert result == x + 5 * y and report.probes <= most


@pytest.mark.parametrize("field", [QQ, GF(7), GF(2**31 - 1), RDF], ids=str)
def test_the_check_asks_the_box_at_points_that_the_file_lacks(path, field):
    first, second = (Spy(lambda x, y: (x + 2) / (y + 3)) for _ in range(2))
    interpolate_rational(first, field["x, y"], checkpoint=path, seed=1)
    report = interpolate_rational(second, field["x, y"], checkpoint=path, seed=1, full_output=True)[
        1
    ]
    last = second.points[-report.stages["check"] :]
    assert not set(map(str, last)) & set(map(str, first.points))


@pytest.mark.parametrize("stop", [12, None])
def test_a_traced_box_with_its_keys_in_another_order(path, stop):
    f, g = lambda x, y: x / (y + 1) ** 3, lambda x, y: (x + y) ** 4 + x
    with suppress(InterpolationError):
        first = trace(lambda x, y, z: {"f": f(x, y), "g": g(x, y)}, R)
        interpolate_rational(first, checkpoint=path, max_probes=stop)
    second = trace(lambda x, y, z: {"g": g(x, y), "f": f(x, y)}, R)
    assert interpolate_rational(second, checkpoint=path) == {"f": f(x, y), "g": g(x, y)}


@pytest.mark.parametrize("noise", [None, 1e-3])
def test_an_edited_float_box_is_refused_but_a_noisy_one_is_not(path, noise):
    ring, rng = RDF["x, y"], Random(0)
    interpolate_rational(lambda x, y: (x + 2) / (y + 3), ring, checkpoint=path, noise=noise)
    with pytest.raises(ValueError, match="does not give"):
        interpolate_rational(lambda x, y: (x + 2.001) / (y + 3), ring, checkpoint=path, noise=noise)
    path.unlink()
    noisy = lambda x, y: (x + 2) / (y + 3) * (1 + 1e-4 * rng.uniform(-1, 1))
    for _ in range(2):
        assert (
            abs(interpolate_rational(noisy, ring, checkpoint=path, noise=noise)(1, 1) - 0.75) < 1e-3
        )


@pytest.mark.parametrize("alive", [lambda n: n < 30, lambda n: n < 30 or n % 200 == 0])
def test_stored_poles_are_asked_again(path, alive):
    box, ring = long_box(5), QQ["x, y"]
    spy = Spy(lambda *point: box(*point) if alive(len(spy.points)) else None)
    with pytest.raises(InterpolationError, match="no value"):
        interpolate_rational(spy, ring, checkpoint=path, seed=1)
    result, report = interpolate_rational(box, ring, checkpoint=path, full_output=True)
    assert result == box(*ring.gens())
    assert report.probes < interpolate_rational(box, ring, seed=1, full_output=True)[1].probes - 15


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE probes SET value = zeroblob(8) WHERE id = 12",
        "UPDATE probes SET point = 'text' WHERE id = 1",
        "UPDATE results SET data = x'00' WHERE id = 1",
    ],
)
def test_a_damaged_row_is_skipped(path, damage):
    with pytest.raises(InterpolationError, match="max_probes"):
        interpolate_rational(BOX, R, checkpoint=path, max_probes=22, seed=1)
    execute(damage)(path)
    with pytest.warns(UserWarning, match="1 damaged row,"):
        result, report = interpolate_rational(BOX, R, checkpoint=path, full_output=True)
    assert result == BOX(x, y, z) and report.probes < 30


def test_added_workers_widen_the_rounds_and_waste_no_probe(path):
    run = lambda **more: interpolate_rational(long_box(5), QQ["x, y"], checkpoint=path, **more)
    for workers, most in (1, 30), (4, 40):
        with pytest.raises(InterpolationError, match="max_probes"):
            run(workers=workers, max_probes=most, seed=1)
    ((runs,),) = query(path, "SELECT value FROM settings WHERE name = 'runs'")
    assert [width for _, width in json.loads(runs)[0]["widths"]] == [1, 4]
    assert "degrees" not in run(full_output=True)[1].stages


def execute(statement):
    def spoil(path):
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.execute(statement)

    return spoil


@pytest.mark.parametrize(
    ("spoil", "box", "ring", "message"),
    [
        (id, BOX, GF(2**31 - 1)["x, y, z"], "another ring"),
        (id, BOX, QQ["x, y, w"], "another ring"),
        (id, lambda x, y, z: x, R, "this box does not give"),
        (id, lambda x, y, z: [BOX(x, y, z)] * 2, R, "this box does not give"),
        (id, lambda x, y, z: QQ((1, 2)) * x, R, "this box does not give"),
        (lambda path: path.write_text("my notes\n" * 99), BOX, R, "is no checkpoint"),
        (execute("PRAGMA application_id = 0"), BOX, R, "is no checkpoint"),
        (execute("PRAGMA user_version = 3"), BOX, R, "version 3"),
        (execute("DELETE FROM settings"), BOX, R, "is damaged"),
        (execute("DROP TABLE outputs"), BOX, R, "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), BOX, R, "is damaged"),
    ],
)
def test_refused_files_stay_as_they_are(path, spoil, box, ring, message):
    interpolate_rational(BOX, R, checkpoint=path)
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        interpolate_rational(box, ring, checkpoint=path)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


def test_a_file_in_use_a_missing_folder_and_a_field_without_a_format(path):
    def box(*point):
        with pytest.raises(ValueError, match="in use by another run"):
            interpolate_rational(BOX, R, checkpoint=path)
        return point[0]

    assert interpolate_rational(box, R, checkpoint=path, modular=True) == x
    with pytest.raises(ValueError, match="cannot be opened"):
        interpolate_rational(BOX, R, checkpoint=path.parent / "missing" / "run.sqlite")
    with pytest.raises(ValueError, match="cannot store"):
        interpolate_rational(BOX, QQbar["x, y, z"], checkpoint=path)


def test_values_are_written_while_the_box_is_busy(path):
    def box(*point):
        if len(spy.points) == 7:  # the first call is a trial, which is not stored
            for _ in range(600):
                time.sleep(0.05)
                copy = shutil.copy(path, path.with_suffix(".copy"))
                # A copy that is taken during a write is torn.
                with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(copy)) as database:
                    if database.execute("SELECT count(*) FROM probes").fetchone() == (5,):
                        raise KeyboardInterrupt
        return BOX(*point)

    with pytest.raises(KeyboardInterrupt):
        interpolate_rational(spy := Spy(box), R, checkpoint=path)


def test_a_full_disk(path):
    box = lambda x, y, z: (x + y + z + 1) ** 25 + x

    def run():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))
        with pytest.raises(KeyboardInterrupt):
            interpolate_rational(interrupted(box, 50), R, checkpoint=path)
        with pytest.raises(InterpolationError, match="the disk is full"):
            interpolate_rational(box, R, checkpoint=path)
        return True

    assert isolated(run)
    (stored := Store(path)).close()
    assert stored.has_probes and interpolate_rational(box, R, checkpoint=path) == box(x, y, z)


def test_batches_grow_alike_in_a_resumed_run(path):
    box = lambda points: [(a + b + 1) ** 9 / (a - 2**70 * b + c) ** 3 + c for a, b, c in points]
    run = lambda **options: interpolate_rational(
        box, QQ["a, b, c"], batch=True, seed=0, full_output=True, **options
    )
    result, whole = run()
    with pytest.raises(InterpolationError, match="max_probes"):
        run(checkpoint=path, max_probes=whole.probes // 2)
    resumed, report = run(checkpoint=path)
    assert resumed == result and report.probes < whole.probes
    assert run(checkpoint=path)[1].stages == {"checkpoint": 2, "check": 6}
