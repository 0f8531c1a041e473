"""An output on one line, as a sparse fraction in one variable; and the noise that it shows.

On a line the terms are few enough to search for with no knowledge of the degree. The residuals of
that fit are the first estimate of the noise, which every later decision needs.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ....aliases import Array
from ..fit.equations import Data
from ..fit.fits import Fit
from ..fit.support import Support
from ..output import Output
from .search import Proposal, Search
from .thresholds import SPARSE


def fit_line(output: Output, locate: Callable[[Array], Array], stage: str) -> tuple[Fit, Array]:
    """Return an output as a sparse fraction in z on the path ``locate(z)``, and the rows used."""
    rows = np.zeros(0, np.int64)

    def gather(count: int) -> Data:
        nonlocal rows
        nodes = output.probes.spread(count)
        data, rows = output.along(nodes, locate(nodes[:, None]), stage)
        return data

    def propose(degree: int) -> list[Proposal]:
        top, bottom = (min(degree, k) for k in output.options.degree_bound or (degree, degree))
        if output.problem.polynomial:
            return [Proposal(Support.dense(1, (top, 0)), [top + 1])]
        # The search likes a large term as its pivot; with negative powers any can be the constant.
        shifted = Support.of(*(np.arange(-bottom, high + 1)[:, None] for high in (top, bottom)))
        plain = Support.dense(1, (top, bottom))
        return [Proposal(shifted, [top + 2 * bottom + 1]), Proposal(plain, [top + 1, 0])]

    fit = Search(output, gather, propose, 0).run(SPARSE.line_probes)
    assert fit is not None
    return replace(fit, support=fit.support.lowered()), rows


def estimated_noise(output: Output) -> float:
    """Return the noise that was given, or else that of the fit on one line."""
    probes = output.probes
    noise = output.noise
    if noise.level is not None:
        return noise.tolerance()
    if output.problem.tuning.tests_roughness:
        # A fit on one line may take small terms for noise, but an exact box shows itself at once.
        # Only the direction of this step matters: it stays inside the unit circle.
        inward = 0.9 * probes.anchor
        if probes.roughness(output.index, probes.anchor, inward, "noise") < noise.floor:
            return SPARSE.noise_margin * noise.floor
    fit, _ = fit_line(output, lambda z: z * probes.anchor, "noise")
    return noise.tolerance(SPARSE.noise_margin * fit.scale)
