"""A run finds its stored probes only if it asks for the same points, so old orders never change."""

import json
import shutil
from pathlib import Path

import pytest

from sage_sparseinterp.probing.checkpoints.checkpoint import Checkpoint

from ..support.orders import EXACT_CALLS, ORDERS, PINNED_CALLS, fingerprint
from ..support.seeded_calls import CALLS

HERE = Path(__file__).parent
FINGERPRINTS = json.loads((HERE / "orders.json").read_text())
STOPPED = sorted(str(path.relative_to(HERE)) for path in HERE.glob("order_*/*.sqlite"))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("name", PINNED_CALLS)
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
WITNESSES = {}
