"""One variable at a time: the terms found so far tell which coefficients to look for.

The *skeleton* is the list of monomials in the first variables, with the others fixed at the anchor.
A monomial whose coefficient is zero there is almost surely absent. For one value of the next
variable, the skeleton's t coefficients cost t probes. Over several values, each coefficient is
interpolated in that variable, and its powers extend the skeleton.
"""

import numpy as np

from ...aliases import Array, Elements, Exponents
from ...core.setting import Evaluate, Setting
from ...core.terms import Terms
from ...errors import FieldTooSmall, Inconsistent, InterpolationError
from ...kernels.polynomials import Nodes
from ...kernels.recurrence import ratios_of
from ...options import UNBOUNDED
from .newton import DividedDifferences

# A polynomial in one variable: its powers and their coefficients.
_Univariate = tuple[Array, Array]
#: Without early termination a variable takes as many rounds as its bound, and beyond this, hours.
MOST_ROUNDS = 100_000


def zippel(evaluate: Evaluate, degree: int | None, setting: Setting) -> Terms:
    """Zippel's probabilistic algorithm.

    A coefficient that is zero at the random starting point is taken to be zero everywhere. The
    linear systems are transposed Vandermonde ones, as in Zippel's later paper, not random ones.
    Without a bound on the degree, Newton's interpolation of each coefficient terminates early.
    """
    return _Stages(evaluate, degree, setting, early=degree is None).run()


def racing(evaluate: Evaluate, degree: int | None, setting: Setting) -> Terms:
    """The racing algorithm of Kaltofen and Lee.

    Inside Zippel's algorithm, Newton's and Ben-Or and Tiwari's read the same values of each
    coefficient, and the first to terminate wins. A finished coefficient leaves the linear systems.
    """
    return _Stages(evaluate, degree, setting, early=True, race=True).run()


def zippel_deterministic(evaluate: Evaluate, degree: int | None, setting: Setting) -> Terms:
    """Zippel's deterministic algorithm, which needs bounds on the degree and on the terms.

    All points are powers of (2, 3, 5, ...), where no two monomials agree, so no system is
    singular. Among the first T powers, each coefficient of at most T terms is non-zero at one, so
    every stage is run from all T starting points and keeps every term that any of them shows.
    In a finite field a Kronecker substitution stands in for the primes.
    """
    field = setting.field
    bound = setting.term_bound
    assert degree is not None and bound is not None
    if field.order and (degree + 1) ** setting.variables >= field.order:
        raise FieldTooSmall(field.parent)
    places = np.array([(degree + 1) ** k for k in range(setting.variables)], object)
    if field.order:
        ratio = field.powers(setting.generator, places)
    else:
        ratio = field.array(setting.primes)
    starts = setting.sequence(ratio, ratio, 0, bound)
    runs = [_Stages(evaluate, degree, setting, points=(start, ratio)) for start in starts]
    skeleton = np.zeros((1, setting.variables), np.int64)
    for variable in range(setting.variables):
        # After the last variable nothing is left that could vanish.
        needed = runs if variable < setting.variables - 1 else runs[:1]
        found = [run.stage(skeleton, variable) for run in needed]
        skeleton = np.unique(np.concatenate([terms.exponents for terms in found]), axis=0)
        setting.check_terms(len(skeleton))
    return found[0]


