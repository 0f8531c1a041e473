"""The sparsest fraction for a box: its classes modulo a small prime, then its exponents.

Modulo x^m - 1, after a random substitution, the pair is a light vector in the kernel of an m by 2m
matrix of values. Terms may collide there, so a second modulus splits them again. Their exponents
and coefficients are then lifted from further primes.
"""

from itertools import islice

import numpy as np
from sage.arith.misc import primes
from sage.rings.fast_arith import prime_range
from sage.rings.finite_rings.finite_field_constructor import GF
from sage.rings.infinity import Infinity

from ...algebra.rings import Quotient, Sparse
from ...aliases import Exponents, Scalar
from ...core.problem import Problem
from ...errors import InterpolationError, Unlucky
from ...kernels.word import WordField, field_of
from .classes import Classes
from .lifting import channel_for, fresh_channels, lift_terms
from .light_vectors import Code

#: The search takes about four times as long for each further term a side.
TERM_LIMIT = 16
# So many attempts must find nothing before the bound is blamed, when they are quick.
_QUICK_ATTEMPTS = 3
# They are quick up to so many terms a side.
_QUICK_TERMS = 8
# The first modulus is a prime above so many times the terms of a side, so that a true vector is far
# lighter than those that exist by chance.
_MODULUS_PER_TERM = 8
# Each failure takes the next such prime, among so many.
_MODULI = 32
# The light vectors are sought modulo a prime in this range, whose logarithms fit in 16 bits.
_SMALL_PRIMES = 2**14, 2**15
# The second modulus lies in this range: two terms of a class then still collide once in 4,000
# times.
_SECOND_MODULI = 2**11, 2**13


def sparsest(problem: Problem) -> list[Quotient]:
    """Return the pair with the fewest terms, of those with at most ``term_bound`` a side."""
    terms = problem.options.term_bound
    rng = problem.rng
    variables = problem.target.variables
    assert terms is not None
    moduli = primes(_MODULUS_PER_TERM * terms + 1, Infinity)
    modulus = int(next(islice(moduli, problem.failures % _MODULI, None)))
    weights = np.array([rng.randrange(1, modulus) for _ in range(variables)])
    choices = [p for p in prime_range(*_SMALL_PRIMES, py_ints=True) if p % modulus == 1]
    channel = channel_for(problem, rng.choice(choices))
    small = channel.field
    assert isinstance(small, WordField)
    below, residues = np.divmod(np.arange(2 * modulus), modulus)
    every = Classes(modulus, weights, residues, below > 0)
    problem.prober.stage = "classes"
    start = channel.field.random(rng, variables)
    try:
        matrix = every.equations(channel, start, np.arange(modulus))
    except (OverflowError, SystemError):  # Sage 9.5 raises the latter
        # Sage's small residues take no long integer of Python as an exponent, but Givaro's do.
        channel.field = field_of(GF(small.p, "a", impl="givaro"))
        matrix = every.equations(channel, start, np.arange(modulus))
    if len(matrix) < 3 * terms + 2:
        raise Unlucky("the box has no value at most points")
    if not matrix[:, modulus:].any():
        return [Quotient.zero(variables)]
    code = Code(small, matrix, terms, rng)
    best = None
    most = 2 * terms
    while (columns := code.next_lightest(most, certain=best is None)) is not None:
        light = every._replace(residues=every.residues[columns], below=every.below[columns])
        classes = _split(problem, light, terms)
        if classes and len(classes.residues) <= most:
            best = classes
            most = len(classes.residues) - 1
    if best is None:
        unsure = terms <= _QUICK_TERMS and problem.failures + 1 < _QUICK_ATTEMPTS
        failure = Unlucky if unsure else InterpolationError
        raise failure(
            f"no fraction with at most term_bound={terms} terms a side fits the box: raise "
            "term_bound, or check that the box is a rational function"
        )
    return _lifted(problem, best)


def _split(problem: Problem, classes: Classes, terms: int) -> Classes | None:
    rng = problem.rng
    modulus = rng.choice(prime_range(*_SECOND_MODULI, py_ints=True))
    weights = np.array([rng.randrange(1, modulus) for _ in classes.weights])
    channel, start = next(fresh_channels(problem, classes.modulus * modulus))
    return classes.refined(channel, start, modulus, weights, terms)


def _lifted(problem: Problem, classes: Classes) -> list[Quotient]:
    def assemble(exponents: Exponents, coefficients: list[Scalar]) -> list[Quotient]:
        lowered = exponents - exponents.min(axis=0)
        terms = Sparse(lowered, coefficients)
        top = terms.chosen(np.flatnonzero(~classes.below).tolist())
        bottom = terms.chosen(np.flatnonzero(classes.below).tolist())
        return [Quotient.of(top, bottom)]

    problem.prober.stage = "exponents"
    # The amplitudes are relative to the last class, and so are the exponents.
    relative = classes._replace(residues=classes.residues - classes.residues[-1])
    channels = fresh_channels(problem, classes.modulus)
    return lift_terms(problem, relative, classes.amplitudes, channels, assemble)
