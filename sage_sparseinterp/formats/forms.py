"""The right side of a rule: a polynomial in names such as ``F[1, 2]``, with recorded
coefficients."""

from collections import defaultdict
from itertools import chain

from ..boxes.programs import Recorder

#: The most products of names that one right side may have.
MAX_PRODUCTS = 200_000

#: For each product of names, in sorted order, the number of its coefficient.
Form = dict[tuple[str, ...], int]


class NotCollectable(Exception):
    """These names stand in a denominator or under a high power, and so are variables."""


class Forms:
    """Arithmetic on forms, and on the plain values that stand for forms with no name."""

    def __init__(self, recorder: Recorder) -> None:
        self._recorder = recorder

    def sum(self, terms: list[int | Form]) -> int | Form:
        parts = defaultdict(list)
        for term in terms:
            for names, value in as_form(term).items():
                parts[names].append(value)
        return {names: self._recorder.sum(values) for names, values in parts.items()}

    def product(self, a: int | Form, b: int | Form) -> int | Form:
        a, b = as_form(a), as_form(b)
        if len(a) * len(b) > MAX_PRODUCTS:
            raise _refusal(a | b)
        multiply = self._recorder.multiply
        return self.sum(
            [{tuple(sorted(m + n)): multiply(x, y)} for m, x in a.items() for n, y in b.items()]
        )

    def power(self, form: Form, exponent: int) -> int | Form:
        if not 0 < exponent < 10:
            raise _refusal(form)
        result: int | Form = form
        for _ in range(exponent - 1):
            result = self.product(result, form)
        return result


def as_form(value: int | Form) -> Form:
    return value if isinstance(value, dict) else {(): value}


def _refusal(form: Form) -> NotCollectable:
    return NotCollectable(*set(chain(*form)))
