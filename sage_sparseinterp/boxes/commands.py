"""Another program as a box."""

from __future__ import annotations

import os
import select
import shutil
import signal
import subprocess
import tempfile
import tty
import warnings
import weakref
from collections.abc import Sequence
from contextlib import suppress
from math import inf
from time import monotonic
from typing import IO

from sage.rings.rational_field import QQ
from sage.structure.element import parent

from ..algebra.towers import Tower
from ..aliases import Point, Ring, Scalar, Unchecked
from ..errors import RunError
from ..kernels.word import is_word
from ..runtime.processes import end_tree

# A program that ends so many times with no answer in between is broken.
_STARTS = 4
# The characters of a line or of standard error that a message quotes.
_QUOTED = 400
# With no first answer after so many seconds, the user is told what may keep it back.
_PATIENCE = 10
#: The longest line of an answer, in bytes. It holds three million residues.
MAX_LINE = 2**26

_Answer = list[int] | None


def command_box(command: Sequence[Unchecked], ring: Ring) -> CommandBox:
    r"""
    Return a box that asks another program.

    INPUT:

    - ``command`` -- the program and its arguments, as a list of words. No shell is used
    - ``ring`` -- a polynomial ring over ``QQ``, ``ZZ`` or a prime field; the box carries it

    The program is started once for each worker. It reads lines ``p x1 ... xn`` of decimal integers.
    For each it writes one line: its outputs modulo the prime ``p``, or the word ``pole``. The value
    of the box is the list of those outputs. See :doc:`solvers`.

    EXAMPLES::

        sage: import sys
        sage: from sage_sparseinterp import command_box, interpolate_rational
        sage: program = '''
        ....: import sys
        ....: for line in sys.stdin:
        ....:     p, x, y = map(int, line.split())
        ....:     print(x*pow(x + y, -1, p) % p if (x + y) % p else "pole")
        ....: '''
        sage: interpolate_rational(command_box([sys.executable, "-c", program], QQ["x, y"]))
        [x/(x + y)]
    """
    if not isinstance(command, list | tuple) or not command:
        raise TypeError(
            f"command must be a list of words, such as ['./solver'], not {command!r:.80}"
        )
    words = list(map(str, command))
    program = shutil.which(words[0])
    if program is None:
        raise ValueError(f"there is no program {words[0]!r} that may be run")
    field = Tower(ring, deep=False).field
    if not (field is QQ or is_word(field)):
        raise ValueError(f"a program works modulo primes, so it cannot serve {field}: use QQ")
    return CommandBox([os.path.abspath(program), *words[1:]], ring)


class CommandBox:
    """A box that asks a program, which it starts when it is first needed."""

    def __init__(self, words: list[str], ring: Ring) -> None:
        self.ring = ring
        self._words = words
        self._program: _Program | None = None
        self._outputs: int | None = None

    def __reduce__(self) -> tuple[type, tuple[list[str], Ring]]:
        return CommandBox, (self._words, self.ring)

    def __repr__(self) -> str:
        return f"Box that runs {' '.join(self._words):.80}"

    def __call__(self, *point: Scalar) -> list[Scalar] | None:
        field = parent(sum(point))
        if not is_word(field):
            raise TypeError(f"a program takes elements of a prime field, not of {field}")
        (answer,), _ = self.ask([tuple(map(field, point))])
        return None if answer is None else list(map(field, answer))

    def close(self) -> None:
        """End the program. It is started again if it is needed."""
        if self._program:
            self._program.end()
        self._program = None

    def ask(self, points: list[Point]) -> tuple[list[_Answer], int]:
        """Return the answer for each point, and how many points had to be asked again."""
        p = int(points[0][0].parent().order())
        lines = [_request(p, point) for point in points]
        answers: list[_Answer] = []
        failures = 0
        again = 0
        try:
            while True:
                if self._program is None or self._program.owner != os.getpid():
                    self._program = _Program(self._words)
                replies = self._program.exchange(lines[len(answers) :])
                answers += map(self._read, replies)
                if len(answers) > len(lines):
                    raise RunError("the program wrote more lines than it was given points")
                if len(answers) == len(lines):
                    return answers, again
                failures = 1 if replies else failures + 1
                again += 1
                if failures == _STARTS:
                    raise RunError(
                        f"the program keeps ending with no answer: {self._program.complaint()}"
                    )
                self.close()
        except BaseException:
            self.close()  # its next line would answer an earlier point
            raise

    def _read(self, line: bytes) -> _Answer:
        words = line.split()
        if words == [b"pole"]:
            return None
        with suppress(ValueError):
            numbers = list(map(int, words))
            self._outputs = self._outputs or len(numbers)
            if numbers and len(numbers) == self._outputs:
                return numbers
        raise RunError(
            f"the program answered {line[:_QUOTED].decode(errors='replace')!r}, where "
            f"{self._outputs or 'some'} integers or the word pole were expected. Other messages "
            "belong on standard error"
        )


