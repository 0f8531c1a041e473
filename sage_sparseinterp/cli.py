"""The command line: cancel the expressions of a file."""

import argparse
import errno
import os
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import NoReturn, TextIO

from .calls.interpolate import interpolate_rational
from .errors import InterpolationError
from .formats.files import read_box

_NO_ANSWER, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"{self.prog}: {message} (see --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sparseinterp",
        description="Print each expression in FILE as one cancelled fraction.",
        allow_abbrev=False,
    )
    parser.add_argument("file", metavar="FILE", help="expressions, each ended by ';'")
    parser.add_argument("--variables", metavar="A,B,C", help="the variables, in order")
    parser.add_argument("--output", metavar="PATH", help="write here, not to standard output")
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
    options = vars(_parser().parse_args(arguments))
    try:
        _cancel(options.pop("file"), options.pop("variables"), options.pop("output"), options)
    except InterpolationError as error:
        return _complain(error, _NO_ANSWER)
    except BrokenPipeError:
        # The reader has seen enough; keep Python from complaining as it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        return _complain(f"{error.filename or 'output'}: {error.strerror}", _BAD_INPUT)
    except ValueError as error:
        return _complain(error, _BAD_INPUT)
    except KeyboardInterrupt:
        return _complain("interrupted", _INTERRUPTED)
    return 0


def _cancel(
    file: str, variables: str | None, output: str | None, options: dict[str, object]
) -> None:
    box = read_box(file, variables)
    if output is not None:
        _check_writable(Path(output))
    fractions, report = interpolate_rational(box, full_output=True, **options)
    with nullcontext(sys.stdout) if output is None else _replacing(Path(output)) as out:
        print("# variables:", ",".join(box.ring.variable_names()), file=out)
        for fraction in fractions:
            print(f"{fraction};", file=out, flush=True)
    print(report, file=sys.stderr)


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
