"""The thresholds of fits to measured data. Those whose comment gives no reason are empirical."""

from typing import NamedTuple


class Thresholds(NamedTuple):
    # The choice between a sparse formula and a dense fit.

    #: Without ``noise`` and ``degree_bound``, a fit may miss by this much.
    free_misfit: float = 0.25
    #: The residual of a fit that is exact up to the rounding of doubles.
    exact_residual: float = 1e-13
    #: Free degrees of a dense fit go no higher.
    highest_degree: int = 40
    #: They are chosen on at most so many samples.
    most_choosing: int = 1500
    #: So many of the best are then fitted to all.
    finalists: int = 3
    #: The residual of the formulas is measured in balls, on at most so many samples.
    most_measured: int = 2000
    #: Within ``degree_bound``, a formula counts as sparse with this share of the unknowns.
    sparse_share: float = 0.7
    #: One outlier spoils the residuals of the others, so only those within this share of the worst
    #: go at once.
    near_worst: float = 1 / 3
    #: Rounding the coefficients may raise the residual by this factor,
    rounding_loss: float = 1.5
    #: and by so many times the floor.
    rounding_floors: float = 1e3
    #: The change to monomials loses at most so many bits for each degree: those of a range that is
    #: a billionth of its distance from 0.
    bits_a_degree: int = 30

    # Sparse formulas.

    #: Terms are chosen on a spread of at most so many samples, and then fitted to all.
    most_selecting: int = 300
    #: They are chosen among at most so many candidates.
    most_candidates: int = 600
    #: A first guess of the terms is learnt from so many samples for each candidate,
    learnt_a_candidate: int = 2
    #: and from so many at least.
    fewest_learnt: int = 80
    #: So many of the lowest terms are tried as pivots.
    pivots: int = 6
    #: Without ``noise``, a higher degree must shrink the residuals by this factor to count.
    higher_degree_gain: int = 3
    #: Residuals within so many times the floor are rounding, and end the search.
    exact_floors: float = 1e3
    #: An error counts as absolute for values below this share
    small_share: float = 0.02
    #: of this quantile of them.
    small_quantile: float = 0.2
    #: A step of the descent that gains less than this share of the sum is the last.
    terms_converged: float = 1e-12
    #: With a bound, relative errors must explain the data with a sum so many times smaller.
    bounded_gain: int = 10
    #: Twice the logarithm of a likelihood ratio that Kass and Raftery call strong.
    strong_evidence: int = 6

    # Least squares of given degrees.

    #: A new column of unit size that leaves less than this after orthogonalisation is only
    #: rounding.
    dependent_length: float = 1e-11
    #: The steps of Sanathanan and Koerner for a start. With these NIST's certified sums are
    #: reached.
    reweightings: int = 10
    #: A step that gains less than this share of the sum is the last.
    squares_converged: float = 1e-7
    #: The relative rounding of doubles, in a value or a singular value.
    double_rounding: float = 1e-15
    #: Free degrees may use up no more than this share of the data, so that some are left to judge
    #: them.
    most_used_share: float = 0.8
    #: The most polynomials on one side. A descent with so many takes seconds.
    most_polynomials: int = 130
    #: So many degrees in a row may bring nothing.
    idle_degrees: int = 4
    #: From this degree on, a sum of poles is found in less time than one more degree takes.
    poles_from: int = 5
    #: Among fits of the same degrees, one with a pole between two samples must be so much better.
    bounded_pole_gain: float = 1.5

    # Sums of poles.

    #: The most poles, unless ``degree_bound`` allows more. A fit with so many takes seconds.
    most_poles: int = 150
    #: AAA ends at this largest error, relative to the largest value, as in the paper.
    aaa_tolerance: float = 1e-13
    #: It also ends after so many steps that have not bettered its score, and left only noise.
    aaa_idle_steps: int = 12
    #: The second differences of pure noise are 2.4 times its size. From this ratio on it counts as
    #: such.
    rough_bends: float = 0.5
    #: The highest degree of the polynomial part that is tried without a bound.
    polynomial_degree: int = 3
    #: The share of the sum that a step of the descent must gain for another to follow.
    poles_converged: float = 1e-4
    #: A pole is tried without if that raises the sum by less than so many times its own penalty,
    #: since the others can then move.
    doubtful_penalties: int = 30
    #: A pole between two samples can swallow the noise of both. So it must divide the sum by this.
    pole_gain: int = 10
    #: A pole counts as between two samples if the way over it is longer by less than this factor.
    detour: float = 1.2


MEASURED = Thresholds()
