"""The least number of robots that is enough on a floor, or else what would help.

Each floor's answer comes from its own trials alone, so it does not depend on what else was asked.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from statistics import fmean, median

from podwave.studies.sizing.estimate import MOST, Estimate
from podwave.studies.sizing.trials import UNLIMITED, Floor, Trial, Trials, side_by_side

TOLERANCE = 0.04  # by which an answer may exceed the least number, so it is exact up to 25
_FIRST_STEP = 0.06
_MOST_STATIONS_FACTOR = 16

Estimator = Callable[[Floor], Estimate]


@dataclass(frozen=True)
class Answer:
    floor: Floor
    robots: int | None  # enough with every seed or, where they disagree, on average
    least_by_seed: list[int]
    trials: list[Trial]  # one for each seed: with those robots, or with as many as it takes
    instead: list["Answer"] = field(default_factory=list)
    too_small: Floor | None = None  # with one station fewer, if the user left their number open


def least(is_enough: Callable[[int], bool], guess: int, lowest: int = 1, highest: int = MOST) -> int | None:
    """Two numbers are tried at a time: around the guess, then ever further from it, and then between the closest."""
    too_few, enough, step = lowest - 1, highest + 1, _FIRST_STEP
    tries = [math.ceil(guess * (1 - step)) - (guess * step < 1), round(guess * (1 + step))]
    while True:
        numbers = sorted({min(max(each, too_few + 1), enough - 1) for each in tries})
        verdicts = dict(zip(numbers, side_by_side(is_enough, numbers), strict=True))
        enough = min([enough, *(number for number in numbers if verdicts[number])])
        too_few = max([too_few, *(number for number in numbers if number < enough)])
        if too_few == highest:
            return None
        if enough <= highest and enough - too_few - 1 <= TOLERANCE * too_few:
            return enough
        step *= 2
        if enough > highest:
            tries = [max(too_few + times, round(too_few * (1 + step) ** times)) for times in (1, 2)]
        elif too_few < lowest:
            tries = [min(enough - times, round(enough / (1 + step) ** times)) for times in (1, 2)]
        else:
            tries = [too_few + round((enough - too_few) * thirds / 3) for thirds in (1, 2)]


def answer(trials: Trials, estimate: Estimator, floor: Floor) -> Answer:
    guess = estimate(floor)
    # A day with as many robots as it takes is played only if the pickers may be the limit.
    is_doubtful = (guess.stations or MOST) > floor.stations
    found = [] if is_doubtful and not _is_enough(trials, floor) else _least_by_seed(trials, floor, guess)
    if len(found) < len(trials.seeds):
        unlimited = trials.every_seed(floor, UNLIMITED)
        may_be_helped = min(trial.too_large for trial in unlimited) <= 1 - trials.goal.share
        better = _better_floors(trials, floor, guess) if may_be_helped else []
        return Answer(floor, None, [], unlimited, side_by_side(partial(answer, trials, estimate), better))
    if len(set(found)) == 1:
        return Answer(floor, found[0], found, trials.every_seed(floor, found[0]))

    # The worst of a few runs on a flat curve is mostly luck. The mean of many is not.
    is_enough = partial(_is_enough_on_average, trials, floor, with_reserve=True)
    robots = least(is_enough, math.ceil(median(found)), highest=2 * max(found)) or max(found)
    return Answer(floor, robots, found, trials.every_seed(floor, robots, with_reserve=True))


def _least_by_seed(trials: Trials, floor: Floor, guess: Estimate) -> list[int]:
    """A seed is left out if no number is enough with it."""

    def of(seed: int) -> int | None:
        def is_enough(robots: int) -> bool:
            return trials.is_enough(floor, robots, seed)

        near = guess.robots or 2 * floor.stations
        if robots := least(is_enough, near, highest=2 * near):
            return robots
        if not trials.is_enough(floor, UNLIMITED, seed):
            return None
        most = trials.one(floor, UNLIMITED, seed).figures.robots
        return least(is_enough, most, 2 * near + 1, max(2 * near + 1, 2 * most))

    return [robots for robots in side_by_side(of, trials.seeds) if robots]


def fewest_stations(trials: Trials, floor: Floor, guess: Estimate, at_least: int) -> Floor | None:
    near = max(at_least, guess.stations or floor.stations)
    highest = min(MOST, _MOST_STATIONS_FACTOR * max(near, floor.stations))
    stations = least(lambda count: _is_enough(trials, floor._replace(stations=count)), near, at_least, highest)
    return floor._replace(stations=stations) if stations else None


def no_more_than(trials: Trials, known: Answer) -> Answer:
    """For another version of the day on the same floor, which should need no more robots."""
    most = known.robots or 1
    robots = least(partial(_is_enough_on_average, trials, known.floor), most - 1, highest=most) or most
    return Answer(known.floor, robots, [], trials.every_seed(known.floor, robots))


def _is_enough(trials: Trials, floor: Floor) -> bool:
    """With as many robots as it takes."""
    first, *others = trials.seeds
    is_enough = partial(trials.is_enough, floor, UNLIMITED)
    return is_enough(first) and all(side_by_side(is_enough, others))


def _is_enough_on_average(trials: Trials, floor: Floor, robots: int, *, with_reserve: bool = False) -> bool:
    played = trials.every_seed(floor, robots, with_reserve=with_reserve)
    return fmean(each.in_time for each in played) >= trials.goal.share


def _better_floors(trials: Trials, floor: Floor, guess: Estimate) -> list[Floor]:
    """No patience if that is the trouble; otherwise more stations, and twice the slots, where they help."""
    if floor.patience_s and _is_enough(trials, impatient := floor._replace(patience_s=0)):
        return [impatient]

    def more_slots() -> Floor | None:
        wider = floor._replace(slots=2 * floor.slots)
        return wider if _is_enough(trials, wider) else None

    def more_stations() -> Floor | None:
        return fewest_stations(trials, floor, guess, floor.stations + 1)

    return [found for found in side_by_side(lambda search: search(), (more_stations, more_slots)) if found]
