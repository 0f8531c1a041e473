"""One run: all that an algorithm is given."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from random import Random

import numpy as np

from ..algebra.forms.finishing import FACTORED
from ..algebra.rings import Quotient, Target, power_terms
from ..aliases import Integers, Value
from ..errors import TooManyTerms
from ..options import UNBOUNDED, Options
from ..probing.access import Access
from ..probing.channels import Channel
from ..probing.prober import Prober
from ..probing.tuning import Tuning
from ..report import Report
from .faults import Faultless, Faulty
from .ledger import Ledger

# Bounds may be far too high, so a run that looks absurd gets so many more probes to end in.
_ABSURD_PROBES = 30_000
# It gets fewer beyond this degree, where each costs more.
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
    polynomial: bool = False
    #: How many variables, at the end, can be changed without a new probe.
    free_variables: int = 0
    #: How many attempts have failed. After one, an algorithm takes fewer chances.
    failures: int = 0
    #: Whether a series is sought line by line too, for which the whole may be of any size.
    by_lines: bool = False

    @property
    def tuning(self) -> Tuning:
        return self.prober.tuning

    @property
    def may_take_chances(self) -> bool:
        """Whether this is a first attempt on a plain box without wrong values."""
        return not (self.failures or self.options.error_rate or self.free_variables)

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
        stored = map(self.ledger.formula, range(self.outputs))
        return {output: formula for output, formula in enumerate(stored) if formula}

    @property
    def variable_bounds(self) -> Integers:
        """The bound on the degree in each variable.

        A failure may mean that one is too small, and only a run without them can show that.
        """
        bounds = self.options.variable_bounds if not self.failures else ()
        return np.array(bounds or [UNBOUNDED] * self.target.variables, np.int64)

    def step(self, label: str, make: Callable[[], Value]) -> None:
        """Show an intermediate result of a named algorithm in the report."""
        is_wanted = self.options.algorithm and self.options.full_output
        if is_wanted and len(self.report.steps) < _MOST_STEPS:
            self.report.steps.append((label, make()))

    def is_arithmetic(self) -> bool:
        """Tell whether the box does only field arithmetic, which may take a few probes."""
        examiner = self.access.examiner()
        with self.prober.aside("trial calls"):
            return not self.faults.possible and examiner.is_arithmetic()

    def refuse_absurd_size(self, degree: int) -> None:
        """Stop early if both the text of the box and its degree allow an absurd number of terms."""
        box = self.prober.compiled
        options = self.options
        in_factors = options.form == FACTORED
        if options.max_probes or options.term_bound or self.by_lines:
            return
        # Large factors of a lower degree are common, and found from lines.
        if in_factors and degree <= _ABSURD_DEGREE:
            return
        dense = power_terms(self.target.variables + 1, degree)
        if not box or dense <= TooManyTerms.LIMIT:
            return
        terms = min(dense, box.most_terms(of_a_factor=in_factors))
        if terms > TooManyTerms.LIMIT:
            more = _ABSURD_PROBES * min(_ABSURD_DEGREE / degree, 1)
            self.prober.limit(self.report.probes + more, TooManyTerms(terms, in_factors=in_factors))

    @cached_property
    def ledger(self) -> Ledger:
        return Ledger(self.prober)

    @property
    def faults(self) -> Faultless:
        rate = self.options.error_rate
        if rate:
            return Faulty(rate, wary=self.failures > 0)
        return Faultless()
