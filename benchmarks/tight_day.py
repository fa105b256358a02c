"""A day with scarce robots and near due times: python -m benchmarks.tight_day [INSTANCE.json ...]

The closed loop, with six robots for three stations of eight slots. A fifth of the orders are due half an hour after
they come, and the others after two hours.
"""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from random import Random

from benchmarks.common import instances, print_table
from benchmarks.metres import Mapped
from podwave.adapters.memory_store import MemoryStore
from podwave.domain.contract.messages import OrderAtRisk
from podwave.domain.contract.rules import Rules
from podwave.domain.contract.times import format_time, to_us
from podwave.domain.tuning import TUNING, Tuning
from podwave.simulator.figures import Figures, figures_of
from podwave.simulator.settings import FloorSettings
from podwave.simulator.site import Simulation
from podwave.worker import api
from podwave.worker.loop import Worker
from podwave.worker.outcome import Outcome
from podwave.worker.searches import warm_up

ROBOTS, SLOTS = 6, 8
RUSH_SHARE, RUSH_S, USUAL_S = 0.2, 1_800, 7_200


class Rushed(Mapped):
    def terms_of(self, order: str, now_us: int) -> dict:
        return {"due": format_time(now_us + to_us(RUSH_S if Random(order).random() < RUSH_SHARE else USUAL_S))}


def play(
    instance: api.Instance, refill: str, rules: Rules, tuning: Tuning = TUNING, *, counts_robots: bool = True
) -> tuple[Figures, Sequence[int]]:
    """With the late orders that had no warning in time, and the warnings of orders that were on time."""
    simulation, warned_s = Simulation(FloorSettings(robots=ROBOTS)), {}

    def observe(outcome: Outcome) -> None:
        warned_s.update((each.order, outcome.now_us / 1e6) for _, each in outcome.messages if type(each) is OrderAtRisk)

    instance = instance.model_copy(update={"capacity": SLOTS})
    floor = Rushed(instance, refill, simulation, "positions and places", counts_robots=counts_robots)
    Worker(MemoryStore(tuning), floor, replace(rules, costs=instance.costs), floor.clock, observe=observe).run(floor)
    orders = simulation.floors["site"].history.orders
    late = {name for name, times in orders.items() if times.closed_s > times.due_s}
    unwarned = sum(warned_s.get(name, orders[name].due_s) >= orders[name].due_s for name in late)
    return figures_of(simulation), (unwarned, len(warned_s.keys() - late))


def rows(instance: api.Instance) -> Iterator[list[object]]:
    for refill, simple in ("batch", "the paper's greedy"), ("rolling", "pod matching"):
        days = {
            f"{simple}, urgent orders first": play(instance, refill, Rules(planner="greedy")),
            "podwave": play(instance, refill, Rules()),
            "podwave, without `fleet.counted`": play(instance, refill, Rules(), counts_robots=False),
        }
        baseline = next(iter(days.values()))[0].orders_per_hour
        for name, (day, warnings) in days.items():
            yield [
                refill,
                name,
                f"{day.orders_per_hour:,.0f}",
                f"{day.orders_per_hour / baseline:.2f}",
                day.late,
                *warnings,
            ]


def main(paths: list[str]) -> None:
    warm_up(Rules())
    header = ["refill", "rule", "orders an hour", "to the simple rule", "late", "late with no warning", "false alarms"]
    for name, instance in instances(["large"], paths).items():
        print_table(f"A tight day: {name}", header, rows(instance))


if __name__ == "__main__":
    main(sys.argv[1:])
