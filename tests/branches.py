"""Print the branch coverage of each package, from coverage's JSON report on standard input."""

import json
import sys
from collections import Counter
from pathlib import Path

LEAST_SHARE = 0.9


def main():
    taken, total = Counter(), Counter()
    for name, file in json.load(sys.stdin)["files"].items():
        folders = Path(name).parts[:-1]
        package = "/".join(folders[:2])
        taken[package] += file["summary"]["covered_branches"]
        total[package] += file["summary"]["num_branches"]
    for package, count in total.items():
        print(f"{package:30}{taken[package] / count:7.1%} of {count:5,}")
    return any(taken[package] < LEAST_SHARE * count for package, count in total.items())


if __name__ == "__main__":
    sys.exit(main())
