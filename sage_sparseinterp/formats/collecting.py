"""The right side of a rule: a polynomial in names such as ``F[1, 2]``, over recorded values."""

from collections import defaultdict
from itertools import chain

from ..boxes.programs import Recorder

#: The most products of names that one right side may have.
MAX_PRODUCTS = 200_000

#: For each product of names, in sorted order, the number of its coefficient.
Form = dict[tuple[str, ...], int]


class Forms:
    """Arithmetic on forms, and on the plain values that stand for forms with no name."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder
        #: Names that stand in a denominator or under a high power. They are variables, and a text
        #: that has some must be read again.
        self.uncollectable: set[str] = set()

    def sum(self, terms: list[int | Form]) -> int | Form:
        parts = defaultdict(list)
        for term in terms:
            for names, value in as_form(term).items():
                parts[names].append(value)
        return {names: self._recorder.sum(values) for names, values in parts.items()}

    def product(self, a: int | Form, b: int | Form) -> int | Form:
        a = as_form(a)
        b = as_form(b)
        if len(a) * len(b) > MAX_PRODUCTS:
            return self._given_up(a | b)
        multiply = self._recorder.multiply
        pairs = ((m + n, x, y) for m, x in a.items() for n, y in b.items())
        return self.sum([{tuple(sorted(monomial)): multiply(x, y)} for monomial, x, y in pairs])

    def power(self, form: Form, exponent: int) -> int | Form:
        if not 0 < exponent < 10:
            return self._given_up(form)
        result: int | Form = form
        for _ in range(exponent - 1):
            result = self.product(result, form)
        return result

    def _given_up(self, form: Form) -> int:
        """Note that these names cannot be collected, and return a value that is never used."""
        self.uncollectable.update(chain(*form))
        return self._recorder.constant(1)


def as_form(value: int | Form) -> Form:
    return value if isinstance(value, dict) else {(): value}
