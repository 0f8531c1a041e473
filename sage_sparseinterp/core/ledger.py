"""What a run has found, kept in its checkpoint so that any later run can go on from it.

``doc/checkpoints.rst`` describes the records. Without a checkpoint nothing is kept or inherited.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..algebra.rings import Quotient, Sparse
from ..aliases import Array, Elements, Exponents, Value
from ..kernels.word import is_word
from ..probing.checkpoints.checkpoint import FORMULA, VOID
from ..probing.checkpoints.codec import nested_scalar, scalar_from
from ..probing.checkpoints.store import Entry
from ..probing.prober import Prober
from .terms import Factor, View

_TERMS = "terms"
_RESIDUES = "residues"
_FACTOR = "factor"


class Residues(NamedTuple):
    """An output's coefficients modulo one prime, with a row for each conjugate."""

    p: int
    rows: Elements


class Partial(NamedTuple):
    """An output whose terms are known; the first ``split`` are its numerator's."""

    factors: tuple[tuple[Factor, int], ...]
    exponents: Exponents
    split: int
    primes: list[Residues]


class Ledger:
    """Writes a run's results to its checkpoint, and reads those of earlier runs."""

    def __init__(self, prober: Prober, *, keeps: bool = True) -> None:
        self._checkpoint = prober.checkpoint if keeps else None
        self._shape = prober.shape
        self._plan = prober.plan
        self._field = prober.target.field
        self._variables = prober.target.variables
        self._records: dict[bytes, list[Entry]] = defaultdict(list)
        if self._checkpoint:
            for entry in self._checkpoint.inherited:
                self._records[entry.key].append(entry)
        self._factors: dict[str, Factor] = {}
        self._formulas: dict[int, Quotient] = {}

    @property
    def is_empty(self) -> bool:
        return not self._records

    def void(self, attempt: int) -> None:
        """Cancel all results so far, since the attempt that they led to has failed."""
        self._records.clear()
        self._keep(VOID, None, [self._plan.seed, self._plan.first_result, attempt])

    def _keep(self, kind: str, output: int | None, head: Value, *arrays: Array) -> None:
        """Store a record: a line of JSON, and then the arrays as words."""
        if self._checkpoint is not None:
            body = b"".join(array.astype("<i8").tobytes() for array in arrays)
            data = json.dumps(head).encode() + b"\n" + body
            self._checkpoint.keep(Entry(kind, self._key(output), data))

    def _key(self, output: int | None) -> bytes:
        return b"" if output is None else self._shape.paths[output].encode()

    def _read(self, output: int | None, *kinds: str) -> Iterator[tuple[str, Value, Array]]:
        """Yield an output's records of these kinds: the kind, the line of JSON and the words."""
        for kind, _, data in self._records.get(self._key(output), ()):
            if kind in kinds:
                head, _, body = (data or b"").partition(b"\n")
                yield kind, json.loads(head), np.frombuffer(body, "<i8").astype(np.int64)

    def _factor(self, nested: Value) -> Factor:
        """Return a stored factor, always as the same object, so that outputs share it."""
        key = str(nested)
        if key not in self._factors:
            self._factors[key] = Factor(np.array(nested[0]), tuple(int(c, 16) for c in nested[1]))
        return self._factors[key]

    def keep_factor(self, factor: Factor) -> None:
        if self._checkpoint is not None:
            self._keep(_FACTOR, None, _nested(factor.sparse))

    def factors(self) -> list[Factor]:
        return [self._factor(head) for _, head, _ in self._read(None, _FACTOR)]

    def keep_terms(self, output: int, found: Partial) -> None:
        if self._checkpoint is None:
            return
        ((p, rows),) = found.primes
        head = {
            "prime": p,
            "terms": [found.split, len(found.exponents) - found.split],
            "factors": [[_nested(factor.sparse), power] for factor, power in found.factors],
        }
        self._keep(_TERMS, output, head, found.exponents, rows)

    def keep_residues(self, output: int, residues: Residues) -> None:
        self._keep(_RESIDUES, output, {"prime": residues.p}, residues.rows)

    def partial(self, output: int) -> Partial | None:
        """Return an output's stored terms with all its stored primes, if there are any."""
        found = None
        for kind, head, words in self._read(output, _TERMS, _RESIDUES):
            if kind == _TERMS:
                exponents, words = np.split(words, [sum(head["terms"]) * self._variables])
                factors = tuple((self._factor(nested), power) for nested, power in head["factors"])
                exponents = exponents.reshape(-1, self._variables)
                found = Partial(factors, exponents, head["terms"][0], [])
            if found and not len(words) % len(found.exponents):
                rows = words.astype(np.uint64).reshape(-1, len(found.exponents))
                found.primes.append(Residues(head["prime"], rows))
        return found

    def keep_formula(self, output: int, quotient: Quotient) -> None:
        if self._checkpoint is None or self._formulas.get(output) is quotient:
            return
        self._formulas[output] = quotient
        sides = [side for side, _ in quotient.powers[:2]]
        if any(side.exponents.dtype == object for side in sides):
            return
        coefficients = [self._field(c) for side in sides for c in side.coefficients]
        arrays = [side.exponents for side in sides]
        head = {
            "terms": [len(side.exponents) for side in sides],
            "factors": [[_nested(part), power] for part, power in quotient.powers[2:]],
        }
        if is_word(self._field):
            arrays.append(np.array(list(map(int, coefficients))))
        else:
            head["coefficients"] = list(map(nested_scalar, coefficients))
        self._keep(FORMULA, output, head, *arrays)

    def formula(self, output: int) -> Quotient | None:
        """Return an output's latest stored formula, if it has one."""
        records = list(self._read(output, FORMULA))
        if not records:
            return None
        _, head, words = records[-1]
        count = sum(head["terms"])
        exponents = words[: count * self._variables].reshape(-1, self._variables)
        scalars = [scalar_from(c, self._field) for c in head.get("coefficients", ())]
        scalars += map(self._field, words[exponents.size :].tolist())
        top, bottom = Sparse(exponents, scalars).split(head["terms"][0])
        factors = tuple((self._factor(nested), power) for nested, power in head["factors"])
        return View(output, factors).quotient(top, bottom)


def _nested(factor: Sparse) -> Value:
    return [factor.exponents.tolist(), [f"{int(c):x}" for c in factor.coefficients]]