def _request(p: int, point: Point) -> bytes:
    words = [str(p), *(str(int(coordinate)) for coordinate in point)]
    return (" ".join(words) + "\n").encode()


class _Program:
    """One run of the program.

    It writes to a terminal, so that it sends each line even if it never flushes. Its standard error
    goes to a file, which cannot fill up as a pipe does.
    """

    def __init__(self, words: list[str]) -> None:
        self.owner = os.getpid()
        #: When to warn that there has been no answer; never, once there has been one.
        self._overdue = monotonic() + _PATIENCE
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._output, its_output = os.openpty()
        its_input, self._input = os.pipe()
        tty.setraw(its_output)
        os.set_blocking(self._input, False)
        try:
            self._process = subprocess.Popen(
                words,
                stdin=its_input,
                stdout=its_output,
                stderr=self._errors,
                start_new_session=True,
            )
        except OSError as error:
            os.close(self._input)
            os.close(self._output)
            raise RunError(f"the program {words[0]} cannot be started: {error.strerror}") from None
        finally:
            os.close(its_input)
            os.close(its_output)
        self.end = weakref.finalize(
            self, _end, self._process, self._errors, self.owner, self._input, self._output
        )

    def exchange(self, lines: list[bytes]) -> list[bytes]:
        """Write and read at once, so that neither side waits; return fewer replies if it ends."""
        unsent = memoryview(b"".join(lines))
        received = []
        count = 0
        unended = 0
        watch = select.poll()
        watch.register(self._output, select.POLLIN)
        watch.register(self._input, select.POLLOUT)
        while count < len(lines):
            events = dict(watch.poll(200))
            self._watch(answers=count, unended=unended)
            if self._input in events:
                try:
                    unsent = unsent[os.write(self._input, unsent) :]
                except BrokenPipeError:
                    unsent = unsent[:0]
                if not unsent:
                    watch.unregister(self._input)
            if self._output in events:
                try:
                    received.append(os.read(self._output, 2**16))
                except OSError:  # that is how a terminal ends
                    break
                count += received[-1].count(b"\n")
                unended = 0 if b"\n" in received[-1] else unended + len(received[-1])
                if not received[-1]:
                    break
            elif not events and self._process.poll() is not None:
                break  # a child of its own holds the terminal open
        self._overdue = inf
        return b"".join(received).split(b"\n")[:-1]

    def _watch(self, *, answers: int, unended: int) -> None:
        """Refuse a line without end, and warn once if the first answer does not come."""
        if unended > MAX_LINE:
            raise RunError(f"the program wrote {MAX_LINE:,} bytes without ending its line")
        if answers or monotonic() < self._overdue:
            return
        self._overdue = inf
        if unended:
            cause = "it has begun a line, and must end it with a line break"
        else:
            cause = "if it is not just slow, make each of its parts flush its output after a line"
        warnings.warn(f"the program has not answered in {_PATIENCE} s: {cause}", stacklevel=2)

    def complaint(self) -> str:
        """Return the exit code and the end of the standard error, in words."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self._errors.seek(max(os.fstat(self._errors.fileno()).st_size - _QUOTED, 0))
        said = self._errors.read().decode(errors="replace").strip()
        return f"its exit code is {self._process.returncode}, and it said {said or 'nothing'!r}"


def _end(
    process: subprocess.Popen[bytes], errors: IO[bytes], owner: int, *descriptors: int
) -> None:
    """Close a program's files, and end it if this process has started it."""
    errors.close()
    for descriptor in descriptors:
        os.close(descriptor)
    if os.getpid() == owner:
        # At the end of its input a program may want to tidy up.
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.1)
        if process.returncode is None:
            end_tree(process.pid)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
