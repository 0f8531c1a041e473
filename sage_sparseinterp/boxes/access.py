"""Which elements a box is called with: found out by trying, unless ``modular`` says."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from math import ceil, log2
from random import Random
from typing import Any

import numpy as np
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ

from ..errors import FieldTooSmall, NoValues, ProbeLimit, Unlucky
from ..kernels.field import Array
from ..kernels.word import field_of
from ..modular.extensions import Extension, extension_of
from ..modular.reduction import Reductions, has_reductions
from .channels import Channel, LiftedChannel, ModularChannel
from .prober import Point, Prober
from .scalars import exact

#: A channel, some points of its field, and the box's values there.
Evidence = tuple[Channel, Array, Array]

#: A wrong formula of about the degree found passes the check with a chance below 2^-this.
CONFIDENCE_BITS = 30
_TRIES = 4
# After a failure, so many more points test whether the box is right on residues.
_COMPARISONS = 8


class Access:
    """The ways to call a box over any exact field: with the elements of that field."""

    def __init__(self, prober: Prober, rng: Random) -> None:
        self.prober, self.rng = prober, rng

    def direct(self) -> Channel:
        """Return the box over the field of the user's ring."""
        return Channel(self.prober, field_of(self.prober.target.field))

    def evidence(self, degree: int) -> Evidence:
        """Probe fresh points, enough to check a formula of this total degree."""
        return self._sample(self.direct(), degree)

    def reconsider(self) -> bool:
        """After a failure, tell whether the box is now called in a way that may do better."""
        return False

    def _sample(self, channel: Channel, degree: int) -> Evidence:
        # The Schwartz-Zippel lemma, for the difference of two fractions of this degree.
        bits = log2(channel.field.order or 2**20) - log2(2 * degree + 2)
        if bits < 1:
            raise FieldTooSmall(channel.field.parent)
        return channel, *channel.sample(self.rng, ceil(CONFIDENCE_BITS / bits))


class FiniteAccess(Access):
    """A small finite field is left for an extension, if the box takes its elements."""

    def __init__(self, prober: Prober, rng: Random) -> None:
        super().__init__(prober, rng)
        prober.report.primes = 1

    @cached_property
    def extension(self) -> Extension | None:
        """A field large enough for any use, or None if there is no need or no way."""
        extension = extension_of(self.prober.target.field)
        if extension is None or self.prober.options.modular is not None:
            return None
        self.prober.stage = "trial calls"
        try:
            self.extended(extension).sample(self.rng, 1)
        except (ProbeLimit, NoValues):
            raise
        except Exception:
            return None
        return extension

    def extended(self, extension: Extension) -> Channel:
        return Channel(self.prober, field_of(extension.field))

    def evidence(self, degree: int) -> Evidence:
        extension = self.extension
        self.prober.stage = "check"
        return self._sample(self.extended(extension) if extension else self.direct(), degree)


