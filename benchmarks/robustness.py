"""Many random trials: of calls against Sage's arithmetic, and of damaged texts."""

import signal
import time
import traceback
from collections import Counter
from itertools import count

from tests.support.differential import trial
from tests.support.enclosures import enclosure_trial
from tests.support.fuzzing import fuzz_expressions, fuzz_systems

HANG_SECONDS, FUZZ_SECONDS = 30, 600


class Hang(BaseException):
    pass


def hang(*_):
    raise Hang


def tally(function, seeds, seconds=float("inf")):
    outcomes, end = Counter(), time.monotonic() + seconds
    signal.signal(signal.SIGALRM, hang)
    for seed in seeds:
        signal.alarm(HANG_SECONDS)
        try:
            outcomes[function(seed)] += 1
        except (Exception, Hang) as error:
            outcomes["FAILED"] += 1
            path = " > ".join(frame.name for frame in traceback.extract_tb(error.__traceback__))
            print(f"seed {seed}: {error!r:.100} in {path}", flush=True)
        if time.monotonic() > end:
            break
    signal.alarm(0)
    print(function.__name__, dict(outcomes), flush=True)
    return not outcomes["FAILED"]


def run_differential(arguments):
    return tally(
        trial, range(arguments.first_seed, arguments.first_seed + (arguments.count or 20_000))
    )


def run_overlaps(arguments):
    seeds = range(arguments.first_seed, arguments.first_seed + (arguments.count or 2000))
    return tally(enclosure_trial, seeds)


def run_fuzzing(arguments):
    """``--count`` gives the seconds for each reader."""
    readers = fuzz_expressions, fuzz_systems
    outcomes = [
        tally(reader, count(arguments.first_seed), arguments.count or FUZZ_SECONDS)
        for reader in readers
    ]
    return all(outcomes)
