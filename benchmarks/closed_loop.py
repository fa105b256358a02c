"""The live planner against the simple rules: python -m benchmarks.closed_loop [INSTANCE.json ...]

Three stations work through an instance's orders. A new order comes for each that is released, so 200 are pending.
"""

import json
import sys
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

from benchmarks.common import instances, print_table, timed
from podwave.adapters.memory_store import MemoryStore
from podwave.adapters.wire.encoding import Outgoing
from podwave.adapters.wording import duration
from podwave.domain.contract.rules import Rules
from podwave.domain.solvers.offline import compact
from podwave.domain.tuning import TUNING, Tuning
from podwave.simulator.agenda import make_event
from podwave.simulator.figures import Figures, figures_of
from podwave.simulator.settings import FloorSettings
from podwave.simulator.site import Simulation
from podwave.studies import timetable
from podwave.studies.comparison import cost_of
from podwave.studies.scenario import SimulatedFloor
from podwave.worker import api
from podwave.worker.loop import Worker
from podwave.worker.searches import warm_up

STATIONS, BACKLOG = 3, 200
START_US = 1_772_438_400_000_000
RULES = {
    "batch": {"fcfs": "first come, first served", "greedy": "the paper's greedy", "search": "search"},
    "rolling": {"fcfs": "first come, first served", "greedy": "pod matching", "search": "search"},
}


class ToppedUp(SimulatedFloor):
    def __init__(self, instance: api.Instance, refill: str, simulation: Simulation, copies: int = 1) -> None:
        """A site of several `copies` has as many times the stations and the backlog."""
        self._instance, self._orders = instance, deque(compact(instance)[1].orders)
        facts = [
            ("stock.counted", {"pod": pod, "sku": sku, "quantity": quantity})
            for pod, held in instance.pods.items()
            for sku, quantity in held.items()
        ]
        facts += [
            ("station.opened", {"station": n, "slots": instance.capacity, "refill": refill})
            for n in range(copies * STATIONS)
        ]
        opening = [make_event(f"e{n}", "wms", kind, START_US, "site", data) for n, (kind, data) in enumerate(facts)]
        super().__init__(
            timetable.from_documents([*opening, *self._next_orders(copies * BACKLOG, START_US)]), simulation, None
        )

    def _next_orders(self, count: int, now_us: int) -> Iterator[dict]:
        for _ in range(min(count, len(self._orders))):
            order = self._orders.popleft()
            lines = [{"sku": sku, "quantity": quantity} for sku, quantity in self._instance.orders[order].items()]
            yield make_event(
                order,
                "wms",
                "order.created",
                now_us,
                "site",
                {"order": order, "lines": lines} | self.terms_of(order, now_us),
            )

    def terms_of(self, order: str, now_us: int) -> dict:
        return {}

    def send(self, messages: Sequence[Outgoing]) -> None:
        super().send(messages)
        released = sum(len(json.loads(message.body)["data"].get("orders", ())) for message in messages)
        self._entries += timetable.from_documents(self._next_orders(released, self._simulation.agenda.now_us))

    def poll(self, due_us):
        poll = super().poll(due_us)
        return poll and poll._replace(ends_log=False)


def play(instance: api.Instance, refill: str, rules: Rules, tuning: Tuning = TUNING, copies: int = 1) -> Figures:
    simulation = Simulation(FloorSettings())
    floor = ToppedUp(instance, refill, simulation, copies)
    Worker(MemoryStore(tuning), floor, replace(rules, costs=instance.costs), floor.clock).run(floor)
    return figures_of(simulation)


def rows(instance: api.Instance) -> Iterator[list[str]]:
    days = {
        (refill, planner): timed(play, instance, refill, Rules(planner=planner))
        for refill in RULES
        for planner in RULES[refill]
    }
    costs = {key: cost_of(day, instance.costs) for key, (day, _) in days.items()}
    for (refill, planner), (day, seconds) in days.items():
        cost = costs[refill, planner]
        ratios = cost / costs[refill, "greedy"], cost / costs["batch", planner]
        work = [f"{cost:,.1f}", *(f"{ratio:.2f}" for ratio in ratios), f"{day.pod_moves:,}"]
        service = [duration(day.makespan_s), duration(day.longest_wait_s), f"{day.picker_use:.0%}"]
        yield [refill, RULES[refill][planner], *work, *service, f"{seconds:.0f} s"]


def main(paths: list[str]) -> None:
    warm_up(Rules())
    header = [
        "refill",
        "rule",
        "cost",
        "to the simple rule",
        "to batch stations",
        "pod moves",
        "finished after",
        "longest wait",
        "pickers busy",
    ]
    for name, instance in instances(["large"], paths).items():
        print_table(f"Closed loop: {name}", [*header, "run time"], rows(instance))


if __name__ == "__main__":
    main(sys.argv[1:])
