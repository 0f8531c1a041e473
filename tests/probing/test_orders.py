"""A run finds its stored probes only if it asks for the same points, so old orders never change."""

import dataclasses
import json
import shutil
from itertools import product
from pathlib import Path

import pytest

from sage_sparseinterp.probing.checkpoints import plan
from sage_sparseinterp.probing.checkpoints.checkpoint import Checkpoint
from sage_sparseinterp.probing.tuning import Tuning

from ..support.orders import EXACT_CALLS, ORDERS, PINNED_CALLS, TOO_SLOW, fingerprint
from ..support.seeded_calls import CALLS

HERE = Path(__file__).parent
FINGERPRINTS = json.loads((HERE / "orders.json").read_text())
STOPPED = sorted(str(path.relative_to(HERE)) for path in HERE.glob("order_*/*.sqlite"))


def is_worth_a_run(name, order):
    """The latest order is run where it differs from the one before."""
    is_repeat = order == ORDERS[-1] and FINGERPRINTS[name][-1] == FINGERPRINTS[name][-2]
    return (name, order) not in TOO_SLOW and not is_repeat


@pytest.mark.parametrize(
    ("name", "order"), [pair for pair in product(PINNED_CALLS, ORDERS) if is_worth_a_run(*pair)]
)
def test_a_seeded_call_asks_for_the_points_that_its_release_did(name, order):
    assert fingerprint(name, order) == FINGERPRINTS[name][order - 1]


class ReplayEnded(BaseException):
    pass


def unused_probes(file, folder, monkeypatch):
    """Resume a stopped run up to its first new probe; return how many stored values are left."""

    def stop(checkpoint, *_):
        raise ReplayEnded(checkpoint.store.values - checkpoint.served_values)

    monkeypatch.setattr(Checkpoint, "add", stop)
    monkeypatch.setattr(Checkpoint, "add_residues", stop)
    with pytest.raises(ReplayEnded) as end:
        CALLS[Path(file).stem](folder, checkpoint=shutil.copy(HERE / file, folder))
    return end.value.args[0]


@pytest.mark.parametrize("file", STOPPED)
def test_a_stopped_run_uses_all_its_probes(file, tmp_path, monkeypatch):
    assert unused_probes(file, tmp_path, monkeypatch) <= 0


@pytest.mark.parametrize("file", [file for file in STOPPED if Path(file).stem in EXACT_CALLS])
def test_a_stopped_run_ends_as_a_fresh_one(file, tmp_path):
    call = CALLS[Path(file).stem]
    resumed, _ = call(tmp_path, checkpoint=shutil.copy(HERE / file, tmp_path))
    fresh, _ = call(tmp_path)
    assert resumed == fresh


#: For each parameter, a call whose points depend on it, and an order in which it does.
WITNESSES = {
    "retires_from": ("finished_outputs", 3),
    "most_scouts": ("many_small_of_our_own", 3),
    "bounds_series_by_slices": ("series", 3),
    "follows_counts": ("count_with_a_domain", 3),
    "plain_characteristic_terms": ("factored_characteristic", 3),
    "repeats_from": ("inverse_with_repeats", 3),
    "joins_number_fields": ("sines_of_one_angle", 3),
    "own_prime_bits": ("ideal", 2),
    "lane_round": ("ideal", 2),
    "merges_steps": ("sparse_modulo_a_prime", 2),
    "negates_in_program": ("sparse_system", 2),
    "tells_dense_cost": ("large_dense_determinant", 2),
    "smallest_tree_prime": ("tree_modulo_short_primes", 2),
    "smallest_crowd_prime": ("crowd_modulo_short_primes", 2),
    "series_prime_bits": ("series_modulo_short_primes", 2),
    "shares_solves": ("middling_polynomials", 3),
    "batch_from": ("crowd_modulo_short_primes", 2),
    "shares_denominators": ("one_long_denominator", 2),
    "takes_subfields": ("algebraic_numbers", 2),
    "chooses_parameters": ("implicit_surface", 2),
    "finds_large_factors": ("factors", 2),
    "tests_roughness": ("floats_by_name", 2),
    "seeks_both_walls": ("floats_far_from_one", 2),
    "looks_first": ("rationals_only", 1),
    "checks_twice": ("ideal", 1),
    "stirs_with_hashes": ("series", 2),
    "compiles_number_fields": ("number_field", 1),
    "flattens_towers": ("tower", 1),
    "records_any_field": ("sparse_modulo_a_prime", 1),
    "long_rounds_grow": ("long_program", 1),
    "decodes_syndromes": ("many_variables", 1),
    "shift_from": ("shifted_coefficients", 1),
    "bold_from": ("tree_modulo_short_primes", 1),
    "lends_denominators": ("whole_table", 1),
}
# Only the stopped run with many terms in floating point depends on this one.
UNWITNESSED = ["sparse_search_probes"]
# The tree with long coefficients depends on this one, but takes a minute with the other value.
UNWITNESSED += ["lattice_work"]
# These need thousands of outputs to matter; ``test_tables.py`` tries them on a small scale.
UNWITNESSED += ["most_coefficients", "leaves_lines_in_poles"]
UNWITNESSED += ["drops_idle_equations", "assembly_work", "crowds_heed_bounds"]


def test_each_parameter_has_a_witness():
    assert {field.name for field in dataclasses.fields(Tuning)} == {*WITNESSES, *UNWITNESSED}


@pytest.mark.parametrize("parameter", WITNESSES)
def test_the_pins_notice_another_value_of_a_parameter(parameter, monkeypatch):
    name, order = WITNESSES[parameter]
    tunings = {number: plan.tuning_of(number) for number in ORDERS}
    own = getattr(tunings[order], parameter)
    values = (getattr(tuning, parameter) for tuning in reversed(tunings.values()))
    other = next(value for value in values if value != own)
    tunings[order] = dataclasses.replace(tunings[order], **{parameter: other})
    monkeypatch.setattr(plan, "tuning_of", tunings.get)
    assert fingerprint(name, order) != FINGERPRINTS[name][order - 1]
