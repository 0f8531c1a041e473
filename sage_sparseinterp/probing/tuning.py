"""The parameters that decide which points a run asks for.

The defaults are those of a new run. A resumed run finds its stored probes only if it asks for the
same points, so ``checkpoints/plan.py`` gives it the values that it began with.
"""

from dataclasses import dataclass

from ..algebra.modular.primes import SINGULAR_BITS
from ..kernels.machine import VECTOR_BITS

#: Below this, polynomials divide one another on a line too often by chance.
SMALLEST_FACTORING_PRIME = 2**28


@dataclass(frozen=True)
class Tuning:
    """A threshold that is infinite switches its stage off."""

    # Calling the box.

    #: Whether trial calls at small points find out if the box counts, or needs short primes.
    looks_first: bool = True
    #: Whether the result is also checked at points of the run's own random source.
    checks_twice: bool = False
    #: Whether rational values decide the next prime by their hash, and not by their digits.
    stirs_with_hashes: bool = True
    #: Whether our own boxes over a number field run modulo primes, once for each root.
    compiles_number_fields: bool = True
    #: The length of the primes for our own boxes.
    own_prime_bits: int = VECTOR_BITS
    #: The points in a round of our own box: two passes of the vector kernels. 0 means no lanes.
    lane_round: int = 32
    #: Without lanes, whether the rounds of a long program grow with the run.
    long_rounds_grow: bool = True

    #: Whether a count that is quick is checked far beyond the integers that fixed its formula.
    follows_counts: bool = True

    # The default engine.

    #: The least prime modulo which outputs are sought as trees.
    smallest_tree_prime: float = SMALLEST_FACTORING_PRIME
    #: The lattices that save a tree one probe take as long as so many steps of our own box.
    lattice_work: int = 10**7
    #: A term of a tree takes so many more of those steps than one from a shared solve. Measured.
    assembly_work: int = 60_000
    #: Whether a tree that meets a line of poles is given up alone, and not with its attempt.
    leaves_lines_in_poles: bool = True
    #: The prime must exceed this for small outputs to form a crowd.
    smallest_crowd_prime: float = SMALLEST_FACTORING_PRIME
    #: Whether a crowd is held against ``degree_bound`` on its first line, and not once it is found.
    crowds_heed_bounds: bool = True
    #: Once so many outputs are finished, the box is asked only for the others.
    retires_from: float = 200
    #: Whether polynomial outputs of middling size share their solves.
    shares_solves: bool = True
    #: With more small outputs than these, our own boxes send only a sample ahead. Empirical.
    most_scouts: float = 200
    #: Whether exponents in many variables are decoded from syndromes.
    decodes_syndromes: bool = True
    #: Whether the large factors of a factored result are found from lines.
    finds_large_factors: bool = True
    #: A series is sought line by line too if the primes have at least so many bits.
    series_prime_bits: float = SINGULAR_BITS
    #: Whether those lines are held against the whole's degree in the other variables.
    bounds_series_by_slices: bool = True

    # Further primes.

    #: From so many coefficients on, a vector settles with fewer spare bits. Empirical.
    bold_from: float = 500
    #: Whether outputs lend one another their common denominators.
    lends_denominators: bool = True
    #: With fewer open coefficients a prime is too cheap for a shift of the variables. Empirical.
    shift_from: float = 200
    #: From so many outputs on, their own searches cost more than the primes that they may save.
    batch_from: float = 24
    #: Whether a polynomial denominator that several outputs have is solved for once.
    shares_denominators: bool = True

    # The boxes that workflows build.

    #: Whether fields of fractions below the top of a tower become variables.
    flattens_towers: bool = True
    #: Whether entries over ``QQbar`` and ``AA`` are taken in a number field.
    takes_subfields: bool = True
    #: Whether a sparse elimination is recorded over other fields than ``QQ``.
    records_any_field: bool = True
    #: Whether steps and outputs with equal values are merged.
    merges_steps: bool = True
    #: Whether a sparse elimination leaves out the equations that cancel out of the wanted rows.
    drops_idle_equations: bool = True
    #: Whether the program of a reduction gives the coefficients, and not their negatives.
    negates_in_program: bool = True
    #: Whether the engine is told the cost of a dense elimination.
    tells_dense_cost: bool = True
    #: Whether an elimination may take kept variables as parameters.
    chooses_parameters: bool = True
    #: Whether symbolic constants share a number field by its true degree, and not by a bound.
    joins_number_fields: bool = True
    #: Up to so many monomials, a characteristic polynomial gets its form after it is found.
    plain_characteristic_terms: int = 5000
    #: From so many outputs on, a dense elimination is searched for equal ones.
    repeats_from: float = 1000
    #: A table with more coefficients than these is reduced in groups of rows.
    most_coefficients: float = 20_000

    # Floating point.

    #: Beyond so many probes for one variable, a sparse search gives way to dense fits. Empirical.
    sparse_search_probes: float = 100
    #: Whether a named algorithm first tests if the box has any noise.
    tests_roughness: bool = True
    #: Whether the wall between two cones is sought from both sides.
    seeks_both_walls: bool = True
