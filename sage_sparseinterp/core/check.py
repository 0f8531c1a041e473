"""The check on fresh probes that every exact result passes before the user sees it.

By the lemma of Schwartz and Zippel, two different fractions seldom agree at a random point of a
large field, so a few points decide. But a box that branches, rounds or counts may be one formula on
all residues and another on small or negative numbers. So over the rationals a survey follows, which
tries each such region.
"""

from contextlib import suppress
from math import prod

import numpy as np
from sage.rings.integer_ring import ZZ
from sage.rings.rational_field import QQ

from ..algebra.rings import Quotient
from ..algebra.scalars import exact_scalars
from ..aliases import Mask, Point, Value
from ..errors import RunError, ShapeGrew, Unlucky, named
from ..kernels.field import Field
from ..probing.access import Access, Evidence, bits_a_point
from ..probing.channels import ModularChannel
from ..probing.check_points import Region
from ..probing.integers import IntegerAccess
from ..probing.rationals import ExactProbe, RationalAccess
from .formulas import Formulas
from .problem import Problem
from .terms import Terms

# A sound box may differ on a thin set, so a region must fail so many times in a row.
_REPEATS = 3
# A box that only rounds its values is off by no more than this.
_ROUNDING = 2
# It may be off by this share of them too, if it rounds on the way.
_ROUNDING_SHARE = QQ(1) / 1000


def check(problem: Problem, quotients: list[Quotient]) -> int:
    """Return the degree of the quotients; raise unless they agree with the box at fresh points."""
    formulas = Formulas(quotients)
    if problem.tuning.checks_twice:
        problem.prober.stage = "check"
        _judge(problem, problem.access, formulas)
    examiner = problem.access.examiner()
    with problem.prober.aside("check"):
        _judge(problem, examiner, formulas)
        if isinstance(examiner, RationalAccess):
            _Survey(problem, examiner, formulas).run(examiner.regions(formulas.degree))
    takes_fractions = isinstance(examiner, IntegerAccess) and problem.target.base is not ZZ
    if takes_fractions and not _holds_at_fractions(examiner, formulas):
        raise RunError(
            "one formula fits the box at integers, but not at fractions: the box is not rational. "
            "If it is meant for integers, say which with domain"
        )
    return formulas.degree


def _holds_at_fractions(access: Value, formulas: Formulas) -> bool:
    points = list(access.fractions)
    return not points or bool(formulas.agreement(access.exactly(points)).all())


def check_residues(problem: Problem) -> None:
    """Raise unless the box, at rational points of all kinds, is what it is on residues."""
    examiner = problem.access.examiner()
    itself = _OnResidues(problem)
    assert isinstance(examiner, RationalAccess)
    with problem.prober.aside("check"):
        _judge(problem, examiner, itself)
        _Survey(problem, examiner, itself).run(examiner.regions(0))


class _OnResidues(Formulas):
    """Stands for formulas whose values are those of the box on residues."""

    def __init__(self, problem: Problem) -> None:
        super().__init__([])
        self._prober = problem.prober

    def agreement(self, evidence: Evidence, *, poles: bool = False) -> Mask:
        assert isinstance(evidence.channel, ModularChannel)
        channel = ModularChannel(self._prober, evidence.channel.reduction)
        values, defined = channel.probe(evidence.points)
        agree = np.full(len(defined), poles)
        agree[defined] = (values == evidence.values[defined]).all(axis=1)
        return agree


def _judge(problem: Problem, access: Access, formulas: Formulas) -> None:
    """Raise ``Unlucky`` unless the formulas agree with the box at enough random points."""
    right = 0
    wrong = 0
    verdict = None
    degree = formulas.degree
    while verdict is None:
        evidence = access.evidence(degree)
        agree = _agreement(evidence, formulas)
        field = evidence.channel.field
        right += int(agree.sum())
        wrong += int((~agree).sum())
        problem.prober.reject(p for p, good in zip(evidence.arguments, agree) if not good)
        verdict = problem.faults.verdict(right, wrong, field, bits_a_point(field, degree))
    if not verdict:
        raise Unlucky(
            "the formula that was found fails on fresh probes: the box is not a rational "
            "function, or more of its values are wrong than error_rate allows"
        )


