"""Whole jobs on each instruction set and number of threads, and on short primes."""

from random import Random

import pytest

import sage_sparseinterp as ssi
from sage_sparseinterp.formats.files import text_box
from sage_sparseinterp.kernels.machine import INSTRUCTION_SETS, INSTRUCTIONS, using

from ..support.jobs import amplitude, box_identities, dense_matrix, kira_text, recurrences
from ..support.sage_names import QQ


def reduction(folder, equations):
    (path := folder / "system.kira").write_text(kira_text(equations))
    return ssi.read_system(path)


@pytest.mark.parametrize("job", ["det", "inverse", "charpoly", "reduce"])
def test_neither_threads_nor_instructions_change_a_run(job, tmp_path):
    system, M = reduction(tmp_path, box_identities(7)), dense_matrix(Random(0), 9, 2)
    call, argument = (
        (system.reduce, ["box[2,1,2,1]"]) if job == "reduce" else (getattr(ssi, job), M)
    )
    runs = []
    for instructions in INSTRUCTION_SETS:
        for threads in 1, 4:
            with using(INSTRUCTIONS, instructions):
                result, report = call(argument, seed=1, threads=threads, full_output=True)
            assert (report.instructions, report.threads) == (instructions, threads)
            assert instructions in str(report)
            runs.append((result, report.stages))
    assert all(run == runs[0] for run in runs)


def test_workers_run_a_dense_box():
    M = dense_matrix(Random(1), 8, 2)
    assert ssi.det(M, seed=0, workers=2, threads=2) == M.det()


def test_a_user_s_box_keeps_its_long_primes():
    bits = set()
    box = lambda x, y: bits.add(int(x.parent().characteristic()).bit_length()) or x / (y + 3**80)
    report = ssi.interpolate_rational(box, QQ["x, y"], full_output=True)[1]
    assert max(bits) == 61 and report.instructions is None


@pytest.mark.parametrize("bits", [29, 40, 54])
def test_trees_serve_short_primes(bits):
    ring, text = amplitude(Random(0))
    box = text_box(text, list(ring.variable_names()))
    run = lambda **more: ssi.interpolate_rational(
        lambda *x: box(*x), ring, seed=0, full_output=True, **more
    )
    (expected, long), (result, short) = run(), run(prime_bits=bits)
    assert result == expected and short.probes < 2.5 * long.probes and "curves" not in short.stages


@pytest.mark.parametrize("hidden", [False, True])
def test_a_table_with_long_coefficients(tmp_path, hidden):
    """Its outputs share their solves and their lifting; a user's box pays little for that."""
    equations = recurrences(14, 4, 1000)
    system = reduction(tmp_path, equations)
    table = system.reduce(system.unknowns, seed=0)
    for equation in equations[::5]:
        for master in set().union(*(table[name] for name in equation)):
            point = 3, 5, 7
            terms = (
                system.ring(c)(*point) * table[k][master](*point)
                for k, c in equation.items()
                if master in table[k]
            )
            assert sum(terms) == 0
    if hidden:
        entries = [c for row in table.values() for c in row.values()]
        box = text_box(
            ";".join(f"({c.numerator()})/({c.denominator()})" for c in entries), ["d", "m", "s"]
        )
        run = lambda box: ssi.interpolate_rational(box, system.ring, seed=0, full_output=True)
        largest = max(range(len(entries)), key=lambda k: entries[k].numerator().number_of_terms())
        result, report = run(lambda *x: box(*x))
        assert (
            result == entries and report.probes < 1.5 * run(lambda *x: box(*x)[largest])[1].probes
        )
