import argparse
import sys

from . import (
    costs,
    exports,
    families,
    field,
    files,
    forms,
    ideals,
    long_runs,
    matrices,
    noisy,
    papers,
    poles,
    robustness,
    soak,
    speed,
    structure,
    supersparse,
    systems,
    tables,
    units,
)
from .measure import yardstick

SUITES = {
    "field": field.run,
    "families": families.run,
    "structure": structure.run,
    "growth": families.run_growth,
    "files": files.run,
    "exact-papers": papers.run,
    "samples": papers.run_samples,
    "noisy": noisy.run,
    "noisy-papers": noisy.run_named,
    "wrong-values": noisy.run_exact,
    "units": units.run,
    "enclosures": noisy.run_enclosures,
    "supersparse": supersparse.run,
    "matrices": matrices.run,
    "systems": systems.run,
    "tables": tables.run,
    "exports": exports.run,
    "poles": poles.run,
    "overlaps": robustness.run_overlaps,
    "speed": speed.run,
    "ideals": ideals.run,
    "random-ideals": ideals.run_random,
    "workers": long_runs.run_workers,
    "rounds": long_runs.run_rounds,
    "checkpoints": long_runs.run_checkpoints,
    "kills": long_runs.run_kills,
    "soak": soak.run,
    "forms": forms.run,
    "costs": costs.run,
    "random-solutions": ideals.run_solutions,
    "differential": robustness.run_differential,
    "fuzzing": robustness.run_fuzzing,
}
DEFAULT = ["families", "structure", "matrices", "systems", "ideals", "units", "noisy"]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    parser.add_argument("--folder", help="run every .txt file of expressions in this folder")
    parser.add_argument("--peers", help="CSV with columns case, probes, engine_yardsticks, status")
    parser.add_argument("--only", nargs="*", help="only the cases whose names contain these")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0, help="for noisy tables and the soak")
    parser.add_argument(
        "--count", type=int, help="how many random cases, in the suites that draw them"
    )
    parser.add_argument("--chart", help="with --folder and --peers: draw the results to this file")
    parser.add_argument("--system", help="for matrices: a sparse system as lines ROW COLUMN ENTRY")
    arguments = parser.parse_args()
    suites = arguments.suites or (["files"] if arguments.folder else DEFAULT)
    if unknown := set(suites) - set(SUITES):
        parser.error(f"unknown suite {unknown.pop()}")
    if {"files", "rounds", "exports"} & set(suites) and not arguments.folder:
        parser.error("the suites 'files', 'rounds' and 'exports' need --folder")
    print(f"One yardstick is about {yardstick():.3f} s of CPU time.")
    outcomes = [SUITES[suite](arguments) for suite in suites]
    return not all(outcomes)


if __name__ == "__main__":
    sys.exit(main())
