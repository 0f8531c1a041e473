"""The sparsest fraction for a box: its classes modulo a small prime, then its exponents."""

import numpy as np
from sage.rings.fast_arith import prime_range
from sage.rings.finite_rings.finite_field_constructor import GF

from ...algebra.rings import Quotient, Sparse
from ...aliases import Scalar
from ...core.problem import Problem
from ...errors import Inconsistent, InterpolationError, Unlucky
from ...kernels.field import Array
from ...kernels.word import WordField, field_of
from .classes import Classes
from .lifting import agrees, channel_for, fresh_channels, lift
from .light_vectors import Code

#: The search takes about four times as long for each further term a side.
TERM_LIMIT = 16
# So many attempts must find nothing before the bound is blamed, when they are quick.
_QUICK_ATTEMPTS, _QUICK_TERMS = 3, 8


def sparsest(problem: Problem) -> list[Quotient]:
    """Return the pair with the fewest terms, of those with at most ``term_bound`` a side.

    Modulo x^m - 1, after a random substitution, the pair is a light vector in the kernel of an
    m by 2m matrix of values. Terms may collide there, so a second modulus splits them again.
    """
    terms, rng, variables = problem.options.term_bound, problem.rng, problem.target.variables
    assert terms is not None
    modulus = prime_range(8 * terms + 1, 16 * terms + 400, py_ints=True)[problem.failures % 32]
    weights = np.array([rng.randrange(1, modulus) for _ in range(variables)])
    primes = [p for p in prime_range(2**14, 2**15, py_ints=True) if p % modulus == 1]
    channel = channel_for(problem, rng.choice(primes))
    assert isinstance(small := channel.field, WordField)
    every = Classes(
        modulus, weights, np.tile(np.arange(modulus), 2), np.arange(2 * modulus) >= modulus
    )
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
        one = Sparse(np.zeros((1, variables), object), [1])
        return [Quotient(((Sparse(one.exponents[:0], []), 1), (one, -1)))]
    code, best = Code(small, matrix, terms, rng), None
    while (
        columns := code.next_lightest(len(best.residues) - 1 if best else 2 * terms, best is None)
    ) is not None:
        classes = _split(
            problem,
            every._replace(residues=every.residues[columns], below=every.below[columns]),
            terms,
        )
        best = (
            classes
            if classes and (best is None or len(classes.residues) < len(best.residues))
            else best
        )
    if best is None:
        unsure = terms <= _QUICK_TERMS and problem.failures + 1 < _QUICK_ATTEMPTS
        raise (Unlucky if unsure else InterpolationError)(
            f"no fraction with at most term_bound={terms} terms a side fits the box: raise "
            "term_bound, or check that the box is a rational function"
        )
    return [_lifted(problem, best)]


def _split(problem: Problem, classes: Classes, terms: int) -> Classes | None:
    rng = problem.rng
    modulus = rng.choice(prime_range(2**11, 2**13, py_ints=True))
    weights = np.array([rng.randrange(1, modulus) for _ in classes.weights])
    return classes.refined(
        *next(fresh_channels(problem, classes.modulus * modulus)), modulus, weights, terms
    )


def _lifted(problem: Problem, classes: Classes) -> Quotient:
    found: list[Quotient] = []

    def accept(exponents: Array, coefficients: list[Scalar]) -> bool:
        # The exponents are known modulo a multiple of m, so terms that still collide show at once.
        if (
            (exponents @ classes.weights.astype(object) - classes.residues + classes.residues[-1])
            % classes.modulus
        ).any():
            raise Inconsistent
        lowered = exponents - exponents.min(axis=0)
        top, bottom = (
            Sparse(lowered[side], [coefficients[k] for k in np.flatnonzero(side)])
            for side in (~classes.below, classes.below)
        )
        found[:] = [Quotient(((top, 1), (bottom, -1)))]
        return agrees(problem, found)

    problem.prober.stage = "exponents"
    lift(problem, classes.amplitudes, fresh_channels(problem, classes.modulus), accept)
    return found[0]
