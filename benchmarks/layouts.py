"""What it saves to choose where goods are put: python -m benchmarks.layouts [INSTANCE.json ...]

Only an instance's orders are used. Each SKU has two bins, and a pod has twelve.
"""

import json
import sys
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from random import Random

from benchmarks.common import print_table
from podwave.adapters.memory_store import MemoryStore
from podwave.adapters.ports import Delivery, Poll
from podwave.adapters.wire.encoding import to_line
from podwave.domain.contract.rules import Rules
from podwave.domain.tuning import TUNING, Tuning
from podwave.simulator.agenda import make_event
from podwave.simulator.day import OPENING_S
from podwave.simulator.figures import Figures, figures_of
from podwave.simulator.settings import FloorSettings
from podwave.simulator.site import Simulation
from podwave.studies.comparison import cost_of
from podwave.studies.scenario import SimulatedFloor
from podwave.worker import api
from podwave.worker.loop import Worker

BINS_PER_POD, SKUS, ORDERS = 12, 300, 1_500
LOAD, BACKLOG, LORRY_S, FILL = 8, 100, 1_200, 0.7  # a bin load is LOAD units, and every line takes one
Orders = list[list[str]]


def generated(seed: int, *, in_families: bool) -> Orders:
    """Of one to six lines. With families of ten SKUs, two lines in three are from the order's own."""
    random, weights = Random(seed), [1 / (rank + 30) for rank in range(SKUS)]
    random.shuffle(weights)
    orders = []
    for _ in range(ORDERS):
        skus = random.choices(range(SKUS), weights, k=random.randint(1, 6))
        family = skus[0] - skus[0] % 10
        skus = [family + random.randrange(10) if in_families and random.random() < 2 / 3 else sku for sku in skus]
        orders.append([f"S{sku}" for sku in dict.fromkeys(skus)])
    return orders


