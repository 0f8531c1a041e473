"""What fixes the points of a run. This is the only file that knows of earlier releases' orders."""

from __future__ import annotations

import dataclasses
import json
from dataclasses import dataclass
from functools import cache
from math import inf
from typing import Any
from zlib import crc32

from ...algebra.modular.primes import PRIME_BITS
from ...options import Options
from ..tuning import Tuning

#: The version of the order in which the engine asks for points.
PROBE_ORDER = 4


# For each earlier order, how it differs from the next. A change to the points of a run raises
# ``PROBE_ORDER``, and gets a field of ``Tuning`` whose former value stands here.
_FORMER_VALUES: dict[int, dict[str, Any]] = {
    3: {
        "follows_counts": False,
        "joins_number_fields": False,
        "plain_characteristic_terms": 0,
        "repeats_from": inf,
        "leaves_lines_in_poles": False,
        "retires_from": inf,
        "most_coefficients": inf,
        "drops_idle_equations": False,
        "most_scouts": inf,
        "assembly_work": 0,
        "crowds_heed_bounds": False,
        "bounds_series_by_slices": False,
    },
    2: {
        "own_prime_bits": PRIME_BITS,
        "lane_round": 0,
        "lattice_work": 0,
        "merges_steps": False,
        "negates_in_program": False,
        "tells_dense_cost": False,
        "smallest_tree_prime": 2**55,
        "smallest_crowd_prime": 2**40,
        "series_prime_bits": PRIME_BITS,
        "shares_solves": False,
        "batch_from": inf,
        "shares_denominators": False,
        "takes_subfields": False,
        "chooses_parameters": False,
        "finds_large_factors": False,
        "tests_roughness": False,
        "seeks_both_walls": False,
    },
    1: {
        "looks_first": False,
        "checks_twice": True,
        "stirs_with_hashes": False,
        "compiles_number_fields": False,
        "flattens_towers": False,
        "records_any_field": False,
        "long_rounds_grow": False,
        "smallest_tree_prime": inf,
        "smallest_crowd_prime": inf,
        "series_prime_bits": inf,
        "decodes_syndromes": False,
        "shift_from": inf,
        "bold_from": inf,
        "lends_denominators": False,
        "sparse_search_probes": inf,
    },
}


@cache
def tuning_of(order: int) -> Tuning:
    """Return the parameters of a run that began with this order of probes."""
    if order >= PROBE_ORDER:
        return Tuning()
    return dataclasses.replace(tuning_of(order + 1), **_FORMER_VALUES.get(order, {}))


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
    "primes",
    "variable_bounds",
    "shift",
    "base_point",
    "threshold",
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

    @property
    def is_known(self) -> bool:
        """Whether this release can ask for the same points."""
        return self.order <= PROBE_ORDER

    @property
    def tuning(self) -> Tuning:
        return tuning_of(self.order)

    def width(self, probes: int) -> int:
        """Return how many points to ask for at once, after so many probes."""
        return next(width for start, width in reversed(self.widths) if start <= probes)


def stored_plans(settings: dict[str, str]) -> list[Plan]:
    """Return the runs of a file; raise ``KeyError``, ``TypeError`` or ``ValueError`` if damaged."""
    if "runs" in settings:
        return [Plan(**fields) for fields in json.loads(settings["runs"])]
    if settings:
        return [Plan(int(settings["seed"]), [[0, int(settings["width"])]], order=1)]
    return []


def oldest_tuning(plans: list[Plan]) -> Tuning:
    return tuning_of(min((plan.order for plan in plans), default=PROBE_ORDER))


def plan_settings(plans: list[Plan]) -> dict[str, str]:
    """Return the rows of the table ``settings`` that describe these runs."""
    runs = json.dumps(list(map(dataclasses.asdict, plans)))
    return {"seed": str(plans[-1].seed), "width": str(plans[-1].widths[0][1]), "runs": runs}
