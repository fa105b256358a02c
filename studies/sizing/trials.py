"""Playing the day on one floor with one fleet, and judging it by its service."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import dataclass, replace
from threading import Lock
from typing import NamedTuple

from podwave.adapters.wording import counted, duration
from podwave.simulator.figures import Figures, figures_of
from podwave.studies.scenario import Scenario
from podwave.studies.timetable import with_stations

GOAL = 0.95
RESERVE_FACTOR = 3  # times as many runs, where the first few disagree
UNLIMITED = 0  # robots


class Floor(NamedTuple):
    refill: str
    stations: int
    slots: int
    patience_s: float

    def __str__(self) -> str:
        patience = f" and {duration(self.patience_s)} of patience" * bool(self.patience_s)
        return f"{counted(self.stations, f'{self.refill} station')} of {counted(self.slots, 'slot')}{patience}"


@dataclass(frozen=True)
class Trial:
    figures: Figures
    in_time: float  # the share of the orders that stock covered
    too_large: float  # the share of them that one picker could not finish in time, even with nothing else to do
    lead_s: float  # from when they could first be picked to the end, for all but the slowest that the goal allows
    uncovered: int
    missing: Counter[str]  # by SKU: the orders that lacked it

    @property
    def is_enough(self) -> bool:
        return self.in_time >= GOAL


def play(scenario: Scenario, floor: Floor, robots: int, within_s: float) -> Trial:
    entries = with_stations(scenario.entries, floor.stations, floor.slots, floor.refill)
    scenario = replace(scenario, entries=entries, floor=replace(scenario.floor, robots=robots))
    simulation = scenario.with_rules(patience_s=floor.patience_s).play()
    leads_s, in_time, too_large, uncovered = [], 0, 0, 0
    missing: Counter[str] = Counter()
    for history in (each.history for each in simulation.floors.values()):
        for order in history.orders.values():
            if order.outcome is None and order.released_s is None and order.missing:
                uncovered += 1
                missing.update(order.missing)
            elif order.outcome != "cancelled":
                allowed_s = within_s if order.due_s is None else order.due_s - history.ready_s(order)
                leads_s.append((order.closed_s or math.inf) - history.ready_s(order))
                in_time += order.outcome == "picked" and leads_s[-1] <= allowed_s
                too_large += sum(map(scenario.floor.line_time_s, order.lines.values())) > allowed_s
    lead_s, count = sorted(leads_s)[math.ceil(GOAL * len(leads_s)) - 1] if leads_s else 0, len(leads_s) or 1
    return Trial(figures_of(simulation), in_time / count, too_large / count, lead_s, uncovered, missing)


class Trials:
    """Plays each only once, in other processes. Several threads may ask at a time."""

    def __init__(
        self,
        pool: ProcessPoolExecutor,
        scenarios: Mapping[int, Scenario],
        within_s: float,
        on_done: Callable[[], None],
        usual_seeds: int,
    ) -> None:
        self._pool, self._scenarios, self._within_s, self._on_done = pool, scenarios, within_s, on_done
        self._futures: dict[tuple[Floor, int, int], Future[Trial]] = {}
        self._lock = Lock()
        self.all_seeds = list(scenarios)
        self.seeds = self.all_seeds[:usual_seeds]  # the others are for when these disagree

    def one(self, floor: Floor, robots: int, seed: int) -> Trial:
        return self._start(floor, robots, seed).result()

    def every_seed(self, floor: Floor, robots: int, *, with_reserve: bool = False) -> list[Trial]:
        futures = [self._start(floor, robots, seed) for seed in (self.all_seeds if with_reserve else self.seeds)]
        return [future.result() for future in futures]

    def played(self, floor: Floor) -> list[Trial]:
        return [future.result() for (own, _, _), future in self._futures.items() if own == floor]

    def _start(self, floor: Floor, robots: int, seed: int) -> Future[Trial]:
        with self._lock:
            if (key := (floor, robots, seed)) not in self._futures:
                self._futures[key] = self._pool.submit(play, self._scenarios[seed], floor, robots, self._within_s)
                self._futures[key].add_done_callback(lambda _: self._on_done())
            return self._futures[key]