def offline(orders: Orders) -> list[float]:
    """Learned from the first half, and measured on the second: at random, by popularity, and by `slot`."""

    def instance(rows: list[str], own: Orders) -> api.Instance:
        starts = range(0, len(rows), BINS_PER_POD)
        pods = {f"P{start}": dict.fromkeys(rows[start : start + BINS_PER_POD], 10**6) for start in starts}
        return api.Instance(capacity=12, pods=pods, orders={str(n): dict.fromkeys(o, 1) for n, o in enumerate(own)})

    earlier, later = orders[: len(orders) // 2], orders[len(orders) // 2 :]
    lines, skus = Counter(sku for order in earlier for sku in order), sorted({sku for o in orders for sku in o})
    at_random, ranked = Random(1).sample(2 * skus, 2 * len(skus)), sorted(skus, key=lambda sku: -lines[sku])
    by_popularity = [*ranked, *ranked[BINS_PER_POD // 2 :], *ranked[: BINS_PER_POD // 2]]
    learned = api.slot(instance(at_random, earlier), seconds=10).pods
    days = instance(at_random, later), instance(by_popularity, later)
    return [api.plan(day, effort=300_000).cost for day in (*days, days[0].model_copy(update={"pods": learned}))]


class Restocked(SimulatedFloor):
    """A new order comes for each that is released, and a lorry brings a load for each load that was ordered.

    With the rule "random" or "popularity", the site chooses the bins itself, and asks for one visit of each pod.
    """

    def __init__(self, orders: Orders, rule: str, refill: str, seed: int) -> None:
        self.simulation = Simulation(FloorSettings(), seed)
        super().__init__([], self.simulation, None)
        self._orders, self._rule, self._random = deque(enumerate(orders)), rule, Random(seed)
        self._lines, self._bought, self._events = Counter(), [], []
        loads = self._random.sample(skus := 2 * sorted({sku for order in orders for sku in order}), len(skus))
        self._bins = [(f"P{n // BINS_PER_POD}", f"B{n % BINS_PER_POD}") for n in range(round(len(loads) / FILL))]
        self._promised, self._lorry_s, self._pending = {}, OPENING_S + LORRY_S, 0
        self.simulation.agenda.now_us = OPENING_S * 10**6
        for (pod, name), sku in zip(self._random.sample(self._bins, len(loads)), loads, strict=True):
            self._send("stock.counted", pod=pod, bin=name, sku=sku, quantity=self._random.randint(LOAD // 2, LOAD))
        for pod, name in self._bins if rule == "podwave" else ():
            self._send("bin.opened", pod=pod, bin=name)
        for name, slots in ("A", 12), ("B", 12), ("IN", 0):
            self._send("station.opened", station=name, slots=slots, refill=refill)

    def _send(self, kind: str, **data: object) -> None:
        self._line += 1
        event = make_event(f"w{self._line}", "wms", kind, self.simulation.agenda.now_us, "site", data)
        self.simulation.hear(event)
        self._events.append(Delivery(to_line(event), self._line))

    def poll(self, due_us: int | None) -> Poll | None:
        while self._orders and self._pending < BACKLOG:
            number, skus = self._orders.popleft()
            self._pending += 1
            self._lines.update(skus)
            self._bought += [sku for sku in skus if self._lines[sku] % LOAD == LOAD // 2]
            self._send("order.created", order=f"O{number}", lines=[{"sku": sku, "quantity": 1} for sku in skus])
        if self.simulation.agenda.now_s >= self._lorry_s:
            self._lorry_s += LORRY_S
            self._deliver()
        if events := self._events:
            self._events = []
            return Poll(events)
        lorry_us = round(self._lorry_s * 10**6) if self._bought and self._pending else None
        return super().poll(min(filter(None, (due_us, lorry_us)), default=None))

    def _deliver(self) -> None:
        while self._bought and self._rule == "podwave":
            self._send("goods.received", receipt=f"R{self._line}", station="IN", sku=self._bought.pop(0), quantity=LOAD)
        held = {key[:2]: key[2] for key, units in self.simulation.floors["site"].stores.units.items() if units}
        empty, heat = [each for each in self._bins if each not in held and each not in self._promised], Counter()
        for (pod, _), sku in held.items():
            heat[pod] += self._lines[sku] / BINS_PER_POD
        self._random.shuffle(empty)
        while self._bought and empty:
            sku = self._bought.pop(0)
            nearest = min(empty, key=lambda each: abs(heat[each[0]] - self._lines[sku]))
            empty.remove(chosen := nearest if self._rule == "popularity" else empty[0])
            if all(pod != chosen[0] for pod, _ in self._promised):
                self._send("visit.requested", visit=f"V{self._line}", pod=chosen[0], station="IN")
            self._promised[chosen] = sku

    def send(self, messages) -> None:
        super().send(messages)
        for message in (json.loads(each.body) for each in messages):
            data = message["data"]
            if message["type"] == "batch.release":
                self._pending -= len(data["orders"])
            elif message["type"] == "pod.return" and data["station"] == "IN":
                for pod, name in [each for each in self._promised if each[0] == data["pod"]]:
                    self._send("stock.adjusted", pod=pod, bin=name, sku=self._promised.pop((pod, name)), delta=LOAD)


def live(orders: Orders, rule: str, refill: str = "rolling", seed: int = 1, tuning: Tuning = TUNING) -> Figures:
    """Its pod moves include those for put-away."""
    floor = Restocked(orders, rule, refill, seed)
    Worker(MemoryStore(tuning), floor, Rules(effort=2_000), floor.clock).run(floor)
    day = figures_of(floor.simulation)
    return replace(day, pod_moves=day.pod_moves + floor.simulation.floors["site"].history.requested_moves)


def rows(days: dict[str, Orders]) -> Iterator[list[str]]:
    for name, orders in days.items():
        played = [live(orders, rule) for rule in ("random", "popularity", "podwave")]
        assert all(day.picked == len(orders) for day in played)
        for way, costs in ("offline", offline(orders)), ("live", [cost_of(day, Rules.costs) for day in played]):
            yield [name, way, f"{costs[0]:,.0f}", *(f"{cost / costs[0]:.2f}" for cost in costs[1:])]


def main(paths: list[str]) -> None:
    days = {"independent SKUs": generated(1, in_families=False), "SKUs in families": generated(1, in_families=True)}
    days |= {Path(path).stem: list(map(list, json.loads(Path(path).read_text())["orders"].values())) for path in paths}
    print_table("Where goods are put", ["orders", "layout", "cost at random", "by popularity", "podwave"], rows(days))


if __name__ == "__main__":
    main(sys.argv[1:])
