"""Large sparse systems from files, reduced for a few of their unknowns."""

import re
import warnings
from random import Random
from typing import NamedTuple

import numpy as np
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from ...algebra.rings import Target
from ...aliases import Unchecked, Value
from ...boxes.programs import ProgramBox
from ...formats.files import ring_names, variable_names
from ...formats.kira import KiraReader, canonical, system_files
from ..entries import Entries
from ..gcds import cancelled
from ..jobs import Job
from ..sampling import Sampler
from .layout import Pattern
from .sparse import SparseSystem


class _Learnt(NamedTuple):
    #: The unknown of each column, and the column of each unknown.
    order: list[str]
    column: dict[str, int]
    pivots: set[int]
    system: SparseSystem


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

    def __init__(self, reader: KiraReader, variables: list[str] | None) -> None:
        self.unknowns = tuple(reader.hardest_first())
        self._spellings = ring_names(variables or sorted(reader.parser.names))
        self.ring = PolynomialRing(QQ, list(self._spellings))
        self._recorder, self._numbers, self._names = reader.recorder, reader.numbers, reader.names
        self._recorder.order = list(map(list(self._spellings.values()).index, reader.parser.names))
        self._rows = np.array(reader.starts), np.array(reader.unknowns), np.array(reader.places)
        self._learnt: dict[tuple[str, ...], _Learnt] = {}

    def __repr__(self) -> str:
        count, names = len(self._rows[0]) - 1, ", ".join(self.ring.variable_names())
        equations = f"{count:,} equation{'s' * (count != 1)}"
        return f"Linear system of {equations} in {len(self.unknowns):,} unknowns over {names}"

    def reduce(self, targets: Unchecked, masters: Unchecked = None, **options: Unchecked) -> Value:
        r"""
        Return each target as a combination of the unknowns that stay free.

        INPUT:

        - ``targets`` -- a list of names of unknowns
        - ``masters`` -- names of unknowns to keep free where they can be, the simplest first
        - ``options`` -- see :ref:`options`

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
        job, target = Job(options), Target(self.ring)
        wanted, kept = self._known(targets, "target"), tuple(self._known(masters or (), "master"))
        results = job.results(Entries([], self.ring))
        if kept not in self._learnt:
            self._learnt = {kept: self._learn(kept, job.rng)}
        order, column, pivots, system = self._learnt[kept]
        one = results.fraction(self.ring.one())
        result = {name: {} if column[name] in pivots else {name: one} for name in wanted}
        solved = [name for name in wanted if column[name] in pivots]
        # A table of formulas takes long to negate, but an older run has stored the other sign.
        negated = merged = job.features.vectors
        program, cells, outputs = system.echelon([column[k] for k in solved], 0, merged, negated)
        values = cancelled(job, ProgramBox(program, self.ring), target, lead=False) if cells else []
        values = list(map(results.fraction, values))
        values = values if negated else [-value for value in values]
        for (i, j), output in zip(cells, outputs):
            result[solved[i]][order[j]] = values[output]
        return job.finish(result)

    def _learn(self, masters: tuple[str, ...], rng: Random) -> _Learnt:
        kept, (starts, unknowns, places) = set(masters), self._rows
        order = [name for name in self.unknowns if name not in kept] + list(masters[::-1])
        column = {name: j for j, name in enumerate(order)}
        columns = np.array([column[name] for name in self._names], np.int32)[unknowns]
        sampler = Sampler(self._recorder, self._numbers, self.ring.ngens(), rng)
        system = SparseSystem(Pattern(starts, columns, places, len(order)), sampler)
        return _Learnt(order, column, set(system.pivots), system)

    def _known(self, names: Unchecked, role: str) -> list[str]:
        listed = [names] if isinstance(names, str) else list(names)
        plain = [
            canonical(re.sub(r"^\s*Tuserweight\[(.*)\]\s*$", r"\1", str(name))) or str(name)
            for name in listed
        ]
        if absent := [name for name in plain if name not in self._names]:
            if role == "target":
                raise ValueError(f"the target {absent[0]:.80} is in no equation")
            warnings.warn(f"the master {absent[0]:.80} is in no equation", stacklevel=3)
        return [name for name in dict.fromkeys(plain) if name in self._names]


def read_system(paths: Unchecked, variables: Unchecked = None) -> LinearSystem:
    r"""
    Return the linear system in files of Kira's format.

    INPUT:

    - ``paths`` -- a file, a list of files or a folder; plain or gzip. See :ref:`kira-format`
    - ``variables`` -- the parameters in order; by default the names that occur, sorted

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
    names = None if variables is None else variable_names(variables)
    reader, files = KiraReader(names), system_files(paths)
    for file in files:
        reader.read(file)
    if not reader.names:
        raise ValueError(f"{files[0] if files else paths}: line 1, column 1: there is no equation")
    return LinearSystem(reader, names)
