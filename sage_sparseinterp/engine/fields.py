"""The default engine's way into each kind of field."""

from __future__ import annotations

from typing import Any

from ..boxes.access import FiniteAccess, RationalAccess
from ..errors import FieldTooSmall
from ..kernels.field import Field
from ..modular.extensions import Extension
from ..problem import Problem
from ..rings import Quotient, Sparse
from .characteristic_zero import interpolate_by_primes
from .discovery import Discovery
from .hints import hint_polynomials
from .terms import Image, View

# A prime field from this size on is tried as it is, in compiled code, before an extension.
_WORKABLE_PRIME = 2**10


def default_engine(problem: Problem) -> list[Quotient]:
    hint_polynomials(problem.target, problem.options.factors)
    if isinstance(problem.access, RationalAccess):
        return interpolate_by_primes(problem)
    if isinstance(problem.access, FiniteAccess):
        return _over_finite_field(problem, problem.access)
    raise TypeError(f"interpolation over {problem.target.field} is not supported")


def _over_finite_field(problem: Problem, access: FiniteAccess) -> list[Quotient]:
    base = problem.target.field
    workable = base.characteristic() == base.order() >= _WORKABLE_PRIME and problem.failures < 2
    extension = None if workable else access.extension
    channel = access.extended(extension) if extension else access.direct()
    images = Discovery(problem, channel).run()
    return [_quotient(channel.field, image, extension) for image in images]


def _quotient(field: Field, image: Image, extension: Extension | None) -> Quotient:
    anchor = image.sides[1].coefficients[:1]
    if not anchor.any():
        raise FieldTooSmall(field.parent)
    sides = []
    for exponents, coefficients in image.sides:
        elements = field.elements(field.div(coefficients, anchor))
        sides.append(Sparse(exponents, list(map(extension.descend, elements)) if extension else elements))
    return image.view.quotient(sides[0], sides[1])
