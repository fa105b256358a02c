"""The least number of robots that is enough on a floor, or else what would help.

Each floor's answer comes from its own trials alone, so it does not depend on what else was asked.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from multiprocessing.pool import ThreadPool
from statistics import fmean, median
from typing import TypeVar

from podwave.studies.sizing.trials import GOAL, UNLIMITED, Floor, Trial, Trials

_MOST_STATIONS_FACTOR, _MOST_THREADS = 16, 32

Item = TypeVar("Item")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Answer:
    floor: Floor
    robots: int | None  # enough with every seed or, where they disagree, on average
    least_by_seed: list[int]
    trials: list[Trial]  # one for each seed: with those robots, or with as many as it takes
    instead: list["Answer"] = field(default_factory=list)
    too_small: Floor | None = None  # the floor that was tried first, if the user left the stations open


def side_by_side(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    with ThreadPool(_MOST_THREADS) as threads:
        return threads.map(work, items, chunksize=1)


def answer(trials: Trials, floor: Floor) -> Answer:
    unlimited = trials.every_seed(floor, UNLIMITED)
    if not all(trial.is_enough for trial in unlimited):
        better = _better_floors(trials, floor) if min(trial.too_large for trial in unlimited) <= 1 - GOAL else []
        return Answer(floor, None, [], unlimited, side_by_side(lambda other: answer(trials, other), better))
    most = max(trial.figures.robots for trial in unlimited)
    least = side_by_side(lambda seed: _least(lambda n: trials.one(floor, n, seed).is_enough, 0, most), trials.seeds)
    if len(set(least)) == 1:
        return Answer(floor, least[0], least, unlimited if least[0] == most else trials.every_seed(floor, least[0]))

    # The worst of a few runs on a flat curve is mostly luck. The mean of many is not.
    def is_enough(robots: int) -> bool:
        return (
            robots >= most
            or fmean(each.in_time for each in trials.every_seed(floor, robots, with_reserve=True)) >= GOAL
        )

    robots = round(median(least))
    step = -1 if is_enough(robots) else 1
    while robots + step >= 1 and is_enough(robots + step) == (step < 0):
        robots += step
    robots += step > 0
    return Answer(floor, robots, least, trials.every_seed(floor, robots, with_reserve=True))


def fewest_stations(trials: Trials, floor: Floor, at_least: int) -> Floor:
    """The floor itself, unless it would do with fewer."""
    while floor.stations > at_least and _is_enough(trials, fewer := floor._replace(stations=floor.stations - 1)):
        floor = fewer
    return floor


def no_more_than(trials: Trials, known: Answer) -> Answer:
    """For another version of the day on the same floor, which should need no more robots."""
    robots = known.robots or 1
    while robots > 1 and fmean(each.in_time for each in trials.every_seed(known.floor, robots - 1)) >= GOAL:
        robots -= 1
    return Answer(known.floor, robots, [], trials.every_seed(known.floor, robots))


def _is_enough(trials: Trials, floor: Floor, robots: int = UNLIMITED) -> bool:
    first, *others = trials.seeds
    return trials.one(floor, robots, first).is_enough and (
        not others or all(trial.is_enough for trial in trials.every_seed(floor, robots))
    )


def _least(is_enough: Callable[[int], bool], too_few: int, enough: int) -> int:
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if is_enough(middle) else (middle, enough)
    return enough


def _better_floors(trials: Trials, floor: Floor) -> list[Floor]:
    """No patience if that is the trouble; otherwise more stations, and twice the slots, where they help."""
    if floor.patience_s and _is_enough(trials, impatient := floor._replace(patience_s=0)):
        return [impatient]

    def more_stations() -> Floor | None:
        def is_enough(stations: int) -> bool:
            return _is_enough(trials, floor._replace(stations=stations))

        stations = floor.stations
        while (stations := 2 * stations) <= _MOST_STATIONS_FACTOR * floor.stations:
            if is_enough(stations):
                return floor._replace(stations=_least(is_enough, stations // 2, stations))
        return None

    def more_slots() -> Floor | None:
        wider = floor._replace(slots=2 * floor.slots)
        return wider if _is_enough(trials, wider) else None

    return [found for found in side_by_side(lambda search: search(), (more_stations, more_slots)) if found]
