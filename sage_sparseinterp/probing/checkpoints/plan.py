"""What fixes the points of a run, and which stored run a new call goes on with."""

from __future__ import annotations

import dataclasses
import json
from dataclasses import dataclass
from functools import cached_property
from zlib import crc32

from ...options import Options

#: The version of the order in which the engine asks for points.
PROBE_ORDER = 3


def _since(order: int) -> bool:
    return dataclasses.field(default=True, metadata={"since": order})


@dataclass(frozen=True)
class Features:
    """What a run may do. Each of these changes which points are asked for.

    A resumed run finds its stored probes only if it asks for the same points, so it does without
    what came after the order that it began with. A new feature of this kind raises ``PROBE_ORDER``.
    """

    #: Trial calls at small points find out whether the box counts, or needs short primes.
    first_look: bool = _since(2)
    #: The final check draws from a random source of its own.
    private_check: bool = _since(2)
    #: Towers are flattened, and number fields and finite fields get compiled and sparse boxes.
    any_ring: bool = _since(2)
    #: The rounds of a long program grow with the run.
    growing_rounds: bool = _since(2)
    #: Outputs as nested partial fractions.
    trees: bool = _since(2)
    #: Many small outputs followed together.
    batches: bool = _since(2)
    #: Exponents in many variables decoded from syndromes.
    syndromes: bool = _since(2)
    #: Coefficients lifted after a shift of the variables too.
    shift: bool = _since(2)
    #: Long vectors settle with fewer spare bits, and outputs lend one another denominators.
    bold_lifting: bool = _since(2)
    #: A series is sought line by line too.
    series_by_lines: bool = _since(2)
    #: A numerical search that meets many terms gives way to dense fits.
    dense_fits: bool = _since(2)
    #: Our own boxes are merged programs on the vector kernels' primes, in rounds that fill lanes.
    vectors: bool = _since(3)
    #: Trees, batches and lines serve short primes too.
    short_primes: bool = _since(3)
    #: Outputs of middling size share their solves and their lifting.
    shared_solves: bool = _since(3)
    #: Entries over ``QQbar`` and ``AA`` are taken in a number field.
    number_fields: bool = _since(3)
    #: An elimination takes kept variables as parameters.
    own_parameters: bool = _since(3)
    #: For a factored result, large factors are found from lines.
    large_factors: bool = _since(3)
    #: A named numerical algorithm first tests whether the box has any noise.
    roughness: bool = _since(3)
    #: The search for scales looks for the wall between two cones from both sides.
    both_walls: bool = _since(3)

    @classmethod
    def of(cls, order: int) -> Features:
        return cls(*(order >= field.metadata["since"] for field in dataclasses.fields(cls)))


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

    @cached_property
    def features(self) -> Features:
        return Features.of(self.order)

    def width(self, probes: int) -> int:
        return next(width for start, width in reversed(self.widths) if start <= probes)


def stored_plans(settings: dict[str, str]) -> list[Plan]:
    """Return the runs of a file; raise ``KeyError``, ``TypeError`` or ``ValueError`` if damaged."""
    if "runs" in settings:
        return [Plan(**fields) for fields in json.loads(settings["runs"])]
    if settings:
        return [Plan(int(settings["seed"]), [[0, int(settings["width"])]], order=1)]
    return []


def oldest_features(plans: list[Plan]) -> Features:
    return Features.of(min((plan.order for plan in plans), default=PROBE_ORDER))


def plan_settings(plans: list[Plan]) -> dict[str, str]:
    runs = json.dumps(list(map(dataclasses.asdict, plans)))
    return {"seed": str(plans[-1].seed), "width": str(plans[-1].widths[0][1]), "runs": runs}
