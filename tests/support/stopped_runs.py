"""Checkpoints of seeded calls that were stopped part of the way.

``python -m tests.support.stopped_runs FOLDER`` writes them with the release that is installed.
"""

import sys
import tempfile
from contextlib import suppress
from pathlib import Path

from sage_sparseinterp import InterpolationError

from .seeded_calls import CALLS

#: After how many probes each call is stopped: most of the way, or past its last decision.
STOPS = {
    "tree": 190,
    "crowd": 18,
    "series": 280,
    "sparse_system": 170,
    "factors": 2500,
    "ideal": 4,
    "floats": 20,
    "floats_with_many_terms": 150,
    "floats_by_name": 19,
}


def write(name, path):
    with tempfile.TemporaryDirectory() as scratch, suppress(InterpolationError):
        CALLS[name](Path(scratch), checkpoint=path, max_probes=STOPS[name])


if __name__ == "__main__":
    for name in STOPS:
        write(name, Path(sys.argv[1], f"{name}.sqlite"))
