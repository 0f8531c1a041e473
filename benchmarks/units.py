"""Random fractions in units from 10^-12 to 10^12, with and without their domain."""

from collections import Counter
from statistics import median

from tests.support.noise import scaled_outcome
from tests.support.processes import isolated

from .measure import Table


def run(arguments):
    seeds = range(arguments.first_seed, arguments.first_seed + (arguments.count or 1000))
    table, wrong = Table("Fractions in real units", "", "found", "refused", "wrong", "probes"), []
    for name, with_domain in ("no domain", False), ("domain", True):
        runs = isolated(lambda w=with_domain: [scaled_outcome(seed, w) for seed in seeds])
        counts = Counter(kind for kind, _ in runs)
        probes = round(median(probes for _, probes in runs if probes))
        table.row(name, counts["found"], counts["refused"], counts["wrong"], probes)
        wrong += [(name, seed) for seed, (kind, _) in zip(seeds, runs) if kind == "wrong"]
    if wrong:
        print("Wrong:", wrong)
    return not wrong
