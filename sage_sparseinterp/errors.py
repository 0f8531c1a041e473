"""The errors that interpolation raises."""

from collections.abc import Callable, Sequence
from typing import TypeVar

Result = TypeVar("Result")


class InterpolationError(ArithmeticError):
    r"""
    No formula fits the box. The message names the likely cause and the keyword that helps.

    EXAMPLES::

        sage: from sage_sparseinterp import InterpolationError, interpolate_rational
        sage: R.<x> = QQ[]
        sage: try:
        ....:     interpolate_rational(lambda x: x^9, R, degree_bound=4)
        ....: except InterpolationError as error:
        ....:     print(error)
        no fraction within degree_bound fits the box: raise degree_bound or leave it out...
    """


class Unlucky(InterpolationError):
    """This attempt failed, and one with other random choices may succeed."""


class Inconsistent(Unlucky):
    def __init__(self) -> None:
        super().__init__(
            "the values of the box do not fit one rational function: the box is not rational, or "
            "more of its values are wrong than error_rate allows"
        )


class NoValues(Unlucky):
    """The box has had no value at any point of this attempt."""

    def __init__(self) -> None:
        super().__init__(
            "the box has no value at any point that was tried: it raised ZeroDivisionError or "
            "gave None, infinity or NaN. Look for a division by something that is always zero"
        )


class TooManyPoles(Unlucky):
    def __init__(self) -> None:
        super().__init__(
            "the box has no value at too many points. If it was down, make the same call again"
        )


class FieldTooSmall(Unlucky):
    """The field has too few elements for this function."""

    def __init__(self, field: object) -> None:
        super().__init__(
            f"{field} is too small for this box, or the box is not a rational function. Use a "
            "larger field, or a box that takes points of an extension and modular=None"
        )


class NotPolynomial(InterpolationError):
    """A polynomial was asked for, and the box has a denominator."""

    def __init__(self) -> None:
        super().__init__("the box is not a polynomial of this ring: use interpolate_rational")


class BoundTooSmall(InterpolationError):
    """The box needs more than ``degree_bound`` or ``term_bound`` allows."""

    def __init__(self, keyword: str, more: str = "") -> None:
        super().__init__(
            f"no fraction within {keyword} fits the box: raise {keyword} or leave it out{more}"
        )


class ConflictingSamples(InterpolationError, ValueError):
    """One point has two values: a bad argument, and one that nothing fits."""


class NoEnclosure(InterpolationError):
    def __init__(self) -> None:
        super().__init__(
            "the formula that was found lies outside the intervals that the box gives: it lacks a "
            "term that doubles do not show, or the intervals do not hold the true values. Use "
            "algorithm=None and a domain, or state their error as noise"
        )


class HiddenRelation(InterpolationError):
    """Symbolic entries have a relation that their translation does not know, and it matters."""


class RunError(InterpolationError):
    """The run cannot go on, whatever the box is: no other attempt is made."""


class TooManyTerms(RunError):
    #: Beyond so many terms, what a text may expand to is taken to be a slip.
    LIMIT = 10**8

    def __init__(
        self, terms: float, room: float | None = None, *, in_factors: bool = False
    ) -> None:
        """``room`` is how many fit in memory, if the factors are known already."""
        go_on = "To go on all the same, pass max_probes or term_bound"
        subject = "multiplied out, the result"
        limit = f"the limit is {self.LIMIT:,}"
        remedy = f"pass form='factored'. {go_on}"
        if in_factors:
            subject = "a factor"
            remedy = f"look for a slip in an exponent. {go_on}"
        elif room is not None:
            limit = f"{room:.0e} fit in memory"
            remedy = "pass form='factored'"
        super().__init__(f"{subject} may have {terms:.0e} terms, and {limit}: {remedy}")


class DegreeTooHigh(RunError):
    """The box is rational, and its degrees are beyond what interpolation takes unasked."""


class OutOfMemory(RunError):
    def __init__(self, outputs: int, size: str) -> None:
        """``size`` says what does not fit."""
        super().__init__(
            f"{size} for {counted(outputs, 'output')}, which does not fit in memory. Ask for fewer "
            "at a time: the method rows of a system yields a table row by row. Or pass "
            "form='factored'. A checkpoint keeps what it has"
        )


class BudgetSpent(RunError):
    """This method has had its share of the work, and has not finished."""


class Overtaken(BaseException):
    """Unwinds a run whose rival has come to an end. The rival holds the outcome.

    It is no ``Exception``, so that code which tolerates a failing box lets it pass.
    """


class ShapeGrew(Exception):
    """The box gave a key that it had not given before, so there are more outputs than assumed."""


def tolerantly(call: Callable[[], Result]) -> Result | None:
    """Return what a trial call gives, or None if the box fails in it."""
    try:
        return call()
    except RunError:
        raise
    except Exception:
        return None


def plain(error: InterpolationError) -> InterpolationError:
    """Return the error as users see it: of the public class, whatever its kind was inside."""
    if isinstance(error, ValueError):
        return error
    return InterpolationError(*error.args)


def named(point: Sequence[object]) -> str:
    """Return a point as a message shows it."""
    return str(point[0] if len(point) == 1 else tuple(point))


def counted(count: int, noun: str) -> str:
    """Return a number with its noun, such as "1 row" or "2,000 rows"."""
    if count == 1:
        return f"1 {noun}"
    return f"{count:,} {noun}s"
