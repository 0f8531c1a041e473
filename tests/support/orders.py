"""The points that a seeded call asks for, under the order of probes of any release.

``python -m tests.support.orders`` prints the table that ``tests/probing/orders.json`` holds.
"""

import json
import sqlite3
import tempfile
from contextlib import closing, suppress
from hashlib import sha256
from pathlib import Path
from unittest.mock import patch

from sage_sparseinterp import InterpolationError
from sage_sparseinterp.probing.checkpoints.plan import PROBE_ORDER
from sage_sparseinterp.probing.prober import Prober

from .seeded_calls import CALLS

ORDERS = range(1, PROBE_ORDER + 1)
# Points in floating point differ in their last bits between machines, so they are only counted.
EXACT_CALLS = [name for name in CALLS if not name.startswith("floats")]
# Under the early orders this call takes a minute.
TOO_SLOW = [("tree_with_long_coefficients", 1), ("tree_with_long_coefficients", 2)]
# The one that is left out takes many seconds. A stopped run pins it.
PINNED_CALLS = [name for name in CALLS if name != "floats_with_many_terms"]


def begin_with_order(call, folder, order):
    """Return a checkpoint without probes, of a run that began with this order."""
    path = folder / "begun.sqlite"
    with suppress(InterpolationError):
        call(folder, checkpoint=path, max_probes=1)
    with closing(sqlite3.connect(path)) as database, database:
        (text,) = database.execute("SELECT value FROM settings WHERE name = 'runs'").fetchone()
        runs = json.dumps([{**run, "order": order} for run in json.loads(text)])
        database.execute("UPDATE settings SET value = ? WHERE name = 'runs'", [runs])
        database.execute("DELETE FROM probes")
    return path


def fingerprint(name, order):
    """Return the number of a call's probes, and a hash of its points and of its box's values."""
    if (name, order) in TOO_SLOW:
        return "too slow"
    digest = sha256()
    call_box = Prober.call
    call_compiled = Prober.call_compiled

    def spy(prober, points, selection=None):
        digest.update(repr(points).encode() + (selection.name.encode() if selection else b""))
        return call_box(prober, points, selection)

    def compiled_spy(prober, field, points, selection=None):
        values, defined = call_compiled(prober, field, points, selection)
        digest.update(points.tobytes() + values[defined].tobytes())
        return values, defined

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        path = begin_with_order(CALLS[name], folder, order)
        with patch.multiple(Prober, call=spy, call_compiled=compiled_spy):
            try:
                _, report = CALLS[name](folder, checkpoint=path)
            except ValueError as error:
                # That release worked in another ring, or could not store this one.
                assert "checkpoint" in str(error)
                return "refused"
    if name not in EXACT_CALLS:
        return str(report.probes)
    return f"{report.probes} {digest.hexdigest()[:12]}"


if __name__ == "__main__":
    table = {name: [fingerprint(name, order) for order in ORDERS] for name in PINNED_CALLS}
    print(json.dumps(table, indent=1))
