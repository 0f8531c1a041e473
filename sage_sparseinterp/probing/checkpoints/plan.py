"""What fixes the points of a run, and which stored run a new call goes on with."""

from __future__ import annotations

import dataclasses
import json
from dataclasses import dataclass
from zlib import crc32

from ...options import Options

#: The version of the order in which the engine asks for points. A stage that changes the order
#: raises this, and stays off in a run with a lower one.
PROBE_ORDER = 2
# The options that lead to other points.
_STEERING = [
    "algorithm",
    "polynomial_algorithm",
    "degree_bound",
    "term_bound",
    "error_rate",
    "noise",
    "factors",
    "modular",
    "domain",
    "digits",
    "series",
    "prime_bits",
]


@dataclass
class Plan:
    """Two runs of one box with the same plan ask for the same points."""

    seed: int
    #: Pairs of a number of probes, and how many points to ask for at once from then on.
    widths: list[list[int]]
    #: The steering options as text; None if they are not known.
    options: str | None = None
    order: int = PROBE_ORDER
    #: The ids of the last probe and the last result that were stored before the run began.
    first_probe: int = 0
    first_result: int = 0

    @classmethod
    def of(cls, options: Options, seed: int, width: int) -> Plan:
        given = {name: getattr(options, name, None) for name in _STEERING}
        given = {name: value for name, value in given.items() if value or value is False}
        return cls(seed, [[0, width]], f"{crc32(repr(given).encode()):08x}")

    def width(self, probes: int) -> int:
        return next(width for start, width in reversed(self.widths) if start <= probes)


def stored_plans(settings: dict[str, str]) -> list[Plan]:
    """Return the runs of a file; raise ``KeyError``, ``TypeError`` or ``ValueError`` if damaged."""
    if "runs" in settings:
        return [Plan(**fields) for fields in json.loads(settings["runs"])]
    return [Plan(int(settings["seed"]), [[0, int(settings["width"])]], order=1)] if settings else []


def plan_settings(plans: list[Plan]) -> dict[str, str]:
    runs = json.dumps(list(map(dataclasses.asdict, plans)))
    return {"seed": str(plans[-1].seed), "width": str(plans[-1].widths[0][1]), "runs": runs}
