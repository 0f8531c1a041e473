"""Dense fractions from the kernel of one linear system.

Each probe is a linear equation in the coefficients of numerator and denominator. With the exact
degrees, the solution is unique up to a scale. The probes are as many as the monomials of those
degrees, and the time is cubic in them, so this serves small problems and for comparison.
"""

from functools import partial

import numpy as np
from sage.rings.integer_ring import ZZ

from ...core.ansatz import count_unknowns, dense_fractions
from ...core.problem import Problem
from ...core.setting import Setting
from ...core.terms import Image, View
from ...errors import Inconsistent
from ...probing.channels import Channel


def linear_system(problem: Problem, channel: Channel) -> list[Image]:
    """Solve ``numerator - value * denominator = 0`` at random points, with every monomial unknown.

    The degrees are read off one random line first, so that the solution is unique.
    """
    setting = Setting(problem, channel, channel.variables)
    probes = setting.probes
    field = channel.field
    variables = channel.variables
    setting.line.extend(1)
    rows = np.zeros(0, np.int64)
    images = []
    for view in map(View, range(probes.columns)):
        top, bottom = setting.degrees.fit_line(setting.line, view).degrees
        problem.step("degrees", partial(tuple, map(ZZ, (top, bottom))))
        degrees = max(top, 0), bottom
        # The row to spare makes up for one that a small field renders dependent.
        while (missing := count_unknowns(field, variables, degrees) - len(rows)) > 0:
            points = field.random_points(problem.rng, missing, variables)
            fresh = probes.probe(points, "interpolation")
            rows = np.concatenate([rows, fresh[fresh >= 0]])
        solutions = dense_fractions(field, probes.points(rows), probes.read(view, rows), degrees)
        if len(solutions) != 1:
            raise Inconsistent
        images.append(Image(view, solutions[0]))
    return images
