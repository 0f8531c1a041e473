import argparse
import sys

from . import families, files, matrices, noisy, papers, supersparse
from .measure import yardstick

SUITES = {"families": families.run, "growth": families.run_growth, "files": files.run, "exact-papers": papers.run, "samples": papers.run_samples, "noisy": noisy.run, "noisy-papers": noisy.run_named, "wrong-values": noisy.run_exact, "enclosures": noisy.run_enclosures, "supersparse": supersparse.run, "matrices": matrices.run}
DEFAULT = ["families"]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.benchmark")
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    parser.add_argument("--folder", help="run every .txt file of expressions in this folder")
    parser.add_argument("--peers", help="CSV with columns case, probes, engine_yardsticks, status")
    parser.add_argument("--only", nargs="*", help="only the cases whose names contain these")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0, help="for the noisy tables")
    parser.add_argument("--system", help="for matrices: a sparse system as lines ROW COLUMN ENTRY")
    arguments = parser.parse_args()
    suites = arguments.suites or (["files"] if arguments.folder else DEFAULT)
    if unknown := set(suites) - set(SUITES):
        parser.error(f"unknown suite {unknown.pop()}")
    if "files" in suites and not arguments.folder:
        parser.error("the suite 'files' needs --folder")
    print(f"One yardstick is about {yardstick():.3f} s of CPU time.")
    return not all([SUITES[suite](arguments) for suite in suites])


if __name__ == "__main__":
    sys.exit(main())