class _Stages:
    def __init__(
        self,
        evaluate: Evaluate,
        degree: int | None,
        setting: Setting,
        *,
        early: bool = False,
        race: bool = False,
        points: tuple[Elements, Elements] | None = None,
    ) -> None:
        """``points`` are the start and the ratio, if not the setting's own."""
        self._evaluate = evaluate
        self._degree = degree
        self._setting = setting
        self._start, self._ratio = points or (setting.anchor, setting.ratio)
        self._field = setting.field
        self._early = early
        # Roots are out of reach in an infinite field of positive characteristic.
        self._race = race and bool(self._field.order or not self._field.parent.characteristic())
        # Each variable has its own search, of about eight steps that might end it by accident.
        self._spare = setting.confirmations(8 * setting.variables)

    def run(self) -> Terms:
        skeleton = np.zeros((1, self._setting.variables), np.int64)
        terms = Terms(skeleton, self._evaluate(self._start[None])).nonzero()
        for variable in range(self._setting.variables):
            terms = self.stage(terms.exponents, variable, terms.coefficients)
            self._setting.check_terms(len(terms.exponents))
        return terms

    def stage(self, skeleton: Exponents, variable: int, at_start: Elements | None = None) -> Terms:
        """Interpolate the coefficient of each monomial of the skeleton in one more variable."""
        field = self._field
        setting = self._setting
        degree = UNBOUNDED if self._degree is None else self._degree
        room = np.minimum(degree - skeleton.sum(axis=1), setting.most[variable])
        if not self._early and room.max(initial=0) > MOST_ROUNDS:
            raise InterpolationError(
                f"with this bound, Zippel's algorithm needs more than {MOST_ROUNDS:,} probes for "
                "one variable: lower degree_bound, or leave it out"
            )
        values = field.zeros((len(skeleton), 0))
        newton = DividedDifferences(field, len(skeleton))
        found: dict[int, _Univariate] = {}
        while len(found) < len(skeleton):
            setting.check_degree(len(newton))
            powers = setting.nodes(np.arange(len(newton) + 1))
            nodes = field.mul(powers, self._start[variable, None])
            if len(newton) or at_start is None:
                column = self._coefficients_at(skeleton, variable, nodes[-1:], found)
            else:
                column = at_start
            values = np.hstack([values, column[:, None]])
            newton.add(nodes[-1:], column)
            dense = len(newton) > room
            if self._early:
                dense |= newton.vanishing >= self._spare
            tree = Nodes(field, nodes)
            for index in (k for k in range(len(skeleton)) if k not in found):
                if dense[index]:
                    coefficients = tree.interpolate(values[index])
                    found[index] = coefficients.nonzero()[0], coefficients[coefficients.nonzero()]
                elif self._race:
                    sparse = self._sparse(values[index], nodes[0], int(room[index]))
                    if sparse:
                        found[index] = sparse
        parts = [found[index] for index in range(len(skeleton))] or [(room, field.zeros(0))]
        exponents = np.repeat(skeleton, [len(powers) for powers, _ in parts], axis=0)
        exponents[:, variable], coefficients = map(np.concatenate, zip(*parts))
        terms = Terms(exponents, coefficients)
        setting.step(f"with variable {variable + 1}", lambda: setting.polynomial(terms))
        return terms

    def _coefficients_at(
        self, skeleton: Exponents, variable: int, node: Elements, found: dict[int, _Univariate]
    ) -> Elements:
        """Return the skeleton's coefficients where the variable is ``node``: one probe for each."""
        field = self._field
        is_open = np.array([index not in found for index in range(len(skeleton))])
        ratio = np.where(np.arange(len(self._ratio)) < variable, self._ratio, field.array([1]))
        start = self._start.copy()
        start[variable : variable + 1] = node
        ratios, starts = field.monomials(np.stack([ratio, start]), skeleton)
        column = field.zeros(len(skeleton))
        for index, (powers, coefficients) in found.items():
            terms = Terms(powers[:, None], coefficients)
            column[index : index + 1] = terms.evaluate(field, node[None])
        count = int(is_open.sum())
        unknown = Nodes(field, ratios[is_open])
        if not unknown.weights.all():
            raise Inconsistent
        known = Nodes(field, ratios).power_sums(field.mul(column, starts), count)
        sums = field.sub(self._evaluate(self._setting.sequence(start, ratio, 0, count)), known)
        column[is_open] = field.div(unknown.amplitudes(sums), starts[is_open])
        return column

    def _sparse(self, values: Elements, first_node: object, room: int) -> _Univariate | None:
        """Return the polynomial if Ben-Or and Tiwari's algorithm has just terminated on it."""
        field = self._field
        setting = self._setting
        if len(values) < 2 + self._spare or (len(values) - self._spare) % 2:
            return None
        roots = ratios_of(field, values, self._spare, setting.rng)
        if roots is None:
            return None
        powers = setting.powers_of_generator(roots, room)
        if powers.min() < 0:
            return None
        amplitudes = Nodes(field, roots).amplitudes(values)
        return powers, field.div(amplitudes, field.powers(first_node, powers))
