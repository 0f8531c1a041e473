"""A polynomial algorithm, run on each output of a box."""

from collections.abc import Callable

import numpy as np

from ...core.problem import Problem
from ...core.setting import Evaluate, NoOutputs, Output, Setting
from ...core.terms import Image, Sides, Terms, View
from ...probing.channels import Channel

#: An algorithm: given a polynomial's values, and a bound on its degree or None, it finds its terms.
Scheme = Callable[[Evaluate, "int | None", Setting], Terms]


def discover_polynomials(problem: Problem, channel: Channel, scheme: Scheme) -> list[Image]:
    """Run an algorithm on each output of a box; they share their probes."""
    setting = Setting(problem, channel, channel.variables)
    probes = setting.probes
    field = channel.field
    bound = problem.options.degree_bound
    one = Terms(np.zeros((1, channel.variables), np.int64), field.array([1]))
    images: list[Image] = []
    while not probes.count or len(images) < probes.columns:
        output = Output(setting, View(len(images)))
        if problem.failures:
            output.test()
        try:
            top = scheme(output, bound and bound[0], setting)
            images.append(Image(output.view, Sides(top, one)))
        except NoOutputs:
            break
    return images
