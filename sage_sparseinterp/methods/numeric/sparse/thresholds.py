"""The thresholds of sparse selection. Those whose comment gives no reason are empirical."""

from typing import NamedTuple


class Thresholds(NamedTuple):
    # The first line.

    #: Two probes fix a constant over a constant, and four confirm it.
    line_probes: int = 6
    #: The noise is taken to be so many times the residuals on one line, which are few.
    noise_margin: int = 2

    # The search in one variable.

    #: The highest degree at complex points, unless there is a ``degree_bound``.
    degree_limit: int = 120
    #: The same at real points, where doubles cannot tell higher powers apart.
    real_degree_limit: int = 24
    #: A search ends at so many probes for each candidate,
    probes_a_candidate: int = 3
    #: and so many more.
    further_probes: int = 40
    #: It ends here at the latest, since an attempt costs the cube of its probes.
    most_probes: int = 400
    #: It starts with the outliers that so many probes would have, on top of its own.
    first_look: int = 30
    #: Each failed attempt doubles that start, up to so many times.
    most_doublings: int = 3
    #: The probes grow by a fifth at a time, and from this number on by a third.
    many_probes: int = 200
    #: Below this an estimate of the noise can only be rounding, and needs no second opinion.
    rounding_noise: float = 1e-11
    #: From so many probes on, Berlekamp-Welch is tried first. From twice as many, proposals with
    #: several pivots are too dear.
    locator_from: int = 60
    #: A fit is dense if it has this share of the powers in its range,
    dense_share: float = 0.8
    #: and more terms than these. A search for sparsity then has nothing to go by.
    dense_terms: int = 40
    #: A fit of lower degree may have so many times the residuals.
    lower_loss: int = 3
    #: It may show so many more outliers, which the common factor had hidden.
    hidden_outliers: int = 3
    #: Roots that are nearly common to both sides lower the rank too, so up to so many fewer spare
    #: degrees than it suggests are tried.
    near_roots: int = 4

    # One more variable.

    #: The turn of a real variable. Its powers differ by more than any noise, and stay moderate.
    real_turn: float = -1.3
    #: So many probes for one variable are a reason to look at the line again.
    doubtful_probes: int = 60
    #: Below this noise one probe confirms a fit, since a wrong one agrees less than once in 1,000
    #: times; and dense fits can be pruned.
    low_noise: float = 1e-4
    #: A probe whose value the fit predicts no better than this confirms nothing.
    vague_prediction: float = 0.1
    #: The tries for a confirmation grow by the outliers that so many probes would have.
    confirming_probes: int = 8
    #: Turned coefficients with this median relative error tell about 100 powers of the turn apart.
    sharp_error: float = 0.03
    #: They get at most about so many probes each,
    probes_a_class: int = 3
    #: in at most so many tries.
    turned_tries: int = 24
    #: So many of the best known classes are tried as the reference.
    references: int = 8
    #: A change may always differ from a power of the turn by this, which is rounding.
    least_turn_gap: float = 1e-11
    #: It may never differ by more than this.
    most_turn_gap: float = 0.25
    #: The search for the exponents within classes starts with so many probes.
    split_probes: int = 8
    #: After so many more for each class, the classes that seemed known are searched too.
    overdue_probes: int = 4

    # Sparse Bayesian learning.

    #: The kernel matrix squares the condition number, so errors below this are left to the
    #: polishing.
    finest_error: float = 1e-6
    #: The most updates of the priors.
    most_updates: int = 40
    #: They end earlier once no coefficient moves by this share of the noise.
    converged_share: float = 0.03
    #: The first variance of all coefficients together, for rows of unit mean square.
    first_energy: int = 4
    #: The first variance of each equation's error.
    first_error: float = 0.3
    #: A term whose variance is below this share of what the probes can resolve leaves for good.
    negligible_share: float = 0.01
    #: No further pivot is tried once a fit has so many probes for each of its terms,
    ample_probes: int = 3
    #: and so many candidates.
    ample_candidates: int = 8
    #: An outlier costs a little less than a term, so that no term is spent to explain one.
    outlier_cost: float = 0.9
    #: A fit of lower degree wins unless it has this share more terms than the sparsest.
    denser_share: float = 0.4

    # Polishing.

    #: The most steps, beside one for each term that may have to go.
    most_steps: int = 12
    #: The relative error that rough coefficients are first taken to have; far above rounding.
    rough_error: float = 1e-3
    #: A fit with residuals of this size is given up,
    hopeless_scale: float = 0.3
    #: once it has had so many steps.
    hopeless_after: int = 3
    #: A step that leaves more than this share of the residuals is the last.
    stalled_share: float = 0.7
    #: A leverage is only an estimate, so it narrows a residual's deviation by at most this factor.
    narrowest_spread: float = 0.1
    #: It widens one by at most this factor.
    widest_spread: float = 26**0.5
    #: The standard deviation of normal errors, as a multiple of the median of their moduli.
    median_to_deviation: float = 1.5
    #: One outlier spoils the residuals of the others, so only those within this share of the worst
    #: go at once.
    near_worst: float = 0.6
    #: Spare terms can swallow an outlier, with a root of both sides at its point. Its leverage is
    #: then above this.
    swallowing_leverage: float = 0.98
    #: Both sides are within so many deviations of zero at such an outlier.
    swallowing_deviations: float = 30
    #: At more noise than this, honest probes look like swallowed outliers.
    swallowing_noise: float = 3e-3
    #: Weak terms whose errors are below this share of the largest coefficient hide no common
    #: factor.
    small_error: float = 0.01
    #: A variance from f degrees of freedom is trusted less by the factor 1 + this / f, in the
    #: manner of Student's distribution.
    student: int = 8
    #: With fewer degrees of freedom that distribution has no finite variance.
    least_freedom: int = 3


SPARSE = Thresholds()
