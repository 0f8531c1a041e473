"""The check on fresh probes that every exact result passes before the user sees it."""

from collections import defaultdict
from contextlib import suppress
from itertools import chain, zip_longest
from math import prod

import numpy as np
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ

from ..algebra.rings import Quotient, Sparse
from ..algebra.scalars import exact
from ..aliases import Point
from ..errors import RunError, ShapeGrew, Unlucky, named
from ..kernels.field import Array, Field
from ..probing.access import Access, Evidence, ExactProbe, RationalAccess, bits_a_point
from ..probing.channels import Channel
from ..probing.check_points import Region
from ..probing.integers import IntegerAccess
from .problem import Problem
from .terms import TABLE_SIZE, Terms

# A sound box may differ on a thin set, so a region must fail so many times in a row.
_REPEATS = 3


def check(problem: Problem, quotients: list[Quotient]) -> None:
    """Raise unless the quotients agree with the box itself, at points that no file has."""
    degree = max((sum(quotient.degrees) for quotient in quotients), default=0)
    if problem.order < 2:  # these points steer the later attempts of such a run
        problem.prober.stage = "check"
        _judge(problem, problem.access, quotients, degree)
    examiner = problem.access.examiner()
    with problem.prober.aside("check"):
        _judge(problem, examiner, quotients, degree)
        if isinstance(examiner, RationalAccess):
            _Survey(problem, examiner, quotients).run(examiner.regions(degree))
    if (
        isinstance(examiner, IntegerAccess)
        and examiner.fractions
        and problem.target.base is not ZZ
        and not agreement(examiner.exactly(list(examiner.fractions)), quotients).all()
    ):
        raise RunError(
            "one formula fits the box at integers, but not at fractions: the box is not rational. "
            "If it is meant for integers, say which with domain"
        )


def _judge(problem: Problem, access: Access, quotients: list[Quotient], degree: int) -> None:
    right, wrong, verdict = 0, 0, None
    while verdict is None:
        evidence = access.evidence(degree)
        agree, field = _agreement(evidence, quotients), evidence.channel.field
        right, wrong = right + int(agree.sum()), wrong + int((~agree).sum())
        problem.prober.reject(p for p, good in zip(evidence.arguments, agree) if not good)
        verdict = problem.faults.verdict(right, wrong, field, bits_a_point(field, degree))
    if not verdict:
        raise Unlucky(
            "the formula that was found fails on fresh probes: the box is not a rational "
            "function, or more of its values are wrong than error_rate allows"
        )


def _agreement(evidence: Evidence, quotients: list[Quotient], poles: bool = False) -> Array:
    try:
        return agreement(evidence, quotients, poles)
    except ZeroDivisionError:
        raise Unlucky("the prime of the check divides a denominator") from None


