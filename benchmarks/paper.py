"""The experiments of Zhang and Wu on generated instances: python -m benchmarks.paper [PLOT.png]"""

import sys
from dataclasses import replace
from statistics import fmean

from matplotlib.figure import Figure

from benchmarks.common import generated, print_table, timed
from podwave.worker import api

SEEDS = range(1, 6)
EXACT_SIZES = {"skus": 24, "pods": 8, "orders": 12, "capacity": 4}
PAPERS_SAVINGS = {"small": 0.1184, "medium": 0.0897, "large": 0.0407}
PICK_LINE_COSTS = (0.1, 0.3, 0.5, 1.0, 2.0)


def against_exact() -> None:
    tiny = [api.generate(**EXACT_SIZES, seed=seed) for seed in range(1, 11)]
    exact = [api.plan(instance, "exact", seconds=60) for instance in tiny]
    rows = []
    for planner, papers in (("greedy", "5.38%"), ("similarity", "19.8%"), ("search", "")):
        gaps = [api.plan(instance, planner).cost / best.cost - 1 for instance, best in zip(tiny, exact, strict=True)]
        rows.append([planner, f"{fmean(gaps):.2%}", papers])
    proved = sum(plan.optimal for plan in exact)
    print_table(f"Above exact ({proved} of {len(tiny)} proved optimal)", ["planner", "ours", "the paper's"], rows)


def against_similarity() -> dict[str, list[float]]:
    savings, rows = {"greedy": [], "search": []}, []
    for size, papers in PAPERS_SAVINGS.items():
        costs, row = {}, [size]
        for planner in ("similarity", "greedy", "search"):
            plans, seconds = zip(*(timed(api.plan, generated(size, seed), planner) for seed in SEEDS), strict=True)
            costs[planner] = fmean(plan.cost for plan in plans)
            row.append(f"{costs[planner]:,.1f} in {fmean(seconds):.2f} s")
        for planner, own in savings.items():
            own.append(1 - costs[planner] / costs["similarity"])
        rows.append([*row, f"{savings['greedy'][-1]:.1%}", f"{papers:.2%}", f"{savings['search'][-1]:.1%}"])
    header = ["size", "similarity", "greedy", "search", "greedy's saving", "in the paper", "search's saving"]
    print_table("Against similarity", header, rows)
    return savings


def pick_cost_study() -> dict[str, list[float]]:
    savings, rows = {"greedy": [], "search": []}, []
    for pick_line in PICK_LINE_COSTS:
        true, row = api.Costs(pick_line=pick_line), [pick_line]
        for planner, own in savings.items():
            blind, aware = (mean_cost(planner, believed, true) for believed in (api.Costs(pick_line=0), true))
            own.append(1 - aware / blind)
            row += [f"{blind:,.1f}", f"{aware:,.1f}", f"{own[-1]:.1%}"]
        rows.append(row)
    header = ["`pick_line`", *(f"{planner}: {what}" for planner in savings for what in ("with 0", "with it", "saving"))]
    print_table("Planning with the pick cost and with 0, both priced at the true cost", header, rows)
    return savings


def mean_cost(planner: str, believed: api.Costs, true: api.Costs) -> float:
    medium = (generated("medium", seed).model_copy(update={"costs": believed}) for seed in SEEDS)
    return fmean(replace(api.plan(instance, planner, effort=300_000), costs=true).cost for instance in medium)


def plot(path: str, over_similarity: dict[str, list[float]], from_pick_cost: dict[str, list[float]]) -> None:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    bars = {"greedy, in the paper": list(PAPERS_SAVINGS.values())} | over_similarity
    for number, ((label, savings), colour) in enumerate(zip(bars.items(), ("0.7", "C0", "C1"), strict=True)):
        left.bar([size + 0.27 * (number - 1) for size in range(3)], savings, 0.27, label=label, color=colour)
    left.set(xticks=range(3), xticklabels=PAPERS_SAVINGS, title="Saving over the similarity batcher")
    left.margins(y=0.35)
    for label, savings in from_pick_cost.items():
        right.plot(PICK_LINE_COSTS, savings, "o-", label=label)
    right.set(xlabel="cost of a pick line", title="Saving from planning with the pick cost")
    for axes in (left, right):
        axes.yaxis.set_major_formatter("{x:.0%}")
        axes.legend(frameon=False, loc="upper left")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    against_exact()
    results = against_similarity(), pick_cost_study()
    if sys.argv[1:]:
        plot(sys.argv[1], *results)
