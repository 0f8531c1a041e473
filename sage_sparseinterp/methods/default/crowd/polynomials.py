"""Outputs whose denominators are all known factors, from solves that they share.

What is left of such an output is a polynomial. If it fills much of what its degree allows, taking
every monomial as a candidate costs no more probes than Berlekamp-Massey, and far less work. Nothing
tells that beforehand, so the outputs are taken by rising degree for as long as it proves true.
"""

from collections import defaultdict
from collections.abc import Iterator
from math import comb, inf, log

import numpy as np

from ....aliases import Indices, Integers
from ....core.dense import SharedSolve
from ....core.family import Family
from ....core.paths import Curve
from ....core.terms import DENOMINATOR, NUMERATOR, Terms, monomials_up_to
from ..structure.gradings import weights_shown
from .census import OutputDegrees
from .crowd import Harvest

#: A crowd is quick on outputs of so many monomials, and takes fewer probes for sparse ones.
SHORT_LIST = 150
# Outputs share the list of the highest degree among them if theirs is shorter by less than this.
_SIZE_RATIO = 1.5
# Longer lists take more time to make than the outputs would take one by one.
_MOST_MONOMIALS = 200_000
# Our own probes are cheap, so there a list may be so many times the probes so far. Empirical.
_OWN_BOLDNESS = 4


def solve_polynomials(
    census: OutputDegrees,
    members: Indices,
    family: Family,
    grading: Curve | None,
    least_fill: float,
    most_probes: float = inf,
    short_list: int = 0,
) -> Iterator[Harvest]:
    """Yield some of the members, from a family under total degree.

    Probes are made, up to ``most_probes``, while the last outputs had at least the share
    ``least_fill`` of their monomials, but none for ``short_list`` monomials or fewer. ``grading``
    has weights that may make members homogeneous.
    """
    fill = 1.0
    limit = family.probes.count + most_probes
    for exponents, group in _groups(census, members, family, grading):
        solve = SharedSolve(family, exponents)
        # A list far longer than the probes so far is too much of a guess.
        longest = family.probes.count
        if family.probes.channel.has_lanes:
            longest *= _OWN_BOLDNESS
        affordable = min(limit - family.probes.count, longest)
        if fill < least_fill or len(exponents) <= short_list:
            affordable = 0
        if solve.new_probes <= affordable and solve.prepare():
            rows = solve.coefficients(census.views(group))
            # Each row ends in its denominator, the constant 1.
            rows = np.column_stack([rows, np.ones(len(rows), np.uint64)])
            counts = np.count_nonzero(rows, axis=1)
            places = rows.nonzero()[1]
            fill = (counts.max() - 1) / len(exponents)
            ends = counts.cumsum()
            terms = Terms(np.vstack([exponents, 0 * exponents[:1]])[places], rows[rows != 0])
            if counts.min() > 1:
                yield Harvest(group, terms, np.column_stack([ends - 1, ends]).ravel())


def _groups(
    census: OutputDegrees, members: Indices, family: Family, grading: Curve | None
) -> list[tuple[Integers, Indices]]:
    """Return lists of monomials, the shortest first, each with the members that it serves."""
    variables = len(family.start)
    degrees = census.degrees
    members = members[degrees[members, DENOMINATOR] == 0]
    degrees = degrees[:, NUMERATOR]
    weights = [None] * len(members)
    if grading is not None and len(members):
        grading.extend(2)
        values = family.probes.read_all(census.views(members), grading.rows[:2])
        most = int(degrees.max() * abs(grading.weights).max())
        shown, found = weights_shown(grading, values, most)
        weights = [w if known else None for w, known in zip(found.tolist(), shown.tolist())]
    classes = defaultdict(list)
    for member, degree, weight in zip(members.tolist(), degrees[members].tolist(), weights):
        size = comb(degree + variables, variables)
        if size <= _MOST_MONOMIALS:
            classes[int(log(size, _SIZE_RATIO)), weight].append(member)
    groups = []
    for (_, weight), group in classes.items():
        exponents = monomials_up_to(variables, int(degrees[group].max()))
        if grading is not None and weight is not None:
            exponents = exponents[exponents @ grading.weights == weight]
        if len(exponents):
            groups.append((exponents, np.array(group)))
    return sorted(groups, key=lambda group: len(group[0]))
