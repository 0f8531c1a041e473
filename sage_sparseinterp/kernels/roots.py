"""The roots of a polynomial that is expected to split.

Where p - 1 is a high power of two times a small number, the tangent Graeffe method finds most roots
in a few transforms. They are divided out, and it is repeated with another shift. Any other field
takes its library's general method.
"""

from random import Random

import numpy as np
from flint import fmpz

from ..aliases import Elements
from .field import Field
from .polynomials import Nodes, derivative, quotient
from .word import WordField

# The tangent Graeffe method evaluates on a subgroup at least as large as the odd part of p - 1.
_LARGEST_ODD_PART = 2**14


def split_roots(field: Field, monic: Elements, rng: Random) -> Elements | None:
    """Return the roots, or None unless they are distinct, non-zero and all in the field."""
    degree = len(monic) - 1
    if not monic[0]:
        return None
    if degree <= 1:
        return field.neg(monic[:degree])
    found = []
    if isinstance(field, WordField) and _has_long_transforms(field):
        while len(monic) > 2:
            roots = _graeffe_roots(field, monic, rng)
            if not len(roots):
                break
            found.append(roots)
            monic = quotient(field, monic, Nodes(field, roots).vanishing)
    if len(monic) == 2:
        found.append(field.neg(monic[:1]))
    elif len(monic) > 2:
        found.append(field.small_roots(monic))
    roots = np.concatenate(found)
    return roots if len(roots) == degree else None


def _graeffe_roots(field: WordField, monic: Elements, rng: Random) -> Elements:
    """Find most simple roots by the tangent Graeffe method (Grenet, van der Hoeven, Lecerf).

    Repeated squaring sends the roots into a small subgroup, which is searched. A root whose image
    is not shared is recovered from the tangent that was carried along.
    """
    p = field.p
    size = p >> field.twos
    steps = field.twos
    while size < 3 * len(monic):
        size *= 2
        steps -= 1
    offset = field.random(rng, 1)
    shifted = _taylor_shift(field, monic, offset[0])
    image, tangent = field.transform.graeffe(shifted, derivative(field, shifted), steps)
    generator = _element_of_order(field, size, rng)
    hits = np.flatnonzero(_values_at_powers(field, image, generator, size) == 0)
    nodes = field.powers(generator, hits)

    def at_hits(polynomial: Elements) -> Elements:
        if len(monic) > 4 * field.leaf:
            return _values_at_powers(field, polynomial, generator, size)[hits]
        return field.small_evaluate(polynomial, nodes)

    slopes = at_hits(derivative(field, image))
    tangents = at_hits(tangent)
    roots = field.scale(field.div(field.mul(nodes, slopes), tangents), pow(2, steps, p))
    return field.add(roots[slopes != 0], offset)


def _element_of_order(field: WordField, order: int, rng: Random) -> int:
    primes = [int(prime) for prime, _ in fmpz(order).factor()]
    while True:
        element = pow(rng.randrange(1, field.p), (field.p - 1) // order, field.p)
        if all(pow(element, order // prime, field.p) != 1 for prime in primes):
            return element


def _taylor_shift(field: WordField, a: Elements, offset: int) -> Elements:
    """Return ``a(z + offset)``."""
    size = len(a)
    factorials = field.running_products(np.arange(size, dtype=np.uint64).clip(1))
    inverses = field.inv(factorials)
    exponential = field.mul(field.powers(offset, np.arange(size)), inverses)
    shifted = field.product(field.mul(a, factorials)[::-1], exponential, 0, size)
    return field.mul(shifted[::-1], inverses)


def _values_at_powers(field: WordField, a: Elements, ratio: int, count: int) -> Elements:
    """Evaluate at the first powers of ``ratio``, by Bluestein's convolution."""
    size = len(a)
    if size <= field.leaf // 2:
        return field.small_power_sums(field.powers(ratio, np.arange(size)), a, count)
    chirp = field.running_products(field.powers(ratio, np.arange(-1, size + count - 2).clip(0)))
    inverses = field.inv(chirp[: max(size, count)])
    sums = field.product(field.mul(a, inverses[:size])[::-1], chirp, size - 1, size + count - 1)
    return field.mul(sums, inverses[:count])


def _has_long_transforms(field: WordField) -> bool:
    """Tell whether p - 1 is a high power of two times a small number, as Graeffe's method needs."""
    odd_part = field.p >> field.twos
    return field.twos > 32 and odd_part < _LARGEST_ODD_PART
