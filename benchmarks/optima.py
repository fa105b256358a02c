"""The planners against known optima: python -m benchmarks.optima [WAVE.json ...]

A wave is an instance that one rolling station can pick with one visit of each pod.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from random import Random

from ortools.sat.python import cp_model

from benchmarks.common import instances, print_table
from podwave.domain.contract.rules import Rules
from podwave.simulator.day import Shift, as_events
from podwave.simulator.figures import figures_of
from podwave.simulator.settings import FloorSettings
from podwave.studies import timetable
from podwave.studies.scenario import Scenario
from podwave.worker import api
from podwave.worker.searches import warm_up

ONLY_MOVES = api.Costs(1, 0, 0)
LARGE_BATCHES = [(300, 100, 600), (1_000, 250, 2_500), (3_000, 400, 4_000), (8_000, 500, 6_000), (8_000, 500, 1_500)]


def large_batch(orders: int, pods: int, skus: int, seed: int) -> api.Instance:
    """One batch, in which a popular SKU is in many pods with a few units in each."""
    random = Random(seed)
    weights = list(accumulate(1 / (rank + 20) for rank in range(skus)))
    stock: dict[str, dict[str, int]] = {f"P{pod}": {} for pod in range(pods)}
    wanted = {
        f"O{order}": Counter(f"S{sku}" for sku in random.choices(range(skus), cum_weights=weights, k=size))
        for order, size in enumerate(random.choices((1, 2, 3), (8, 1.5, 0.5), k=orders))
    }
    appeal = [random.paretovariate(2) for _ in stock]
    for sku, units in sorted(sum(wanted.values(), Counter()).items()):
        for pod in random.choices(list(stock), appeal, k=3 * units + random.randint(1, 12)):
            stock[pod][sku] = stock[pod].get(sku, 0) + random.randint(1, 4)
    return api.Instance(capacity=orders, costs=ONLY_MOVES, pods=stock, orders=wanted)


def fewest_pods(instance: api.Instance, seconds: float = 20) -> tuple[int, bool]:
    """By a set-cover model, and whether that is proved."""
    model = cp_model.CpModel()
    demand: Counter[str] = Counter()
    for lines in instance.orders.values():
        demand.update(lines)
    called, supply = [], {sku: [] for sku in demand}
    for held in instance.pods.values():
        called.append(model.new_bool_var(""))
        for sku, units in held.items():
            supply[sku].append(min(units, demand[sku]) * called[-1])
    for sku, units in demand.items():
        model.add(sum(supply[sku]) >= units)
    model.minimize(sum(called))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 8
    status = solver.solve(model)
    return round(solver.objective_value), status == cp_model.OPTIMAL


def large_batch_rows() -> Iterator[list[object]]:
    for seed, sizes in enumerate(LARGE_BATCHES):
        instance = large_batch(*sizes, seed)
        best, is_proved = fewest_pods(instance)
        greedy, search = api.plan(instance, "greedy", runs=1), api.plan(instance, seconds=3)
        yield [*sizes, f"{best}{' (not proved)' * (not is_proved)}", greedy.pod_moves, search.pod_moves]


def planted_wave(orders: int, pods: int, span: int, seed: int) -> api.Instance:
    """Each order's pods lie close together in a hidden sequence. The slots are just enough for that sequence."""
    random = Random(seed)
    names = random.sample(range(pods), pods)
    firsts = [random.randrange(pods - span + 1) for _ in range(orders)]
    stays = [random.sample(range(first, first + span), random.randint(2, span // 2 + 1)) for first in firsts]
    slots = max(sum(min(stay) <= position <= max(stay) for stay in stays) for position in range(pods))
    wanted = {f"O{number}": {f"S{names[position]}": 1 for position in stay} for number, stay in enumerate(stays)}
    stock = {f"P{pod}": {f"S{pod}": orders} for pod in range(pods)}
    return api.Instance(capacity=slots, costs=ONLY_MOVES, pods=stock, orders=wanted)


def wave_moves(instance: api.Instance, planner: str) -> int:
    shift, plain = Shift(0, 0, stations=1, refill="rolling", night_s=0), instance.model_dump()
    timed = [(0, kind, data | {"pods": 1} if "slots" in data else data) for _, kind, data in shift.opening(plain)]
    timed += [(0, kind, data | {"due": None}) for _, kind, data in shift.orders(plain, Random(0))]
    rules = Rules(planner=planner, costs=instance.costs)
    return figures_of(
        Scenario(timetable.from_documents(as_events(timed, "site")), rules, FloorSettings()).play()
    ).pod_moves


def main(paths: list[str]) -> None:
    warm_up(Rules())
    print_table("One large batch", ["orders", "pods", "SKUs", "CP-SAT", "greedy", "search, 3 s"], large_batch_rows())
    sets = {"generated": [planted_wave(size, size, size // 3, seed) for size in (20, 30, 50) for seed in range(4)]}
    sets |= {"given": list(instances([], paths).values())} if paths else {}
    rows = (
        [
            name,
            len(waves),
            sum(len({sku for lines in wave.orders.values() for sku in lines}) for wave in waves),
            *(sum(wave_moves(wave, planner) for wave in waves) for planner in ("greedy", "search")),
        ]
        for name, waves in sets.items()
    )
    print_table("Whole waves at one rolling station", ["set", "waves", "least moves", "pod matching", "search"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
