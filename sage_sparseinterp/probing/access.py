"""Which elements a box is called with: found out by trying, unless ``modular`` says."""

from collections.abc import Callable
from copy import copy
from functools import cached_property
from math import ceil, log2
from random import Random
from typing import NamedTuple, Self

import numpy as np
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.integer_ring import ZZ

from ..algebra.modular.extensions import Extension, extension_of
from ..aliases import Elements, Point
from ..errors import FieldTooSmall, NoValues, RunError, tolerantly
from ..kernels.field import Field
from ..kernels.word import field_of
from .channels import Channel
from .check_points import Region
from .prober import Prober

#: A wrong formula of about the degree found passes the check with a chance below 2^-this.
CONFIDENCE_BITS = 30
#: How often a probe is tried elsewhere, or modulo another prime, before the box has no value.
TRIES = 4
# In a field of at most this order, a box may well have that degree.
_TINY = 128


class Evidence(NamedTuple):
    """Fresh probes: as arrays over the field of a channel, and the points as the box got them."""

    channel: Channel
    points: Elements
    values: Elements
    arguments: list[Point]


def works(call: Callable[[], object]) -> bool:
    """Tell whether the box takes the elements of a trial call, whatever it raises if not."""
    try:
        call()
    except NoValues:
        return True
    except RunError:
        raise
    except Exception:
        return False
    return True


class Access:
    """The ways to call a box over any field: with the elements of that field."""

    def __init__(self, prober: Prober, rng: Random) -> None:
        self.prober = prober
        self.rng = rng
        self.target = prober.target
        self.options = prober.options

    def direct(self) -> Channel:
        """Return the box over the field of the user's ring."""
        return Channel(self.prober, field_of(self.target.field))

    def evidence(self, degree: int) -> Evidence:
        """Probe fresh points, enough to check a formula of this total degree."""
        return self._sample(self.direct(), degree)

    def quick_evidence(self, degree: int) -> Evidence:
        """Probe fresh points as ``evidence`` does, but rational ones only if need be."""
        return self.evidence(degree)

    def examiner(self) -> Self:
        """Return this access with the random choices of the final check, which no file has."""
        examiner = copy(self)
        examiner.rng = self.prober.check_rng
        return examiner

    def regions(self, degree: int) -> list[Region]:
        """Return where else a box that branches, floors or wraps may leave its formula."""
        return []

    def reconsider(self) -> bool:
        """After a failure, tell whether the box is now called in a way that may do better."""
        return False

    def is_arithmetic(self) -> bool:
        """Tell whether the box is known to do only field arithmetic, and so to be rational."""
        return bool(self.prober.compiled)

    def _sample(self, channel: Channel, degree: int) -> Evidence:
        """Probe enough random points of a channel to check a formula of this degree."""
        bits = bits_a_point(channel.field, degree)
        if bits < 1:
            raise FieldTooSmall(channel.field.parent)
        points, values = channel.draw(self.rng, ceil(CONFIDENCE_BITS / bits))
        return Evidence(channel, points, values, channel.arguments(points))

    def _commutes(self, p: int, count: int) -> bool:
        """Tell whether the box commutes with Frobenius's map, as field arithmetic alone does.

        That needs no rational point, at which a box of astronomical degree would never return.
        """
        square = GF(p**2, "w", impl="pari_ffelt", modulus="adleman-lenstra")
        channel = Channel(self.prober, Field(square))

        def trial() -> bool:
            points, values = channel.draw(self.rng, count)
            conjugate_values, _ = channel.probe(points ** ZZ(p))
            return np.array_equal(conjugate_values, values ** ZZ(p))

        return bool(tolerantly(trial))


def bits_a_point(field: Field, degree: int) -> float:
    """Return b such that two fractions of this degree agree at one point in 2^b.

    This is the lemma of Schwartz and Zippel.
    """
    return log2(field.choices) - log2(2 * degree + 2)


class FiniteAccess(Access):
    """A small finite field is left for an extension, if the box takes its elements."""

    def __init__(self, prober: Prober, rng: Random) -> None:
        super().__init__(prober, rng)
        prober.report.primes = 1

    @cached_property
    def extension(self) -> Extension | None:
        """A field large enough for any use, or None if there is no need or no way."""
        if self.options.modular is not None:
            return None
        extension = extension_of(self.target.field)
        if extension is None:
            return None
        with self.prober.during("trial calls"):
            is_usable = works(lambda: self.extended(extension).draw(self.rng, 1))
        return extension if is_usable else None

    def examiner(self) -> Self:
        extension = self.extension
        examiner = super().examiner()
        examiner.extension = extension_of(self.target.field, for_check=True) if extension else None
        return examiner

    def is_arithmetic(self) -> bool:
        if self.prober.compiled:
            return True
        field = self.target.field
        if self.options.modular is not None or not field.is_prime_field():
            return False
        return self._commutes(int(field.order()), 1)

    def extended(self, extension: Extension) -> Channel:
        return Channel(self.prober, field_of(extension.field))

    def evidence(self, degree: int) -> Evidence:
        if self.extension:
            return self._sample(self.extended(self.extension), degree)
        evidence = self._sample(self.direct(), degree)
        if self.target.field.order() <= _TINY:
            return self._with_zeros(evidence)
        return evidence

    def _with_zeros(self, evidence: Evidence) -> Evidence:
        """Add points with a zero coordinate: in GF(q), only there is x^(q - 1) not 1."""
        channel = evidence.channel
        variables = evidence.channel.variables
        points = np.tile(evidence.points, (variables, 1))
        columns = np.arange(variables).repeat(len(evidence.points))
        points[np.arange(len(points)), columns] = channel.field.zeros(1)[0]
        values, defined = channel.probe(points)
        if not defined.any():
            return evidence
        points = np.concatenate([evidence.points, points[defined]])
        values = np.concatenate([evidence.values, values])
        return Evidence(channel, points, values, channel.arguments(points))