class _Survey:
    """Holds a formula that is right at generic points against the box in other regions."""

    def __init__(self, problem: Problem, access: RationalAccess, quotients: list[Quotient]) -> None:
        self._prober, self._target = problem.prober, problem.target
        self._access, self._quotients, self._faults = access, quotients, problem.faults

    def run(self, regions: list[Region]) -> None:
        # The large integers wait for the verdict on the small ones, in case the box counts.
        for group in filter(None, (regions[:2], regions[2:])):
            for region, probe in zip(group, self._mismatches([self._probe(r, 0) for r in group])):
                missed = []
                while probe is not None:
                    missed.append(probe.point)
                    if len(missed) == _REPEATS + self._faults.witnesses - 1:
                        if region.ring is ZZ and self._is_integer_algebra(probe, regions):
                            return
                        raise self._refusal(probe.point)
                    (probe,) = self._mismatches([self._probe(region, len(missed))])
                self._prober.reject(missed if self._faults.possible else ())

    def _probe(self, region: Region, repeat: int) -> ExactProbe | None:
        draws = (region.draw(self._access.rng, repeat + pole) for pole in range(2))
        return self._at(*(tuple(map(region.ring, draw)) for draw in draws))

    def _at(self, *points: Point) -> ExactProbe | None:
        """Probe the first point with a value; None if the box does not take this kind."""
        for point in points:
            try:
                row = self._prober.shape.flatten(self._prober.trial(point), may_grow=False)
                with suppress(ZeroDivisionError):
                    if row is not None:
                        return ExactProbe(point, [exact(x, self._target.field) for x in row])
            except ShapeGrew:
                return ExactProbe(point, [])
            except RunError:
                raise
            except Exception:
                break
        return None

    def _mismatches(self, probes: list[ExactProbe | None]) -> list[ExactProbe | None]:
        """Return the probes, with None for those that do not contradict the formula."""
        size = self._prober.shape.size
        whole = [probe for probe in probes if probe and len(probe.values) == size]
        agree = _agreement(self._access.reduced(whole), self._quotients, True) if whole else ()
        fine = [probe.point for probe, good in zip(whole, agree) if good]
        return [probe if probe and probe.point not in fine else None for probe in probes]

    def _is_integer_algebra(self, probe: ExactProbe, regions: list[Region]) -> bool:
        """Tell a kernel or an echelon form, which over ``ZZ`` is another thing, from a floor.

        It is right once the same point is rational, and far off at every kind of integer.
        """
        if self._target.base is ZZ and self._prober.options.modular is False:
            return False
        rational = self._at(tuple(map(QQ, probe.point)))
        if (
            not any(q.degrees[1] for q in self._quotients)
            or not rational
            or any(self._mismatches([rational]))
        ):
            return False
        return all(self._is_far_off(self._probe(r, 0)) for r in regions if r.ring is ZZ)

    def _is_far_off(self, probe: ExactProbe | None) -> bool:
        if probe is None or not probe.values:
            return True
        field, point = Field(QQ), np.array([list(map(QQ, probe.point))], object)
        for quotient, value in zip(self._quotients, probe.values):
            parts = [
                (Terms(p.exponents, field.array(p.coefficients)), k) for p, k in quotient.powers
            ]
            with suppress(ZeroDivisionError):
                expected = prod(part.evaluate(field, point)[0] ** k for part, k in parts)
                if abs(value - expected) > 2 + abs(expected) / 1000:
                    return True
        return False

    def _refusal(self, point: Point) -> RunError:
        return RunError(
            f"one formula fits the box at most points, but not at {named(point):.80} and others "
            "like it: the box is not rational, since it branches, rounds or counts. If it "
            "counts, give its integers as domain. If only its values over fields matter, pass "
            "modular=True"
        )


def agreement(evidence: Evidence, quotients: list[Quotient], poles: bool = False) -> Array:
    """Tell for each point whether all the quotients have the box's values there.

    With ``poles``, a quotient agrees with any value where its denominator vanishes.
    """
    channel, points, values, _ = evidence
    field, conjugates = channel.field, channel.conjugates
    if values.shape[1] != len(quotients) * conjugates or not quotients:
        return np.full(len(points), not quotients and not values.shape[1])
    parts = list({id(part): part for quotient in quotients for part, _ in quotient.powers}.values())
    numbers = {id(part): number for number, part in enumerate(parts)}
    table = _values(channel, points, parts)
    # The numerator should equal the box's value times the denominator.
    given = (
        values.reshape(len(points), -1, conjugates).transpose(1, 0, 2).reshape(len(quotients), -1)
    )
    sides = field.full((2, *given.shape), field.one)
    for slot in zip_longest(*(quotient.powers for quotient in quotients)):
        by_power = defaultdict(list)
        for output, entry in enumerate(slot):
            if entry:
                by_power[entry[1]].append((output, numbers[id(entry[0])]))
        for power, pairs in by_power.items():
            (outputs, rows), side = map(list, zip(*pairs)), sides[int(power < 0)]
            raised = field.raised(table[rows].ravel(), abs(power)).reshape(len(rows), -1)
            side[outputs] = field.mul(side[outputs], raised)
    agree = sides[0] == field.mul(sides[1], given)
    agree |= poles & ~sides[1].astype(bool)
    sound = all(any(quotient.powers[1][0].coefficients) for quotient in quotients)
    return agree.reshape(len(quotients), len(points), -1).all(axis=(0, 2)) & sound


def _values(channel: Channel, points: Array, parts: list[Sparse]) -> Array:
    """Return a row for each polynomial: at each point, its value under each conjugate."""
    field = channel.field
    sizes = np.array([len(part.exponents) for part in parts])
    exponents = np.concatenate([part.exponents for part in parts])
    images = channel.images(list(chain.from_iterable(part.coefficients for part in parts)))
    table = field.zeros((len(points), len(images), len(parts)))
    used, step = np.flatnonzero(sizes), TABLE_SIZE // max(len(exponents), 1) + 1
    for start in range(0, len(points) if len(used) else 0, step):
        monomials = field.monomials(points[start : start + step], exponents)
        for conjugate, row in enumerate(images):
            sums = field.segment_dots(monomials, row, sizes[used].cumsum())
            table[start : start + step, conjugate, used] = sums
    return table.reshape(-1, len(parts)).T
