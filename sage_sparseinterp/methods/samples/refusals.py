"""Why samples have no answer."""

from ...aliases import Degrees
from ...errors import InterpolationError


def no_fit(bounds: Degrees | None) -> InterpolationError:
    within = f" of degrees {bounds}" if bounds else ""
    return InterpolationError(
        f"no rational function{within} fits the samples: raise degree_bound, or max_errors if "
        "some values may be wrong"
    )


def unconfirmed(count: int) -> InterpolationError:
    return InterpolationError(
        f"the {count} samples single out no fraction that a spare one confirms: give more samples, "
        "or a degree_bound that they are just enough for"
    )
