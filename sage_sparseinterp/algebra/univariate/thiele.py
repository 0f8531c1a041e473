"""Thiele's continued fraction.

Each level of the continued fraction takes in one more node. Its convergents obey a recurrence of
three terms, and so do their misses at the nodes. The next coefficient is the one that makes the
miss at the next node zero.
"""

import numpy as np

from ...aliases import Elements
from ...kernels.field import Field
from .cauchy import UnivariateFraction
from .euclid import difference


def thiele(field: Field, nodes: Elements, values: Elements) -> UnivariateFraction:
    """Return the first convergent of ``a0 + (x - x0)/(a1 + (x - x1)/...)`` that fits all values.

    Its degrees are balanced: after k nodes they are k // 2 and (k - 1) // 2 at most. The textbook
    takes the nodes in their order and divides by zero where a convergent fits the next one already.
    Here such a node waits for its turn.
    """
    one = field.array([1])
    # The last two convergents P/Q, the older with its factor x - node, and P - value * Q for each.
    older = UnivariateFraction(field.zeros(0), one)
    newer = UnivariateFraction(one, field.zeros(0))
    older_misses = field.neg(values)
    misses = field.full(len(nodes), field.one)
    while np.count_nonzero(misses):
        waiting = misses.nonzero()[0]
        sound = waiting[older_misses[waiting].astype(bool)]
        index = sound[0] if len(sound) else waiting[0]
        negated = field.div(older_misses[index, None], misses[index, None])
        sides = (difference(field, a, field.mul(b, negated)) for a, b in zip(older, newer))
        following = UnivariateFraction(*sides)
        factor = np.concatenate([field.neg(nodes[index, None]), one])
        older = UnivariateFraction(*(field.product(side, factor) for side in newer))
        newer = following
        following_misses = field.sub(older_misses, field.mul(misses, negated))
        older_misses = field.mul(misses, field.sub(nodes, nodes[index, None]))
        misses = following_misses
    return newer
