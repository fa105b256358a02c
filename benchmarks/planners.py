"""Cost, time and memory of the offline planners: python -m benchmarks.planners [INSTANCE.json ...]"""

import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import fmean, median
from tempfile import TemporaryDirectory

from benchmarks import plain_greedy
from benchmarks.common import SIZES, instances, print_table, timed
from podwave.domain.solvers.offline import compact
from podwave.domain.solvers.planners import Options, Watch, greedy
from podwave.simulator.recipe import generate
from podwave.worker import api
from servers.deployment import PODWAVE

SEARCH_SECONDS = (0.3, 1, 3, 10)


def every_planner(instance: api.Instance) -> list[str]:
    cells = []
    for planner in ("fcfs", "similarity", "greedy", "exact"):
        try:
            plan, seconds = timed(api.plan, instance, planner, seconds=10 if planner == "exact" else None)
            cells.append(f"{plan.cost:,.1f} in {seconds:.2f} s")
        except api.PlannerUnavailable:
            cells.append("too large")
    return cells


def search_over_time(instance: api.Instance) -> list[str]:
    costs = [fmean(api.plan(instance, seconds=limit, seed=seed).cost for seed in (1, 2, 3)) for limit in SEARCH_SECONDS]
    return [*(f"{cost:,.1f}" for cost in costs), f"{1 - costs[-1] / api.plan(instance, 'greedy').cost:.1%}"]


def greedy_speed(instance: api.Instance) -> list[str]:
    problem, _, _ = compact(instance)
    trials = [
        (
            timed(plain_greedy.Run, problem, 0, trial)[1],
            timed(greedy.solve, problem, Options(runs=500), Watch())[1] / 500,
            timed(greedy.solve, problem, Options(runs=500, threads=2), Watch())[1] / 500,
        )
        for trial in range(7)
    ]
    plain_s, one_s, two_s = map(median, zip(*trials, strict=True))
    return [f"{plain_s * 1e3:.1f} ms", f"{one_s * 1e3:.2f} ms", f"{plain_s / one_s:.0f}", f"{one_s / two_s:.2f}"]


def command(*arguments: object, **variables: str) -> list[str]:
    """Its time and its peak memory."""

    def run() -> float:
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        # From a small parent, since a child's peak starts at its parent's size.
        line = [*PODWAVE, *map(str, arguments)]
        measure = f"import subprocess, resource; subprocess.run({line}, check=True, **{quiet})"
        measure += "; print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
        return float(subprocess.check_output([sys.executable, "-c", measure], env=os.environ | variables))

    peak_mib, seconds = timed(run)
    return [f"{seconds:.2f} s", f"{peak_mib:,.0f} MiB"]


def commands(folder: Path) -> list[list[str]]:
    tenfold = {name: size * (1 if name == "capacity" else 10) for name, size in SIZES["huge"].items()}
    for name, sizes in (("small", SIZES["small"]), ("huge", SIZES["huge"]), ("tenfold", tenfold)):
        (folder / name).write_text(json.dumps(generate(**sizes)))
    cache = {"NUMBA_CACHE_DIR": str(folder / "cache")}
    return [
        ["`--help`", *command("--help")],
        ["first `plan`, which compiles", *command("plan", folder / "small", "--effort", 0, **cache)],
        ["the same again", *command("plan", folder / "small", "--effort", 0, **cache)],
        ["`plan --seconds 10`, 10,000 orders", *command("plan", folder / "huge", "--seconds", 10)],
        ["`plan --seconds 10`, 100,000 orders", *command("plan", folder / "tenfold", "--seconds", 10)],
    ]


def main(paths: list[str]) -> None:
    named = instances(list(SIZES), paths)
    for planner in ("fcfs", "search"):  # compiles
        api.plan(named["small"], planner, effort=1)
    header = ["instance", "fcfs", "similarity", "greedy", "exact"]
    print_table("Cost and time", header, ([name, *every_planner(each)] for name, each in named.items()))
    header = ["instance", *(f"{limit} s" for limit in SEARCH_SECONDS), "below greedy"]
    print_table("The search's cost", header, ([name, *search_over_time(each)] for name, each in named.items()))
    header = ["instance", "plain Python", "compiled", "times as fast", "gain from two threads"]
    large = {name: each for name, each in named.items() if name.startswith("large")}
    print_table("One greedy run", header, ([name, *greedy_speed(each)] for name, each in large.items()))
    with TemporaryDirectory() as folder:
        print_table("Commands", ["command", "time", "peak memory"], commands(Path(folder)))


if __name__ == "__main__":
    main(sys.argv[1:])
