"""Large sparse systems from files, reduced for a few of their unknowns."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from random import Random
from typing import NamedTuple

import numpy as np
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ
from sage.structure.element import parent

from ...aliases import Unchecked, Value
from ...errors import counted
from ...formats.documents import Source
from ...formats.files import check_substituted, ring_names, substitutions, variable_names
from ...formats.kira import KiraReader, canonical, system_files
from ...formats.tokens import normalised
from ...formats.writer import table_lines
from ..jobs import Job
from ..results import sides_of
from ..sampling import Sampler
from .layout import Pattern
from .sparse import SparseSystem
from .tables import Learnt, Row, table_rows

#: Unknowns, each with its recorded coefficient.
_Combination = tuple[tuple[str, int], ...]


class _Question(NamedTuple):
    targets: list[str]
    masters: list[str]
    #: The targets and the masters that are combinations of unknowns, by their names.
    combinations: dict[str, _Combination]


class LinearSystem:
    r"""
    A homogeneous linear system with parameters, as :func:`read_system` returns it.

    - ``ring`` -- the polynomial ring over ``QQ`` in the parameters
    - ``unknowns`` -- their names, the hardest first

    EXAMPLES::

        sage: from pathlib import Path
        sage: from sage_sparseinterp import read_system
        sage: path = Path(tmp_filename())
        sage: _ = path.write_text("f[2]*(s)\nf[1]*(d - 3)\n")
        sage: system = read_system(path); system
        Linear system of 1 equation in 2 unknowns over d, s
        sage: system.unknowns
        ('f[2]', 'f[1]')
    """

    def __init__(self, reader: KiraReader, *, declared: bool) -> None:
        self.unknowns = tuple(reader.hardest_first())
        self._parser = reader.parser
        names = list(reader.parser.names)
        self._spellings = ring_names(names if declared else sorted(names))
        self.ring = PolynomialRing(QQ, list(self._spellings))
        self._source = Source(self._spellings, frozenset(reader.formats))
        self._recorder = reader.recorder
        self._numbers = reader.numbers
        self._names = reader.names
        in_ring_order = list(self._spellings.values())
        self._recorder.order = [in_ring_order.index(name) for name in names]
        self._rows = np.array(reader.starts), np.array(reader.unknowns), np.array(reader.places)
        self._learnt: dict[object, Learnt] = {}
        reader.parser.close_variables()

    def __repr__(self) -> str:
        starts, _, _ = self._rows
        names = ", ".join(self.ring.variable_names())
        equations = counted(len(starts) - 1, "equation")
        return f"Linear system of {equations} in {len(self.unknowns):,} unknowns over {names}"

    def reduce(self, targets: Unchecked, masters: Unchecked = None, **options: Unchecked) -> Value:
        r"""
        Return each target as a combination of the unknowns that stay free.

        INPUT:

        - ``targets`` -- a list of names of unknowns; or combinations, as
          ``{name: {unknown: coefficient}}`` or ``{name: text}``, of which only the coefficients
          are then reconstructed
        - ``masters`` -- names of unknowns to keep free where they can be, the simplest first. An
          item ``{name: {unknown: coefficient}}`` makes that combination a master
        - ``options`` -- such as ``form``, ``series``, ``method``, ``threads``, ``checkpoint`` and
          ``full_output``; ``help(sage_sparseinterp)`` has them all

        OUTPUT: ``{target: {master: coefficient}}``. The elimination is learnt once, and serves
        every later call with the same ``masters``.

        EXAMPLES::

            sage: from pathlib import Path
            sage: from sage_sparseinterp import read_system
            sage: path = Path(tmp_filename())
            sage: _ = path.write_text("f[3]*(2*s)\nf[2]*(d - 4)\n\nf[2]*(s)\nf[1]*(d - 3)\n")
            sage: system = read_system(path)
            sage: system.reduce(["f[3]"])
            {'f[3]': {'f[1]': (d^2 - 7*d + 12)/(2*s^2)}}
            sage: system.reduce(["f[1]"], masters=["f[2]"])
            {'f[1]': {'f[2]': (-s)/(d - 3)}}
        """
        job = Job(options)
        return job.finish(dict(self._rows_of(job, targets, masters)))

    def rows(self, targets: Unchecked, masters: Unchecked = None, **options: Unchecked) -> Value:
        r"""
        Yield the pairs ``(target, row)`` of :meth:`reduce` in order, and keep none.

        A large table is reconstructed in groups of rows, so it may be larger than memory. With
        ``full_output=True`` the result is a pair: the iterator, and a report that follows it.

        EXAMPLES::

            sage: from pathlib import Path
            sage: from sage_sparseinterp import read_system
            sage: path = Path(tmp_filename())
            sage: _ = path.write_text("f[3]*(2*s)\nf[2]*(d - 4)\n\nf[2]*(s)\nf[1]*(d - 3)\n")
            sage: for target, row in read_system(path).rows(["f[2]", "f[1]"]):
            ....:     print(target, row)
            f[2] {'f[1]': (-d + 3)/s}
            f[1] {'f[1]': 1}
        """
        job = Job(options)
        return job.following(self._rows_of(job, targets, masters))

    def masters(self, targets: Unchecked, masters: Unchecked = None) -> list[str]:
        r"""
        Return the masters that these targets need, the simplest first. Nothing is reconstructed.

        INPUT: as for :meth:`reduce`

        EXAMPLES::

            sage: from pathlib import Path
            sage: from sage_sparseinterp import read_system
            sage: path = Path(tmp_filename())
            sage: _ = path.write_text("f[3]*(2*s)\nf[2]*(d - 4)\n\nf[2]*(s)\nf[1]*(d - 3)\n")
            sage: read_system(path).masters(["f[3]"])
            ['f[1]']
        """
        question = self._question(targets, masters)
        return self._learnt_for(question, Job({}).rng).masters_of(question.targets)

    def _rows_of(
        self, job: Job, targets: Unchecked, masters: Unchecked
    ) -> Iterator[tuple[str, Row]]:
        question = self._question(targets, masters)
        return table_rows(job, self._learnt_for(question, job.rng), question.targets, self.ring)

    def _question(self, targets: Unchecked, masters: Unchecked) -> _Question:
        """Return what a user asks for in plain names, with the combinations recorded."""
        kept: list[str] = []
        defined: dict[str, _Combination] = {}
        if isinstance(masters, str | Mapping):
            masters = [masters]
        for master in masters or ():
            if isinstance(master, Mapping):
                defined |= self._combinations(master)
                kept += map(str, master)
            else:
                kept += self._known([master], "master")
        is_table = isinstance(targets, Mapping)
        if is_table and all(isinstance(row, Mapping | str) for row in targets.values()):
            defined |= self._combinations(targets)
            wanted = list(map(str, targets))
        else:
            wanted = self._known(targets, "target")
        return _Question(wanted, list(dict.fromkeys(kept)), defined)

    def _learnt_for(self, question: _Question, rng: Random) -> Learnt:
        """Return the elimination for these masters and combinations. The last one is kept."""
        key = tuple(question.masters), tuple(question.combinations.items())
        if key not in self._learnt:
            self._learnt = {key: self._learn(question.masters, question.combinations, rng)}
        return self._learnt[key]

    def _combinations(self, given: Mapping[Unchecked, Unchecked]) -> dict[str, _Combination]:
        taken = [name for name in given if (canonical(str(name)) or name) in self._names]
        if taken:
            raise ValueError(f"{taken[0]!s:.80} is an unknown, and so cannot name a combination")
        return {str(name): self._combination(name, row) for name, row in given.items()}

    def _combination(self, name: object, row: Mapping[Unchecked, Unchecked] | str) -> _Combination:
        if isinstance(row, str):
            try:
                terms = self._parser.combination(normalised(row))
            except ValueError as error:
                raise ValueError(f"in the text for {name!s:.60}: {error}") from None
        else:
            terms = [(unknown, self._recorded(coefficient)) for unknown, coefficient in row.items()]
        return tuple((self._known([unknown], "target")[0], number) for unknown, number in terms)

    def _recorded(self, coefficient: Unchecked) -> int:
        """Record a coefficient. Texts are read as the files were, with their substitutions."""
        if parent(coefficient) in (self.ring, self.ring.fraction_field()) and self._parser.names:
            places = [self._parser.names[spelling] for spelling in self._spellings.values()]
            variables = list(map(self._recorder.variable, places))
            top, bottom = map(self.ring, sides_of(coefficient))
            return self._recorder.quotient(top, bottom, variables)
        try:
            return self._parser.coefficient(normalised(str(coefficient)), 0)
        except ValueError as error:
            raise ValueError(
                f"in the coefficient {coefficient!s:.60}: {error}. For a further variable, pass "
                "variables to read_system"
            ) from None

    def _learn(self, masters: list[str], defined: dict[str, _Combination], rng: Random) -> Learnt:
        """Eliminate at random points, with these masters last.

        A combination is one more unknown and equation: the hardest, unless it is a master.
        """
        kept = set(masters)
        starts, unknowns, places = self._rows
        order = [name for name in (*defined, *self.unknowns) if name not in kept] + masters[::-1]
        column = {name: j for j, name in enumerate(order)}
        columns = np.array([column[name] for name in self._names], np.int32)[unknowns]
        numbers = self._numbers
        if defined:
            rows = [((name, self._recorder.constant(-1)), *row) for name, row in defined.items()]
            names, more = zip(*chain(*rows))
            starts = np.append(starts, starts[-1] + np.cumsum(list(map(len, rows))))
            columns = np.append(columns, np.array([column[name] for name in names], np.int32))
            places = np.append(places, len(numbers) + np.arange(len(more), dtype=np.int32))
            numbers = [*numbers, *more]
        sampler = Sampler(self._recorder, numbers, self.ring.ngens(), rng)
        system = SparseSystem(Pattern(starts, columns, places, len(order)), sampler)
        return Learnt(order, column, set(system.pivots), system)

    def _known(self, names: Unchecked, role: str) -> list[str]:
        """Return the plain names of unknowns. An absent target raises, and a master warns."""
        texts = map(str, [names] if isinstance(names, str) else names)
        plain = [text if text in self._names else _plain_name(text) for text in texts]
        absent = [name for name in plain if name not in self._names]
        if absent:
            if role == "target":
                raise ValueError(f"the target {absent[0]:.80} is in no equation")
            warnings.warn(f"the master {absent[0]:.80} is in no equation", stacklevel=4)
        return [name for name in dict.fromkeys(plain) if name in self._names]


def lines_of_rows(
    system: LinearSystem, rows: Iterable[tuple[str, Row]], format: str
) -> Iterator[str]:
    """Return the text of a system's rows as they come."""
    return table_lines(rows, system.ring, system.unknowns, format, system._source)