def _agreement(evidence: Evidence, formulas: Formulas, *, poles: bool = False) -> Mask:
    try:
        return formulas.agreement(evidence, poles=poles)
    except ZeroDivisionError:
        raise Unlucky("the prime of the check divides a denominator") from None


class _Survey:
    """Holds a formula that is right at generic points against the box in other regions."""

    def __init__(self, problem: Problem, access: RationalAccess, formulas: Formulas) -> None:
        self._prober = problem.prober
        self._target = problem.target
        self._access = access
        self._formulas = formulas
        self._faults = problem.faults

    def run(self, regions: list[Region]) -> None:
        """Raise if the formula keeps failing in one of the regions."""
        # The large integers wait for the verdict on the small ones, in case the box counts.
        for group in regions[:2], regions[2:]:
            probes = [self._probe(region, 0) for region in group]
            for region, mismatch in zip(group, self._mismatches(probes)):
                lasting = self._lasting(region, mismatch)
                if lasting is None:
                    continue
                if region.ring is ZZ and self._is_integer_algebra(lasting, regions):
                    return
                raise self._refusal(lasting.point)

    def _lasting(self, region: Region, mismatch: ExactProbe | None) -> ExactProbe | None:
        """Probe a region again after a mismatch; return the last one if they do not stop."""
        missed = []
        while mismatch is not None:
            missed.append(mismatch.point)
            if len(missed) == _REPEATS + self._faults.witnesses - 1:
                return mismatch
            (mismatch,) = self._mismatches([self._probe(region, len(missed))])
        if self._faults.possible:
            self._prober.reject(missed)
        return None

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
                        return ExactProbe(point, exact_scalars(row, self._target.field))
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
        fine = []
        if whole:
            agree = _agreement(self._access.reduced(whole), self._formulas, poles=True)
            fine = [probe.point for probe, good in zip(whole, agree) if good]
        return [probe if probe and probe.point not in fine else None for probe in probes]

    def _is_integer_algebra(self, probe: ExactProbe, regions: list[Region]) -> bool:
        """Tell a kernel or an echelon form, which over ``ZZ`` is another thing, from a floor.

        It is right once the same point is rational, and far off at every kind of integer.
        """
        if self._target.base is ZZ and self._prober.options.modular is False:
            return False
        rational = self._at(tuple(map(QQ, probe.point)))
        has_denominator = any(quotient.degrees[1] for quotient in self._formulas.quotients)
        if not (has_denominator and rational) or any(self._mismatches([rational])):
            return False
        return all(self._is_far_off(self._probe(r, 0)) for r in regions if r.ring is ZZ)

    def _is_far_off(self, probe: ExactProbe | None) -> bool:
        """Tell whether a probe differs from the formulas by more than rounding would."""
        if probe is None or not probe.values:
            return True
        field = Field(QQ)
        point = np.array([list(map(QQ, probe.point))], object)
        for quotient, value in zip(self._formulas.quotients, probe.values):
            parts = [(Terms(e, field.array(c)), k) for (e, c), k in quotient.powers]
            with suppress(ZeroDivisionError):
                expected = prod(part.evaluate(field, point)[0] ** k for part, k in parts)
                if abs(value - expected) > _ROUNDING + _ROUNDING_SHARE * abs(expected):
                    return True
        return False

    def _refusal(self, point: Point) -> RunError:
        return RunError(
            f"one formula fits the box at most points, but not at {named(point):.80} and others "
            "like it: the box is not rational, since it branches, rounds or counts. If it "
            "counts, give its integers as domain. If only its values over fields matter, pass "
            "modular=True"
        )
