"""Coefficients modulo a further prime, when the terms are known: one probe for each.

The ratio of every term along a family is known, so nothing has to be searched for. Each component
is a transposed Vandermonde system in its unknown coefficients alone. Those that earlier primes have
settled are subtracted, and cost no probe.
"""

import numpy as np

from ...aliases import Elements, Exponents, Indices, Integers, Mask
from ..family import Family
from ..paths import Curve
from ..sweep import Component, Progression, Sweep
from ..terms import Terms, View

# In one variable there is a single curve, and from this size a dense fit beats its system.
_DENSE_FROM = 400


def refit(family: Family, view: View, terms: Terms, split: int, known: Mask) -> Elements:
    """Return all the coefficients, given those that ``known`` marks.

    The first ``split`` terms are the numerator's. Some component must be wholly known.
    """
    field = family.field
    exponents = terms.exponents
    if exponents.shape[1] == 1 and (~known).sum() > _DENSE_FROM:
        return _refit_dense(family, view, terms, split, int(known.argmax()))
    ratios, starts = family.monomials(exponents)
    amplitudes = field.mul(terms.coefficients, starts)
    components = []
    places = []
    for side, power, group in groups(exponents, split, family.weights):
        given = group[known[group]]
        wanted = group[~known[group]]
        if len(given):
            progression = Progression(ratios[given], amplitudes[given])
        else:
            progression = None
        components.append(Component(side, power, progression, ratios[wanted]))
        places.append(wanted)
    Sweep(family, view, components).run()
    amplitudes[np.concatenate(places)] = np.concatenate([c.amplitudes for c in components])
    return field.div(amplitudes, starts)


def groups(exponents: Exponents, split: int, weights: Integers) -> list[tuple[int, int, Indices]]:
    """Return the side, the weight and the indices of the terms of each component."""
    result = []
    for side, indices in enumerate(np.split(np.arange(len(exponents)), [split])):
        powers = exponents[indices] @ weights
        order = powers.argsort(kind="stable")
        distinct, starts = np.unique(powers[order], return_index=True)
        parts = np.split(indices[order], starts[1:])
        result += [(side, power, part) for power, part in zip(distinct.tolist(), parts)]
    return result


def _refit_dense(family: Family, view: View, terms: Terms, split: int, reference: int) -> Elements:
    """Return the coefficients in one variable from a dense fit, scaled as the reference is."""
    field = family.field
    powers = terms.exponents[:, 0]
    degrees = int(powers[:split].max()), int(powers[split:].max())
    curve = Curve(family.probes, family.start, np.ones(1, np.int64), family.stage)
    top, bottom = curve.fit_known(view, degrees)
    top = np.concatenate([top, field.zeros(degrees[0] + 1 - len(top))])
    values = np.concatenate([top[powers[:split]], bottom[powers[split:]]])
    values = field.div(values, field.powers(family.start[0], powers))
    scale = field.div(terms.coefficients[reference, None], values[reference, None])
    return field.mul(values, scale)
