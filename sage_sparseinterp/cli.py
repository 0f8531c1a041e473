"""The command line: cancel the expressions of a file, or reduce a linear system."""

import argparse
import errno
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from itertools import count
from pathlib import Path
from typing import NoReturn, TextIO

from sage.rings.number_field.number_field import QuadraticField
from sage.rings.rational_field import QQ

from .aliases import Unchecked
from .calls.interpolate import interpolate_rational
from .errors import InterpolationError
from .formats.documents import Item, Rule, Statement, as_mathematica, spelled
from .formats.encodings import read_text
from .formats.files import MAX_BYTES, file_box, variable_names
from .formats.tokens import without_comments
from .report import Report
from .workflows.linear.reduction import read_system

_NO_ANSWER, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


_OWN_FLAGS = "file", "system", "targets", "masters", "format", "imaginary", "variables", "output"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"{self.prog}: {message} (see --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sparseinterp",
        description="Print each expression in FILE as one cancelled fraction, or reduce a system.",
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", nargs="?", help="expressions, each ended by ';'")
    parser.add_argument(
        "--system",
        metavar="PATH",
        action="append",
        help="equations in Kira's format: a file or a folder",
    )
    parser.add_argument("--targets", metavar="FILE", help="with --system: an unknown on each line")
    parser.add_argument("--masters", metavar="FILE", help="with --system: unknowns to keep free")
    parser.add_argument("--format", choices=["plain", "mathematica"], help="of the output")
    parser.add_argument("--imaginary", metavar="NAME", help="the name of the imaginary unit")
    parser.add_argument("--variables", metavar="A,B,C", help="the variables, in order")
    parser.add_argument("--output", metavar="PATH", help="write here, not to standard output")
    parser.add_argument("--threads", type=int, help="for compiled work; by default all cores")
    parser.add_argument("--workers", type=int, help="the number of processes")
    parser.add_argument(
        "--checkpoint", metavar="PATH", help="keep the probes here, and resume from it"
    )
    parser.add_argument("--seed", type=int, help="the same seed gives the same probes")
    parser.add_argument("--degree-bound", type=int, help="a bound on the total degrees")
    parser.add_argument("--term-bound", type=int, help="a bound on the terms of each side")
    parser.add_argument("--max-probes", type=int, help="stop past this many probes")
    parser.add_argument("--timeout", type=float, help="seconds after which a probe is a pole")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code."""
    options = vars((parser := _parser()).parse_args(arguments))
    flags = argparse.Namespace(**{name: options.pop(name) for name in _OWN_FLAGS})
    if bool(flags.file) == bool(flags.system) or bool(flags.system) != bool(flags.targets):
        parser.error("give either FILE, or --system and --targets")
    if (flags.masters and flags.file) or (
        flags.system and (flags.imaginary or flags.format == "plain")
    ):
        parser.error("--masters goes with --system, and --imaginary and --format plain with FILE")
    try:
        if flags.output is not None:
            _check_writable(Path(flags.output))
        lines, report = (_cancel if flags.file else _reduce)(
            flags, {**options, "full_output": True}
        )
        with (
            nullcontext(sys.stdout)
            if flags.output is None
            else _replacing(Path(flags.output)) as out
        ):
            for line in lines:
                print(line, file=out, flush=True)
        print(report, file=sys.stderr)
    except InterpolationError as error:
        return _complain(error, _NO_ANSWER)
    except BrokenPipeError:
        # The reader has seen enough; keep Python from complaining as it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        return _complain(f"{error.filename or 'output'}: {error.strerror}", _BAD_INPUT)
    except (ValueError, ZeroDivisionError) as error:
        return _complain(error, _BAD_INPUT)
    except KeyboardInterrupt:
        return _complain("interrupted", _INTERRUPTED)
    return 0


def _cancel(
    flags: argparse.Namespace, options: dict[str, Unchecked]
) -> tuple[Iterable[str], Report]:
    field = QuadraticField(-1, variable_names([flags.imaginary])[0]) if flags.imaginary else QQ
    box = file_box(flags.file, flags.variables, field)
    fractions, report = interpolate_rational(box, **options)
    scalars = [spelled(fraction, box.spellings) for fraction in fractions]
    if flags.format == "mathematica":
        return as_mathematica(box.statements, scalars), report
    return ["# variables: " + ",".join(box.spellings.values()), *(f"{s};" for s in scalars)], report


def _reduce(
    flags: argparse.Namespace, options: dict[str, Unchecked]
) -> tuple[Iterable[str], Report]:
    targets, masters = (_listed(path) if path else None for path in (flags.targets, flags.masters))
    result, report = read_system(flags.system, flags.variables).reduce(targets, masters, **options)
    name = lambda unknown: f"Tuserweight[{unknown}]" if unknown.isdigit() else unknown
    numbers, scalars = count(), [str(c) for row in result.values() for c in row.values()]
    rules: list[Item] = [
        Rule(name(t), {name(m): next(numbers) for m in row}) for t, row in result.items()
    ]
    return as_mathematica([Statement(None, rules)], scalars), report


def _listed(path: str) -> list[str]:
    """Return the unknowns in a file, one on each line."""
    try:
        lines = without_comments(read_text(path, MAX_BYTES)).splitlines()
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if not (names := [line.strip() for line in lines if line.strip()]):
        raise ValueError(f"{path}: there is no unknown")
    return names


@contextmanager
def _replacing(path: Path) -> Iterator[TextIO]:
    """Write a new file and rename it, so that a failed write keeps the old one."""
    if path.exists() and not path.is_file():  # a device or a pipe
        with open(path, "w", encoding="utf-8") as out:
            yield out
        return
    path = path.resolve()
    new = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with open(new, "x", encoding="utf-8") as out:
            yield out
            out.flush()
            os.fsync(out.fileno())
        if path.exists():
            shutil.copymode(path, new)
        new.replace(path)
    except OSError as error:
        cause = "the disk is full" if error.errno == errno.ENOSPC else error.strerror
        raise ValueError(f"{path}: {cause}; the file was left as it was") from None
    finally:
        new.unlink(missing_ok=True)


def _check_writable(path: Path) -> None:
    """Refuse before the run, not after it, and leave an existing file as it is."""
    places = [path] * path.exists() + [path.resolve().parent] * (
        path.is_file() or not path.exists()
    )
    if path.is_dir() or not all(os.access(place, os.W_OK) for place in places):
        raise ValueError(f"{path}: cannot write there")


def _complain(message: object, code: int) -> int:
    print(f"sparseinterp: {message}", file=sys.stderr)
    return code
