"""Playing the day on one floor with one fleet, and judging it by its service."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing.pool import ThreadPool
from threading import Lock
from typing import NamedTuple, TypeVar

from podwave.adapters.wording import counted, duration
from podwave.simulator.figures import Figures, figures_of
from podwave.simulator.history import History, OrderTimes
from podwave.simulator.site import Simulation
from podwave.studies.scenario import Scenario
from podwave.studies.timetable import with_stations

RESERVE_FACTOR = 3  # times as many runs, where the first few disagree
UNLIMITED = 0  # robots


_LOOK_EVERY_S = 300  # of the simulated day
_MOST_THREADS, _WAKE_EVERY_S = 32, 0.2

Item = TypeVar("Item")
Result = TypeVar("Result")


class Goal(NamedTuple):
    """This share of the orders is picked by their due time, or else within this time."""

    share: float
    within_s: float

    def allowed_s(self, history: History, order: OrderTimes) -> float:
        return self.within_s if order.due_s is None else order.due_s - history.ready_s(order)

    @property
    def percent(self) -> str:
        return f"{100 * self.share:g}%"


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
    is_enough: bool


def set_up(scenario: Scenario, floor: Floor, robots: int) -> Scenario:
    entries = with_stations(scenario.entries, floor.stations, floor.slots, floor.refill)
    scenario = replace(scenario, entries=entries, floor=replace(scenario.floor, robots=robots))
    return scenario.with_rules(patience_s=floor.patience_s)


class _Referee:
    """Stops a day once so many orders are late that the goal is lost, however the rest of it goes."""

    def __init__(self, scenario: Scenario, goal: Goal) -> None:
        self.simulation, self._goal = Simulation(scenario.floor, scenario.rules.seed), goal
        events = [entry.document for entry in scenario.entries if entry.document]
        self._orders = sum(event["type"] == "order.created" for event in events)
        # An order that will be cancelled or changed may look late, and not count so in the end.
        changes = ("order.cancelled", "order.updated", "order.amended")
        self._unsettled = {event["data"]["order"] for event in events if event["type"] in changes}
        self._looked_s = -math.inf
        self.is_lost = False

    def __call__(self) -> bool:
        if (now_s := self.simulation.agenda.now_s) >= self._looked_s + _LOOK_EVERY_S:
            self._looked_s = now_s
            late = sum(
                (order.closed_s or now_s) - history.ready_s(order) > self._goal.allowed_s(history, order)
                for history in (each.history for each in self.simulation.floors.values())
                for name, order in history.orders.items()
                if history.opened_s is not None
                and name not in self._unsettled
                and (order.released_s or not order.missing)
            )
            self.is_lost = self._orders - late < self._goal.share * self._orders
        return self.is_lost


def play(scenario: Scenario, floor: Floor, robots: int, goal: Goal, may_stop: bool = False) -> Trial | None:
    """None if it was stopped, since the robots were not enough."""
    scenario = set_up(scenario, floor, robots)
    referee = _Referee(scenario, goal)
    simulation = scenario.play(stopped=referee if may_stop else bool, simulation=referee.simulation)
    return None if referee.is_lost else _judge(scenario, simulation, goal)


def _judge(scenario: Scenario, simulation: Simulation, goal: Goal) -> Trial:
    leads_s, in_time, too_large, uncovered = [], 0, 0, 0
    missing: Counter[str] = Counter()
    for history in (each.history for each in simulation.floors.values()):
        for order in history.orders.values():
            if order.outcome is None and order.released_s is None and order.missing:
                uncovered += 1
                missing.update(order.missing)
            elif order.outcome != "cancelled":
                allowed_s = goal.allowed_s(history, order)
                leads_s.append((order.closed_s or math.inf) - history.ready_s(order))
                in_time += order.outcome == "picked" and leads_s[-1] <= allowed_s
                too_large += sum(map(scenario.floor.line_time_s, order.lines.values())) > allowed_s
    lead_s, count = sorted(leads_s)[math.ceil(goal.share * len(leads_s)) - 1] if leads_s else 0, len(leads_s) or 1
    is_enough = in_time / count >= goal.share
    return Trial(figures_of(simulation), in_time / count, too_large / count, lead_s, uncovered, missing, is_enough)


class Run(NamedTuple):
    floor: Floor
    robots: int
    seed: int


class Trials:
    """Plays each run only once, in other processes. Several threads may ask at a time."""

    def __init__(
        self,
        pool: ProcessPoolExecutor,
        scenarios: Mapping[int, Scenario],
        goal: Goal,
        usual_seeds: int,
        on_played: Callable[[Run, Trial | None], None],
    ) -> None:
        self._pool, self._scenarios, self.goal, self._on_played = pool, scenarios, goal, on_played
        self._futures: dict[Run, Future[Trial | None]] = {}
        self._played: dict[Run, Trial] = {}
        self._lock = Lock()
        self.all_seeds = list(scenarios)
        self.seeds = self.all_seeds[:usual_seeds]  # the others are for when these disagree

    def is_enough(self, floor: Floor, robots: int, seed: int) -> bool:
        trial = self._result(Run(floor, robots, seed), may_stop=True)
        return trial is not None and trial.is_enough

    def one(self, floor: Floor, robots: int, seed: int) -> Trial:
        """Played to its end."""
        while not (trial := self._result(Run(floor, robots, seed), may_stop=False)):
            pass  # it was under way already, for a verdict alone
        return trial

    def every_seed(self, floor: Floor, robots: int, *, with_reserve: bool = False) -> list[Trial]:
        return side_by_side(partial(self.one, floor, robots), self.all_seeds if with_reserve else self.seeds)

    def played(self, floor: Floor) -> list[Trial]:
        return [trial for run, trial in sorted(self._played.items()) if run.floor == floor]

    def _result(self, run: Run, *, may_stop: bool) -> Trial | None:
        with self._lock:
            future = self._futures.get(run)
            is_new = future is None or (not may_stop and future.done() and future.result() is None)
            if future is None or is_new:
                future = self._pool.submit(play, self._scenarios[run.seed], run.floor, run.robots, self.goal, may_stop)
                self._futures[run] = future
        if trial := future.result():
            self._played[run] = trial
        if is_new:
            self._on_played(run, trial)
        return trial


def side_by_side(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    with ThreadPool(max(1, min(len(items), _MOST_THREADS))) as threads:
        results = threads.map_async(work, items, chunksize=1)
        while not results.ready():  # a signal that another thread gets is heeded only when the main one wakes
            results.wait(_WAKE_EVERY_S)
        return results.get()
