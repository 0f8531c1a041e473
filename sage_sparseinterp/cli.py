"""The command line: cancel the expressions of a file, or reduce a linear system."""

import argparse
import errno
import os
import re
import shlex
import shutil
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import NoReturn, TextIO

from sage.rings.number_field.number_field import QuadraticField
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

from .algebra.forms.finishing import EXPANDED, FACTORED, PARTIAL_FRACTIONS
from .aliases import Formula, Unchecked
from .boxes.commands import command_box
from .calls.interpolate import interpolate_rational
from .errors import InterpolationError
from .formats.documents import Source, Statement
from .formats.encodings import read_text
from .formats.files import MAX_BYTES, file_box, ring_names, variable_names
from .formats.kira import listed_unknowns
from .formats.syntaxes import SYNTAXES
from .formats.writer import lines
from .report import Report
from .workflows.linear.reduction import lines_of_rows, read_system

_NO_ANSWER = 1
_BAD_INPUT = 2
_INTERRUPTED = 130


_OWN_FLAGS = "file system command targets masters format imaginary variables set output".split()


_EXAMPLES = """examples:
  echo "1/(x - y) - 1/(x + y)" > input.txt
  sparseinterp input.txt
  sparseinterp input.txt --form factored --format mathematica --output result.m
  sparseinterp --system equations.kira --targets targets --set d=4-2*eps --series eps,2
  sparseinterp --command ./solver --variables x,y --workers 8 --checkpoint run.sqlite
"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"{self.prog}: {message} (see --help)\n")


def _integers(text: str) -> list[int]:
    return list(map(int, text.split(",")))


def _series(text: str) -> tuple[str, int]:
    name, _, order = text.rpartition(",")
    return name.strip(), int(order)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sparseinterp",
        description="Print each expression in FILE as one cancelled fraction, or reduce a system.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", nargs="?", help="expressions, each ended by ';'")
    parser.add_argument(
        "--system",
        metavar="PATH",
        action="append",
        help="equations in Kira's format: a file or a folder",
    )
    parser.add_argument("--targets", metavar="FILE", help="with --system: a list of unknowns")
    parser.add_argument("--masters", metavar="FILE", help="with --system: unknowns to keep free")
    parser.add_argument("--format", choices=list(SYNTAXES), help="of the output")
    parser.add_argument(
        "--form", choices=[EXPANDED, FACTORED, PARTIAL_FRACTIONS], help="of each scalar"
    )
    parser.add_argument("--series", metavar="NAME,ORDER", type=_series, help="expand in a variable")
    parser.add_argument(
        "--progress", action="store_true", default=None, help="report it, also in a log file"
    )
    parser.add_argument("--set", metavar="NAME=TEXT", action="append", help="substitute for a name")
    parser.add_argument(
        "--command", metavar='"PROGRAM ARGUMENTS"', help="a program that is the box"
    )
    parser.add_argument("--primes", metavar="P,Q,R", type=_integers, help="the only primes to use")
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
    parser = _parser()
    options = vars(parser.parse_args(arguments))
    flags = argparse.Namespace(**{name: options.pop(name) for name in _OWN_FLAGS})
    sources = list(map(bool, (flags.file, flags.system, flags.command)))
    if sum(sources) != 1 or bool(flags.system) != bool(flags.targets):
        parser.error("give either FILE, or --system and --targets, or --command")
    if (flags.masters and not flags.system) or (flags.imaginary and not flags.file):
        parser.error("--masters goes with --system, and --imaginary with FILE")
    if flags.command and (flags.set or not flags.variables):
        parser.error("--command needs --variables, and takes no --set")
    if not all("=" in text for text in flags.set or ()):
        parser.error("--set needs NAME=TEXT")
    flags.set = dict(text.split("=", 1) for text in flags.set or ())
    warnings.showwarning = lambda text, *_, **__: print(f"sparseinterp: {text}", file=sys.stderr)
    try:
        if flags.output is not None:
            _check_writable(Path(flags.output))
        if flags.file:
            job = _cancel
        elif flags.system:
            job = _reduce
        else:
            job = _ask
        text, report = job(flags, {**options, "full_output": True})
        to_file = flags.output is not None
        with _replacing(Path(flags.output)) if to_file else nullcontext(sys.stdout) as out:
            for line in text:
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
    if flags.imaginary:
        field = QuadraticField(-1, variable_names([flags.imaginary])[0])
    else:
        field = QQ
    box = file_box(flags.file, flags.variables, flags.set, field)
    scalars, report = interpolate_rational(box, **options)
    if flags.format not in (None, "plain"):
        statements = box.statements
    else:
        statements = _one_each(scalars)
    unit = flags.imaginary if flags.format in (None, "plain") else None
    return lines(
        statements, scalars, flags.format or "plain", box.source._replace(unit=unit)
    ), report


def _ask(flags: argparse.Namespace, options: dict[str, Unchecked]) -> tuple[Iterable[str], Report]:
    spellings = ring_names(variable_names(flags.variables))
    box = command_box(shlex.split(flags.command) or [""], PolynomialRing(QQ, list(spellings)))
    scalars, report = interpolate_rational(box, **options)
    return lines(_one_each(scalars), scalars, flags.format or "plain", Source(spellings)), report


def _one_each(scalars: list[Formula]) -> list[Statement]:
    return [Statement(None, k) for k in range(len(scalars))]


def _reduce(
    flags: argparse.Namespace, options: dict[str, Unchecked]
) -> tuple[Iterable[str], Report]:
    targets, combined = _listed(flags.targets)
    if combined:
        raise ValueError(f"{flags.targets}: a target has no coefficient")
    names, defined = _listed(flags.masters) if flags.masters else ([], {})
    masters = [{name: defined[name]} if name in defined else name for name in names]
    system = read_system(flags.system, flags.variables, flags.set)
    rows, report = system.rows(targets, masters, **options)
    return lines_of_rows(system, rows, flags.format or "mathematica"), report


def _listed(path: str) -> tuple[list[str], dict[str, dict[str, str]]]:
    try:
        return listed_unknowns(re.sub(r"(?s)\(\*.*?\*\)", "", read_text(path, MAX_BYTES)))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


@contextmanager
def _replacing(path: Path) -> Iterator[TextIO]:
    """Write a new file and rename it, so that a failed write keeps the old one.

    If the run stops, the new file stays: the rows of a table may have taken hours.
    """
    if path.exists() and not path.is_file():  # a device or a pipe
        with open(path, "w", encoding="utf-8") as out:
            yield out
        return
    path = path.resolve()
    new = path.with_name(f"{path.name}.{os.getpid()}.partial")
    is_kept = False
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
    except (InterpolationError, KeyboardInterrupt):
        is_kept = new.exists() and new.stat().st_size > 0
        if is_kept:
            print(f"sparseinterp: what was written so far is in {new}", file=sys.stderr)
        raise
    finally:
        if not is_kept:
            new.unlink(missing_ok=True)


def _check_writable(path: Path) -> None:
    """Refuse before the run, not after it, and leave an existing file as it is."""
    places = [path] if path.exists() else []
    if path.is_file() or not path.exists():
        places.append(path.resolve().parent)
    if path.is_dir() or not all(os.access(place, os.W_OK) for place in places):
        raise ValueError(f"{path}: cannot write there")


def _complain(message: object, code: int) -> int:
    print(f"sparseinterp: {message}", file=sys.stderr)
    return code
