"""The thresholds of dense fits. Those whose comment gives no reason are empirical."""

from typing import NamedTuple


class Thresholds(NamedTuple):
    # Growth.

    #: The highest degree in one variable, unless there is a ``degree_bound``. On a real range,
    #: doubles cannot tell higher powers apart.
    degree_limit: int = 24
    #: The most unknowns of one fit in doubles. A step of this size takes seconds.
    most_candidates: int = 3000
    #: The same in Arb.
    most_precise_candidates: int = 400
    #: Up to so many candidates, variables are joined without a fit between them.
    few_candidates: int = 48
    #: From so many on, a line for the total degrees pays.
    many_candidates: int = 192
    #: The anchor is drawn from this share of a domain, around its middle, where most terms matter.
    middle_share: float = 0.3
    #: Lines start at this share of their span, and so not at its end.
    line_offset: float = 0.37
    #: With noise, a fit may have so many times the residuals of the lines.
    noise_loss: int = 3
    #: The same with rounding or a solver's error, which vary much more.
    rounding_loss: int = 100
    #: Spare terms, or a factor on both sides, take up much of a solver's error. So that is taken to
    #: be so many times the residuals.
    solver_margin: int = 10
    #: The last fit takes the latest probes: so many for each term,
    last_probes_a_term: int = 6
    #: and so many more.
    further_last_probes: int = 400

    # The ladder.

    #: Without ``noise``, an error that is smooth but no larger may be that of a solver.
    solver_error: float = 1e-8
    #: A fit with such an error is accepted only if so many further rungs bring no exact one.
    further_rungs: int = 5
    #: The terms must beat any other function's fit with as many unknowns by this factor.
    evidence: int = 10
    #: A rung is on a plateau if the next two gain less than this factor,
    flat_gain: float = 2.5
    #: or less than this power of the drop that led to it.
    flat_power: float = 0.3
    #: The same test on the rung's fit to its own, fewer probes is first made with this margin.
    flat_margin: float = 2.4
    #: The mean square of the differences of neighbours is twice that of the errors for noise, and
    #: near zero for a missing term. Above this ratio it is noise.
    rough_ratio: float = 0.9
    #: The rate at which the error falls is read from so many rungs.
    last_rungs: int = 3
    #: The floor is so many units in the last place, and no fit is credited with less than one.
    floor_units: int = 16


DENSE = Thresholds()
