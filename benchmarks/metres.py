"""What a map saves in driving: python -m benchmarks.metres [INSTANCE.json ...]

The closed loop, with eight robots. The pods start on the same places each time, and podwave is told more and more.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.closed_loop import ToppedUp
from benchmarks.common import instances, print_table
from podwave.adapters.memory_store import MemoryStore
from podwave.adapters.ports import Poll
from podwave.domain.contract.rules import Rules
from podwave.domain.tuning import TUNING, Tuning
from podwave.simulator.figures import Figures, figures_of
from podwave.simulator.layout import SiteMap
from podwave.simulator.settings import FloorSettings
from podwave.simulator.site import Simulation
from podwave.studies import timetable
from podwave.worker import api
from podwave.worker.loop import Worker
from podwave.worker.searches import warm_up

FLOOR = FloorSettings(robots=8)


class Mapped(ToppedUp):
    def __init__(
        self, instance: api.Instance, refill: str, simulation: Simulation, told: str, *, counts_robots: bool = False
    ) -> None:
        super().__init__(instance, refill, simulation)
        self._told, self._counts_robots = told, counts_robots
        entries = timetable.with_map(list(self._entries), SiteMap(), FLOOR, seed=1)
        self._entries.clear()
        self._entries += entries if told == "positions and places" else _without_places(entries)

    def poll(self, due_us: int | None) -> Poll | None:
        poll = super().poll(due_us)
        hidden = [b'"pod.placed"'] * (self._told == "nothing") + [b'"fleet.counted"'] * (not self._counts_robots)
        return poll and Poll([each for each in poll.deliveries if not any(kind in each.value for kind in hidden)])


def _without_places(entries: list[timetable.Entry]) -> list[timetable.Entry]:
    events = [entry.document for entry in entries]
    places = {event["data"].pop("place"): event["data"] for event in events if event["type"] == "place.opened"}
    for event in events:
        if event["type"] == "pod.placed":
            event["data"] |= places[event["data"].pop("place")]
    return timetable.from_documents(event for event in events if event["type"] != "place.opened")


def play(instance: api.Instance, refill: str, told: str, rules: Rules, tuning: Tuning = TUNING) -> Figures:
    simulation = Simulation(FLOOR)
    floor = Mapped(instance, refill, simulation, told)
    Worker(MemoryStore(tuning), floor, replace(rules, costs=instance.costs), floor.clock).run(floor)
    return figures_of(simulation)


def rows(instance: api.Instance) -> Iterator[list[str]]:
    for refill in ("batch", "rolling"):
        days = {
            told: play(instance, refill, told, Rules()) for told in ("nothing", "positions", "positions and places")
        }
        for told, day in days.items():
            driving = [f"{day.metres_per_order:.1f}", f"{day.metres / days['nothing'].metres:.2f}"]
            yield [refill, told, *driving, f"{day.pod_moves:,}", f"{day.orders_per_hour:,.0f}"]


def main(paths: list[str]) -> None:
    warm_up(Rules())
    header = ["refill", "podwave knows", "metres an order", "to no map", "pod moves", "orders an hour"]
    for name, instance in instances(["large"], paths).items():
        print_table(f"Metres: {name}", header, rows(instance))


if __name__ == "__main__":
    main(sys.argv[1:])
