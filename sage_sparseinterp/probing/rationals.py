"""The way of a box over the rationals or a number field into prime fields."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import cycle
from random import Random
from typing import NamedTuple, Self

import numpy as np
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ

from ..algebra.modular.primes import PRIME_BITS
from ..algebra.modular.reduction import Reduction, Reductions
from ..algebra.scalars import exact_scalars
from ..aliases import Point, Scalar
from ..errors import NoValues, tolerantly
from .access import TRIES, Access, Evidence, works
from .channels import LiftedChannel, ModularChannel
from .check_points import Draw, Region, generic_points, opposite_points, regions
from .prober import Prober

#: Above this degree a box is never called at rational points of its own accord.
_RATIONAL_DEGREE = 20_000
# After a failure, so many points test whether the box is right on residues.
_COMPARISONS = 8
# A box that takes no residues may have values on only a part of the rationals. So it gets more
# points than others before it counts as having none.
_EXACT_TRIES = 8 * TRIES


class ExactProbe(NamedTuple):
    point: Point
    values: list[Scalar]


class RationalAccess(Access):
    """The rationals and number fields are left for prime fields.

    A box gets residues if it takes them. One that goes silently wrong on them shows it in the
    check, which is made at rational points, and from then on it gets elements of its own field.
    """

    def __init__(self, prober: Prober, rng: Random, bits: int) -> None:
        super().__init__(prober, rng)
        self.reductions = Reductions(prober.target.field, rng, bits, prober.options.primes)
        self._trusted = bool(prober.compiled) or prober.options.modular is True
        #: Whether residues are lifted before the box gets them; None until that is decided.
        self._lifted: bool | None = None
        if self._trusted:
            self._lifted = False
        elif prober.options.modular is False:
            self._lifted = True
        #: Whether they are lifted to fractions, and not to integers.
        self._fractions = False
        #: Whether the box may be called at rational points of all kinds.
        self._rationals = False
        # A box that needs small primes is slow on long rationals too, and slower over the integers.
        self._small_only = bits < PRIME_BITS
        #: Whether the box's degree may be astronomical, whatever that of a formula is.
        self.may_be_huge = False
        self._channel: ModularChannel | None = None
        self._integral = self.target.base is ZZ and self.options.modular is False
        signs = [rng.choice((-1, 1)) for _ in range(prober.target.variables)]
        self._generic: Iterator[Draw] = cycle(opposite_points(signs, integral=self._integral))

    @property
    def takes_residues(self) -> bool:
        if self._lifted is None:
            with self.prober.during("trial calls"):
                trial = ModularChannel(self.prober, self.reductions.fresh())
                self._lifted = not works(lambda: trial.draw(self.rng, 1))
        return not self._lifted

    def modular(self, *, smooth: bool = False, widely: bool = False) -> ModularChannel:
        """Return the box modulo a fresh prime; see ``Reductions.fresh``."""
        if self._channel is not None:
            self.reductions.stir(self._channel.first_values)
        return self.channel(self.reductions.fresh(smooth=smooth, widely=widely))

    def channel(self, reduction: Reduction) -> ModularChannel:
        if self.takes_residues:
            self._channel = ModularChannel(self.prober, reduction)
        else:
            self._channel = LiftedChannel(self.prober, reduction, fractions=self._fractions)
        return self._channel

    def evidence(self, degree: int) -> Evidence:
        if self._lifted is not False:
            return self._exact_evidence(2)
        found = None
        if self._may_get_rationals(degree):
            found = tolerantly(lambda: self._exact_evidence(2))
        return found or self.quick_evidence(degree)

    def _may_get_rationals(self, degree: int) -> bool:
        if self._trusted or degree > _RATIONAL_DEGREE:
            return False
        self._rationals = not (self.may_be_huge and self._respects_frobenius(1))
        return self._rationals and not self._small_only

    def examiner(self) -> Self:
        examiner = super().examiner()
        examiner.reductions = Reductions(
            self.target.field,
            examiner.rng,
            self.reductions.bits,
            self.options.primes,
            for_check=True,
        )
        examiner._generic = cycle(generic_points(self.target.variables, integral=self._integral))
        examiner._rationals = self._lifted is not False
        return examiner

    def regions(self, degree: int) -> list[Region]:
        if self.options.modular is False:
            own = self.target.base
        else:
            own = self.target.field
        integers = ZZ if own is QQ and self.options.modular is None else own
        if self._rationals and self._small_only and not self._lifted:
            return regions(self.target.variables, own, own)[1:2]
        if self._rationals:
            return regions(self.target.variables, own, integers)
        return []

    def is_arithmetic(self) -> bool:
        if self.prober.compiled:
            return True
        return self.options.modular is None and self._respects_frobenius(1)

    def quick_evidence(self, degree: int) -> Evidence:
        if not self.takes_residues:
            return self._exact_evidence(2)
        for _ in range(TRIES):
            with suppress(NoValues):
                # Beyond this degree the protection is not the point but the prime, which is random.
                return self._sample(self.modular(), min(degree, 2**36))
        raise NoValues

    def reconsider(self) -> bool:
        if self._trusted or self._lifted is not False:
            return False
        with self.prober.during("trial calls"):
            outcomes: list[bool] = []
            if not self._respects_frobenius(_COMPARISONS // 2):
                works(lambda: outcomes.extend(self._agrees() for _ in range(_COMPARISONS)))
        # A box that sees integers where it should not may choke on large ones.
        allowed = _COMPARISONS * 0.9 if self.options.error_rate else 0
        self._lifted = self._fractions = outcomes.count(False) > allowed
        return self._lifted

    def _respects_frobenius(self, count: int) -> bool:
        return self._commutes(self.reductions.fresh().field.p, count)

    def _agrees(self) -> bool:
        """Tell whether the box at one rational point is what it is at that point's residues."""
        lifted, point, expected, _ = self._exact_evidence(1)
        assert isinstance(lifted, ModularChannel)
        values, _ = ModularChannel(self.prober, lifted.reduction).probe(point)
        return np.array_equal(values, expected)

    def _exact_evidence(self, count: int) -> Evidence:
        return self.reduced([self._probe_exactly() for _ in range(count)])

    def reduced(self, probes: list[ExactProbe]) -> Evidence:
        """Reduce probes at rational points modulo a prime that depends on their values."""
        points, rows = zip(*probes)
        if self.prober.tuning.stirs_with_hashes:
            self.reductions.stir(hash(tuple(map(tuple, rows))))
        else:
            self.reductions.stir(rows)
        while True:
            channel = LiftedChannel(self.prober, self.reductions.fresh(), fractions=False)
            values, defined = channel.convert(list(rows))
            with suppress(ZeroDivisionError):
                if defined.all():
                    images = np.stack([channel.images(point)[0] for point in points])
                    return Evidence(channel, images, values, list(points))

    def _probe_exactly(self) -> ExactProbe:
        draw = next(self._generic)
        ring = ZZ if self._integral else self.target.field
        tries = TRIES if self._lifted is False else _EXACT_TRIES
        for _ in range(tries):
            point = tuple(map(ring, draw(self.rng, 0)))
            (row,) = self.prober.call([point])
            with suppress(ZeroDivisionError):
                if row is not None:
                    return ExactProbe(point, exact_scalars(row, self.target.field))
        raise NoValues
