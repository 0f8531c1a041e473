"""Random programs over a ``BlackBoxField``, held against the same over Sage's fractions."""

import operator
import pickle
from random import Random

from sage_sparseinterp import BlackBoxField, exact
from tests.support.sage_names import GF, QQ, ZZ, PolynomialRing, QuadraticField

BASES = QQ, ZZ, GF(2), GF(7), GF(9, "z"), GF(32003), QuadraticField(-3, "z")
OPERATORS = operator.add, operator.sub, operator.mul, operator.truediv


def _step(rng, pairs):
    """Return a function of a field's generators and of its earlier values."""
    i, j = (rng.randrange(len(pairs)) for _ in range(2))
    variable = rng.randrange(3)
    number = rng.randrange(-3, 4)
    operation = rng.choice(OPERATORS)
    steps = [
        # Sage crashes on the power -1 of zero over a small prime field.
        lambda x, v: v[i] ** (number % 4 - 1) if v[i] else 1 / v[i],
        lambda x, v: v[i].derivative(x[variable % len(x)]),
        lambda x, v: v[i].subs({x[variable % len(x)]: x[0] + number}),
        lambda x, v: operation(v[i], number),
        lambda x, v: (v[i] + v[j]) ** 2 - v[i] * (v[i] + 2 * v[j]),
    ]
    return rng.choice(steps + 6 * [lambda x, v: operation(v[i], v[j])])


def _outcome(step, generators, values):
    try:
        return step(generators, values)
    except ZeroDivisionError:
        return None


def field_trial(seed):
    """Raise if the two fields differ on the program of this seed."""
    rng = Random(seed)
    ring = PolynomialRing(rng.choice(BASES), rng.choice(["a", "x, T", "a, b, c"]))
    field = BlackBoxField(ring)
    fractions = ring.fraction_field()
    constant = ring.base_ring().gen()
    pairs = [*zip(field.gens(), fractions.gens()), (field(constant), fractions(constant))]
    for _ in range(rng.randrange(4, 12)):
        step = _step(rng, pairs)
        ours, theirs = zip(*pairs)
        found = _outcome(step, field.gens(), ours)
        expected = _outcome(step, ring.gens(), theirs)
        assert (found is None) == (expected is None)
        if expected is not None and fractions(expected).numerator().degree() < 12:
            pairs.append((field(found), fractions(expected)))
    ours, theirs = zip(*pairs)
    assert [[a == b for a in ours] for b in ours] == [[a == b for a in theirs] for b in theirs]
    assert pickle.loads(pickle.dumps(ours[-1])) == ours[-1]
    assert exact(ours, method=rng.choice(["auto", "interpolation"])) == theirs