class RationalAccess(Access):
    """The rationals and number fields are left for prime fields.

    The box gets residues if it is right on them, and otherwise elements of its own field. To find
    that out it is called at one rational point, and at the same point modulo a prime.
    """

    def __init__(self, prober: Prober, rng: Random) -> None:
        super().__init__(prober, rng)
        self.reductions = Reductions(prober.target.field, rng)
        self._lifted = prober.options.modular is False
        self._fractions = False
        self._channel: ModularChannel | None = None
        self._decided = prober.compiled or prober.options.modular is not None
        self._exact: list[tuple[Point, list[Any]]] = []
        self._signs = [rng.choice((-1, 1)) for _ in range(prober.target.variables)]

    def modular(self, smooth: bool = False, widely: bool = False) -> ModularChannel:
        """Return the box modulo a fresh prime; see ``Reductions.fresh``."""
        if not self._decided:
            self._decide()
        if self._channel is not None:
            self.reductions.stir(self._channel.first_values)
        reduction = self.reductions.fresh(smooth, widely)
        if self._lifted:
            self._channel = LiftedChannel(self.prober, reduction, self._fractions)
        else:
            self._channel = ModularChannel(self.prober, reduction)
        return self._channel

    def evidence(self, degree: int) -> Evidence:
        if not self._decided and self.prober.report.probes:
            # The algorithm has called the box with rationals, and nothing says it takes residues.
            self._lifted = self._decided = True
        if self._exact or self._lifted:
            fresh = 1 if self._exact and not self._lifted else 2
            if all(self._probe_exactly() for _ in range(fresh)):
                return self._reduce(self._exact[-2:])
        for _ in range(_TRIES):
            with suppress(NoValues):
                return self._sample(self.modular(), degree)
        raise NoValues

    def reconsider(self) -> bool:
        if self._lifted or not self._exact:
            return False
        self.prober.stage = "trial calls"
        for _ in range(_COMPARISONS):
            if not self._lifted and self._probe_exactly():
                self._compare()
        return self._lifted

    def _decide(self) -> None:
        stage, self.prober.stage = self.prober.stage, "trial calls"
        try:
            self._probe_exactly()
        except ProbeLimit:
            raise
        except Exception as error:
            if not self._takes_residues():
                raise error from None
        else:
            if self._exact:
                self._compare()
        self.prober.stage, self._decided = stage, True

    def _probe_exactly(self) -> bool:
        """Keep the value at a new rational point, if one is found."""
        field, base = self.prober.target.field, self.prober.target.base
        integral = base is ZZ and self.prober.options.modular is False
        # Opposite signs in turn show up a box that compares, or takes absolute values.
        self._signs = [-sign for sign in self._signs]
        for _ in range(_TRIES):
            bottom = 1 if integral else ZZ(self.rng.randrange(2**14, 2**15)).next_prime()
            tops = (sign * self.rng.randrange(2**31, 2**32) for sign in self._signs)
            point = tuple((base if integral else field)(QQ(top) / bottom) for top in tops)
            (row,) = self.prober.call([point])
            if row is not None:
                with suppress(ZeroDivisionError):
                    self._exact.append((point, [exact(scalar, field) for scalar in row]))
                    self.reductions.stir(self._exact[-1][1])
                    return True
        return False

    def _reduce(self, probes: list[tuple[Point, list[Any]]]) -> Evidence:
        """Return probes at rational points modulo a fresh prime."""
        while True:
            channel = LiftedChannel(self.prober, self.reductions.fresh(), False)
            values, defined = channel.convert([row for _, row in probes])
            if defined.all():
                return channel, np.stack([channel.images(list(p))[0] for p, _ in probes]), values

    def _takes_residues(self) -> bool:
        try:
            ModularChannel(self.prober, self.reductions.fresh()).sample(self.rng, 1)
        except ProbeLimit:
            raise
        except Unlucky:
            return True
        except Exception:
            return False
        return True

    def _compare(self) -> None:
        self._lifted = True
        for _ in range(_TRIES):
            lifted, point, expected = self._reduce(self._exact[-1:])
            assert isinstance(lifted, ModularChannel)
            self.prober.report.primes -= 1
            try:
                values, defined = ModularChannel(self.prober, lifted.reduction).probe(point)
            except ProbeLimit:
                raise
            except Exception:
                return
            if defined[0]:
                agree = values.shape == expected.shape and bool((values == expected).all())
                # A box that sees integers where it should not may choke on large ones.
                self._lifted = self._fractions = not agree
                return


def access_for(prober: Prober, rng: Random) -> Access:
    field = prober.target.field
    if has_reductions(field):
        return RationalAccess(prober, rng)
    if field.is_finite():
        return FiniteAccess(prober, rng)
    if prober.options.modular:
        raise ValueError(f"modular=True needs QQ, a number field or a finite field, not {field}")
    return Access(prober, rng)
