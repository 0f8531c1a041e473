"""The front door for linear relations."""

from dataclasses import replace

from sage.matrix.constructor import matrix

from ..aliases import Box, Ring, SageMatrix, Unchecked
from ..core.problem import Problem
from ..methods.relations import relations
from ..options import Options
from ..probing.integers import IntegerAccess
from .frame import run, target_of


def linear_relations(box: Box, ring: Ring = None, **options: Unchecked) -> SageMatrix:
    r"""
    Return the linear relations with constant coefficients among the outputs of a box.

    INPUT: as for :func:`interpolate_rational`, with an exact ring

    OUTPUT: a matrix in echelon form over the base field. Its rows span the vectors ``c`` with
    ``sum(c[i] * output[i]) == 0``, so the outputs of its pivot columns follow from the others.

    It takes one probe for each independent output and prime, and finds no formula.

    EXAMPLES::

        sage: from sage_sparseinterp import linear_relations
        sage: box = lambda x, y: [(x + y)^-90, 1/x, (x + 2*(x + y)^90)/(x*(x + y)^90)]
        sage: linear_relations(box, QQ["x, y"])
        [ 1  2 -1]
    """
    target = target_of(box, ring)
    settings = Options.from_keywords(options)
    if not target.field.is_exact():
        raise TypeError(f"linear_relations needs an exact ring, not one over {target.base}")
    settings.refuse(
        "linear_relations", "algorithm error_rate noise domain digits series form factors"
    )

    def solve(problem: Problem) -> SageMatrix:
        if isinstance(problem.access, IntegerAccess):
            if problem.access.otherwise is None:
                raise ValueError(
                    "linear_relations needs a box that takes field elements, and this one counts"
                )
            problem = replace(problem, access=problem.access.otherwise)
        rows = relations(problem)
        return matrix(target.field, len(rows), problem.outputs, rows)

    return run(box, target, settings, solve)
