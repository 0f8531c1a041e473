"""What a run cost."""

from dataclasses import dataclass, field
from html import escape

from .aliases import Graphics, Point, Polynomial, Value
from .plots import Fitted, plot_report


@dataclass(repr=False)
class Report:
    r"""
    What a run cost, as ``full_output=True`` returns it.

    - ``method`` -- ``"interpolation"``, or the direct method that a workflow chose
    - ``probes`` -- the number of points at which the box was called, poles and checks included
    - ``stages`` -- the same, as a dictionary from each stage of the run to its probes
    - ``primes`` -- the number of primes that were used, those of the checks included
    - ``factors`` -- the polynomials that were found as factors and divided out
    - ``outliers`` -- the points whose values were rejected
    - ``residual`` -- for an inexact ring, the returned formula's largest relative error at probes
      that were not fitted; for samples, its root mean square error over the root mean square value
    - ``noise`` -- for an inexact ring, the relative size of the residuals at the fitted probes
    - ``steps`` -- after a named algorithm, its first intermediate results, as pairs of a label and
      a Sage object; over ``QQ`` they are modulo the first prime
    - ``instructions`` -- for the package's own boxes, the instruction set that ran them:
      ``"avx512"``, ``"avx2"``, ``"neon"`` or ``"scalar"``
    - ``threads`` -- the most threads that compiled work could use
    - ``seconds``, ``box_seconds`` -- the time on the clock: in all, and inside the box
    - ``integers`` -- for a box that got small integers, the least and the greatest for each
      variable. Beyond them the formula has not been held against the box
    - ``advice`` -- a sentence on what may make the same job quicker, or ``None``

    EXAMPLES::

        sage: from sage_sparseinterp import interpolate_rational
        sage: R.<x, y> = QQ[]
        sage: f, report = interpolate_rational(lambda x, y: (x^2 + y)/(x - y), R, full_output=True)
        sage: report.factors
        [x - y, x^2 + y]
        sage: report.probes == sum(report.stages.values()) < 30
        True
    """

    method: str = field(default="interpolation", kw_only=True)
    probes: int = 0
    stages: dict[str, int] = field(default_factory=dict)
    primes: int = 0
    factors: list[Polynomial] = field(default_factory=list)
    outliers: list[Point] = field(default_factory=list)
    residual: float | None = None
    noise: float | None = None
    _residuals: list[tuple[float, bool]] = field(default_factory=list)
    seconds: float = 0.0
    _curves: list[Fitted] = field(default_factory=list, kw_only=True)
    box_seconds: float = 0.0
    instructions: str | None = field(default=None, kw_only=True)
    threads: int = field(default=1, kw_only=True)
    integers: list[tuple[int, int]] = field(default_factory=list, kw_only=True)
    advice: str | None = field(default=None, kw_only=True)
    steps: list[tuple[str, Value]] = field(default_factory=list, kw_only=True)

    def plot(self) -> Graphics:
        r"""
        Return a picture of where the probes went; for an inexact ring, of the residuals too.

        In one inexact variable it shows the data, the fit and the error instead.

        It needs Sage's graphics, which the extra ``[plot]`` installs.

        EXAMPLES::

            sage: from sage_sparseinterp import interpolate_rational
            sage: f, report = interpolate_rational(lambda x: 1/(x^2 + 1), QQ["x"], full_output=True)
            sage: report.plot()
            Graphics object consisting of ... graphics primitives
        """
        return plot_report(self.stages, self._residuals, self._curves)

    def _rows(self) -> list[tuple[str, str]]:
        rows = [("method", self.method), ("probes", f"{self.probes:,}")]
        rows += [(f"  {stage}", f"{count:,}") for stage, count in self.stages.items()]
        rows.append(("primes", f"{self.primes:,}"))
        rows.append(("factors", f"{len(self.factors):,}"))
        rows.append(("outliers", f"{len(self.outliers):,}"))
        if self.residual is not None:
            rows.append(("residual", f"{self.residual:.1e}"))
        if self.noise is not None:
            rows.append(("noise", f"{self.noise:.1e}"))
        if self.integers:
            rows.append(("integers", ", ".join(f"{low}..{high}" for low, high in self.integers)))
        if self.instructions:
            rows.append(("instructions", self.instructions))
        rows.append(("threads", f"{self.threads:,}"))
        rows.append(("seconds", f"{self.seconds:.2f}"))
        rows.append(("  in the box", f"{self.box_seconds:.2f}"))
        return rows

    def __repr__(self) -> str:
        lines = [f"{label:<18}{value:>13}" for label, value in self._rows()]
        if self.advice:
            lines.append(self.advice)
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        """Return what Jupyter shows."""
        template = '<tr><td style="text-align: left; white-space: pre">{}</td><td>{}</td></tr>'
        rows = [template.format(escape(label), escape(value)) for label, value in self._rows()]
        advice = f"<p>{escape(self.advice)}</p>" if self.advice else ""
        return f"<table>{''.join(rows)}</table>{advice}"
