"""A folder of expression files, beside a table of the peers' figures."""

import csv
import random
from pathlib import Path
from statistics import geometric_mean

from sage_sparseinterp import interpolate_rational, read_box
from tests.support.formulas import LARGE_FIELD, coprime, value_at
from tests.support.processes import isolated

from .measure import Table, measure, medians


def best_peers(path):
    """Return for each case the least probes and the least yardsticks among the finished runs."""
    best = {}
    with open(path, newline="", encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            if row["status"] == "ok":
                figures = int(row["probes"]), float(row["engine_yardsticks"])
                best[row["case"]] = tuple(map(min, figures, best.get(row["case"], figures)))
    return best


def run_file(path, seed, batch=False):
    return run_box(read_box(path), seed, batch)


def run_box(box, seed, batch=False):
    fractions, cost = measure(interpolate_rational, box, box.ring, seed=seed, batch=batch)
    rng = random.Random(seed)
    # The field is too large for the kernels, so this comparison shares no code with them.
    point = [LARGE_FIELD(rng.getrandbits(120)) for _ in box.ring.gens()]
    cost.right = [value_at(f, point) for f in fractions] == box(*point)
    cost.right &= all(map(coprime, fractions))
    cost.terms = max(
        f.numerator().number_of_terms() + f.denominator().number_of_terms() for f in fractions
    )
    return cost


def cases(arguments):
    paths = sorted(Path(arguments.folder).glob("*.txt"))
    return [
        path
        for path in paths
        if not arguments.only or any(part in path.stem for part in arguments.only)
    ]


def run(arguments):
    peers = best_peers(arguments.peers) if arguments.peers else {}
    table = Table(
        f"Files: medians of {arguments.seeds} seeds, times in yardsticks",
        *(
            "case",
            "terms",
            "probes",
            "most",
            "a term",
            "peer",
            "engine",
            "peer",
            "box",
            "MB",
            "right",
        ),
    )
    probe_ratios, time_ratios, bars, right = [], [], {}, True
    for path in cases(arguments):
        runs = [isolated(run_file, path, seed) for seed in range(arguments.seeds)]
        cost = medians(runs)
        probes, time = peers.get(path.stem, (None, None))
        engine = cost.engine
        table.row(
            *(path.stem, cost.terms, cost.probes, max(run.probes for run in runs)),
            *(cost.probes / cost.terms, probes, engine, time, cost.box),
            *(round(cost.megabytes), cost.right),
        )
        right &= cost.right
        if probes:
            probe_ratios.append(cost.probes / probes)
            bars[path.stem] = cost.probes, probes
            time_ratios += [engine / time] * (time >= 5)
    if probe_ratios:
        print(f"Probes over the best peer's, geometric mean: {geometric_mean(probe_ratios):.3f}")
    if time_ratios:
        print(
            f"Engine time likewise, where the peer takes 5 or more: "
            f"{geometric_mean(time_ratios):.3f}"
        )
    if arguments.chart:
        draw(bars, arguments.chart)
    return right


def draw(bars, path):
    """Draw our probes as a share of the best peer's."""
    from matplotlib.figure import Figure

    names = sorted(bars, key=lambda name: -bars[name][0] / bars[name][1])
    figure = Figure(figsize=(7.5, 1 + 0.25 * len(names)), layout="constrained")
    axes = figure.subplots()
    drawn = axes.barh(names, [bars[name][0] / bars[name][1] for name in names], color="steelblue")
    labels = ["{:,} against {:,}".format(*bars[name]) for name in names]
    axes.bar_label(drawn, labels, padding=4, fontsize=8, bbox={"color": "white", "pad": 1})
    axes.axvline(1, color="black", linewidth=1)
    axes.set(
        xlim=(0, 1.05), xlabel="probes, as a share of those of the better of FireFly and FiniteFlow"
    )
    axes.margins(y=0.01)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=110)