def _plain_name(text: str) -> str:
    return canonical(re.sub(r"^\s*Tuserweight\[(.*)\]\s*$", r"\1", text)) or text


def read_system(
    paths: Unchecked, variables: Unchecked = None, substitute: Unchecked = None
) -> LinearSystem:
    r"""
    Return the linear system in files of Kira's format, or in a Mathematica list of expressions.

    INPUT:

    - ``paths`` -- a file, a list of files or a folder; plain or gzip. See :ref:`kira-format`
    - ``variables`` -- the parameters in order; by default the names that occur, sorted
    - ``substitute`` -- a dictionary from names to numbers or texts, such as ``{"d": "4 - 2*eps"}``

    EXAMPLES::

        sage: from pathlib import Path
        sage: from sage_sparseinterp import read_system
        sage: path = Path(tmp_filename())
        sage: _ = path.write_text("2*(x)\n1*(x^2 - 1)\n")
        sage: read_system(path).reduce([2])
        {'2': {'1': (-x^2 + 1)/x}}
        sage: _ = path.write_text("2*(x)\n1*(x^2 - )\n")
        sage: read_system(path)
        Traceback (most recent call last):
        ...
        ValueError: ...line 2, column 10: expected a number, a variable or '(', found ')'
    """
    texts = substitutions(substitute)
    if variables is None:
        names = None
    else:
        names = [n for n in variable_names(variables) if n not in texts]
    reader = KiraReader(names)
    files = system_files(paths)
    reader.parser.substitute(texts)
    for file in files:
        reader.read(file)
    if not reader.names:
        raise ValueError(f"{files[0] if files else paths}: line 1, column 1: there is no equation")
    check_substituted(texts, reader.parser.used)
    return LinearSystem(reader, declared=names is not None)
