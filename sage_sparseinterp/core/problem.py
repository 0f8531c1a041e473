"""One run: all that an algorithm is given."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from random import Random

import numpy as np
from sage.rings.rational_field import QQ

from ..algebra.forms.finishing import FACTORED
from ..algebra.rings import Quotient, Target, power_terms
from ..aliases import Value
from ..errors import TooManyTerms
from ..kernels.field import Array
from ..options import UNBOUNDED, Options
from ..probing.access import Access
from ..probing.channels import Channel
from ..probing.checkpoints.plan import Features
from ..probing.prober import Prober
from ..report import Report
from .faults import Faultless, Faulty
from .ledger import Ledger

# Bounds may be far too high, so a run that looks absurd gets so many more probes to end in;
# fewer beyond this degree, where each costs more.
_ABSURD_PROBES = 30_000
_ABSURD_DEGREE = 200


# Enough for the worked examples of the papers.
_MOST_STEPS = 60


@dataclass
class Problem:
    target: Target
    options: Options
    report: Report
    prober: Prober
    access: Access
    rng: Random
    #: Whether the answer is known to have no denominator.
    polynomial: bool
    #: How many variables, at the end, can be changed without a new probe.
    free_variables: int = 0
    #: How many attempts have failed. After one, an algorithm takes fewer chances.
    failures: int = 0
    #: Whether a series is sought line by line too, for which the whole may be of any size.
    by_lines: bool = False

    @property
    def features(self) -> Features:
        """What this attempt may do: what its plan allows, less what does not suit the problem.

        The stages that take chances serve only a first attempt on a box without wrong values.
        """
        planned = self.prober.plan.features
        rational = self.target.field is QQ
        safe = not (self.failures or self.options.error_rate or self.free_variables)
        is_factored = self.options.form == FACTORED and not self.options.primes
        return replace(
            planned,
            trees=planned.trees and safe and rational,
            large_factors=planned.large_factors and safe and rational and is_factored,
            batches=planned.batches and safe,
            shift=planned.shift and rational and not self.failures,
            series_by_lines=planned.series_by_lines and safe and rational,
        )

    @property
    def outputs(self) -> int:
        """How many outputs the box has shown so far."""
        return self.prober.shape.size

    def finished_outputs(self, channel: Channel | None = None) -> dict[int, Quotient]:
        """Return the outputs that earlier runs have finished; it may take a probe to name them."""
        if self.ledger.is_empty:
            return {}
        if channel and not self.prober.shape.known:
            channel.draw(self.rng, 1)
        return {k: found for k in range(self.outputs) if (found := self.ledger.formula(k))}

    @property
    def variable_bounds(self) -> Array:
        """The bound on the degree in each variable. A failure may mean that one is too small, and
        only a run without them can show that."""
        bounds = self.options.variable_bounds if not self.failures else ()
        return np.array(bounds or [UNBOUNDED] * self.target.variables, np.int64)

    def step(self, label: str, make: Callable[[], Value]) -> None:
        """Show an intermediate result of a named algorithm in the report."""
        is_wanted = self.options.algorithm and self.options.full_output
        if is_wanted and len(self.report.steps) < _MOST_STEPS:
            self.report.steps.append((label, make()))

    def is_arithmetic(self) -> bool:
        examiner = self.access.examiner()
        with self.prober.aside("trial calls"):
            return not self.faults.possible and examiner.is_arithmetic()

    def refuse_absurd_size(self, degree: int) -> None:
        """Stop early if both the text of the box and its degree allow an absurd number of terms."""
        box = self.prober.compiled
        options = self.options
        if options.max_probes or options.term_bound or options.form == FACTORED or self.by_lines:
            return
        dense = power_terms(self.target.variables + 1, degree)
        if box and dense > TooManyTerms.LIMIT:
            terms = min(dense, box.most_terms())
        else:
            terms = 0
        if terms > TooManyTerms.LIMIT:
            more = _ABSURD_PROBES * min(_ABSURD_DEGREE / degree, 1)
            self.prober.limit(self.report.probes + more, TooManyTerms(terms))

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.prober)

    @property
    def faults(self) -> Faultless:
        rate = self.options.error_rate
        if rate:
            return Faulty(rate, wary=self.failures > 0)
        return Faultless()
