"""An algorithm's way into each kind of field."""

from ..algebra.modular.extensions import Extension
from ..algebra.rings import Quotient, Sparse
from ..errors import FieldTooSmall
from ..kernels.field import Field
from ..probing.access import FiniteAccess
from ..probing.channels import Channel
from ..probing.rationals import RationalAccess
from .characteristic_zero import Discover, discover_rest, interpolate_by_primes
from .problem import Problem
from .terms import Image

# A field from this size on is tried as it is, which is much quicker, before an extension.
_WORKABLE_ORDER = 2**10


def over_any_field(problem: Problem, discover: Discover) -> list[Quotient]:
    """Run an algorithm modulo primes, in an extension, or else in the user's field itself."""
    access, base = problem.access, problem.target.field
    if isinstance(access, RationalAccess):
        return interpolate_by_primes(problem, discover)
    if isinstance(access, FiniteAccess):
        workable = base.order() >= _WORKABLE_ORDER and problem.failures < 2
        if not workable and (extension := access.extension):
            return _quotients(problem, discover, access.extended(extension), extension)
    return over_own_field(problem, discover)


def over_own_field(problem: Problem, discover: Discover) -> list[Quotient]:
    return _quotients(problem, discover, problem.access.direct(), None)


def _quotients(
    problem: Problem, discover: Discover, channel: Channel, extension: Extension | None
) -> list[Quotient]:
    found = problem.finished_outputs(channel)
    for output, images in discover_rest(problem, discover, channel, set(found)):
        found[output] = (
            images
            if isinstance(images, Quotient)
            else _quotient(channel.field, images[0], extension)
        )
        problem.ledger.keep_formula(output, found[output])
    return [found[output] for output in range(len(found))]


def _quotient(field: Field, image: Image, extension: Extension | None) -> Quotient:
    anchor = image.sides[1].coefficients[:1]
    if not anchor.any():
        raise FieldTooSmall(field.parent)
    sides = []
    for exponents, coefficients in image.sides:
        elements = field.elements(field.div(coefficients, anchor))
        sides.append(
            Sparse(exponents, list(map(extension.descend, elements)) if extension else elements)
        )
    return image.view.quotient(sides[0], sides[1])
