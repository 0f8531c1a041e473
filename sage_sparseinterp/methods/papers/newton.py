"""Dense interpolation by divided differences.

In Newton's basis a further node adds one coefficient and changes none of the others. A coefficient
that is zero at a random node shows that the degree has been reached. In several variables the
differences are taken along each axis in turn, on a grid with a point for each monomial.
"""

from math import comb, prod

import numpy as np
from sage.rings.integer_ring import ZZ

from ...aliases import Elements
from ...core.ansatz import newton_coefficients
from ...core.setting import Evaluate, Setting
from ...core.terms import Terms, monomials_up_to
from ...errors import InterpolationError
from ...kernels.field import Field

#: A larger grid would take the divided differences minutes.
MOST_POINTS = 1_000_000


def newton(evaluate: Evaluate, degree: int | None, setting: Setting) -> Terms:
    """Newton's formula on a triangular grid, which has one point for each monomial.

    Without a bound, the degree is found first on a line through the origin, where a divided
    difference that vanishes ends the search.
    """
    field = setting.field
    variables = setting.variables
    if degree is None:
        degree = _degree(evaluate, setting)
    most = tuple(np.minimum(setting.most, degree).tolist())
    if min(comb(degree + variables, degree), prod(k + 1 for k in most)) > MOST_POINTS:
        raise InterpolationError(
            f"'newton' would need more than {MOST_POINTS:,} probes for degree {degree} in "
            f"{variables} variables: use a sparse algorithm, or algorithm=None"
        )
    exponents = monomials_up_to(variables, degree, most)
    setting.step("degree", lambda: ZZ(degree))
    setting.step("points of the grid", lambda: ZZ(len(exponents)))
    ones = np.ones(variables, np.int64)
    nodes = field.on_curve(setting.anchor, ones, setting.nodes(np.arange(degree + 1)))
    values = evaluate(np.take_along_axis(nodes, exponents, 0))
    return Terms(exponents, newton_coefficients(field, nodes, exponents, values)).nonzero()


def _degree(evaluate: Evaluate, setting: Setting) -> int:
    differences = DividedDifferences(setting.field, 1)
    while differences.vanishing[0] < setting.confirmations():
        setting.check_degree(len(differences))
        node = setting.nodes(np.array([len(differences)]))
        differences.add(node, evaluate(setting.field.mul(setting.anchor, node)[None]))
    return max(len(differences) - int(differences.vanishing[0]) - 1, 0)


class DividedDifferences:
    """Newton's interpolation of several polynomials in one variable, a node at a time."""

    def __init__(self, field: Field, count: int) -> None:
        self._field = field
        self._nodes = field.zeros(0)
        self._differences = field.zeros((count, 0))
        #: For each polynomial, how many of its last differences are zero.
        self.vanishing = np.zeros(count, np.int64)

    def __len__(self) -> int:
        return len(self._nodes)

    def add(self, node: Elements, values: Elements) -> None:
        field = self._field
        gaps = field.neg(field.sub(self._nodes, node))
        basis = field.running_products(np.concatenate([field.array([1]), gaps]))
        predicted = field.dots(self._differences, basis[None, :-1])[:, 0]
        differences = field.div(field.sub(values, predicted), basis[-1:])
        self._nodes = np.concatenate([self._nodes, node])
        self._differences = np.hstack([self._differences, differences[:, None]])
        self.vanishing = np.where(differences.astype(bool), 0, self.vanishing + 1)
