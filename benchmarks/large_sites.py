"""What is lost to size: python -m benchmarks.large_sites [INSTANCE.json ...]

The closed loop on several copies of one site, which share no SKU and no pod. A planner that kept the copies apart
would pay the same for each at any size.
"""

import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from benchmarks import closed_loop
from benchmarks.common import instances, print_table
from podwave.domain.contract.rules import Rules
from podwave.studies.comparison import cost_of
from podwave.worker import api
from podwave.worker.searches import warm_up

COPIES = 1, 10


def copied(instance: api.Instance, copies: int) -> api.Instance:
    """The copies' orders take turns."""

    def side_by_side(things: dict[str, dict[str, int]]) -> dict[str, dict[str, int]]:
        named = ((copy, name, held) for name, held in things.items() for copy in range(copies))
        return {f"{copy}/{name}": {f"{copy}/{sku}": units for sku, units in held.items()} for copy, name, held in named}

    return instance.model_copy(update={"pods": side_by_side(instance.pods), "orders": side_by_side(instance.orders)})


def play(instance: api.Instance, refill: str, copies: int) -> tuple[float, float]:
    """The cost of one copy, and the share of the shift's length that it took in CPU time."""
    started_s = time.process_time()
    day = closed_loop.play(copied(instance, copies), refill, Rules(), copies=copies)
    return cost_of(day, instance.costs) / copies, (time.process_time() - started_s) / day.makespan_s


def rows(instance: api.Instance) -> Iterator[list[object]]:
    with ProcessPoolExecutor() as pool:
        days = {(refill, n): pool.submit(play, instance, refill, n) for refill in ("batch", "rolling") for n in COPIES}
    for (refill, copies), day in days.items():
        (cost, cpu_share), (small_cost, _) = day.result(), days[refill, 1].result()
        yield [refill, copies * closed_loop.STATIONS, f"{cost:,.0f}", f"{cost / small_cost:.2f}", f"{cpu_share:.1%}"]


def main(paths: list[str]) -> None:
    warm_up(Rules())
    header = ["refill", "stations", "cost of a copy", "to three stations", "CPU time, to the shift's length"]
    for name, instance in instances(["large"], paths).items():
        print_table(f"Large sites: {name}", header, rows(instance))


if __name__ == "__main__":
    main(sys.argv[1:])
