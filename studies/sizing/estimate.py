"""A first estimate of the robots and stations that a day needs, at a fraction of the cost of playing it.

A sample of the orders is played as one backlog, which tells how long a line takes a robot and a picker. The whole day
is then worked through as a single queue at that pace.
"""

import heapq
import math
from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple

from podwave.domain.contract.times import SECOND_US, format_time, read_time_us
from podwave.simulator.agenda import Document
from podwave.simulator.figures import figures_of
from podwave.studies import timetable
from podwave.studies.scenario import Scenario
from podwave.studies.sizing.trials import Floor, Goal, set_up

MOST = 10_000  # robots or stations
_ROBOTS_A_STATION = 2  # in the sample: few enough to be the limit, as they are in the answer
_MOST_SAMPLED_LINES = 2_500


class Estimate(NamedTuple):
    robots: int | None  # None if no number would do
    stations: int | None


class _Job(NamedTuple):
    ready_s: float
    due_s: float
    lines: int


def estimate(scenario: Scenario, floor: Floor, goal: Goal) -> Estimate:
    events = [entry.document for entry in scenario.entries if entry.document]
    orders = [event for event in events if event["type"] == "order.created"]
    opened_us = min(read_time_us(event["time"]) for event in events if event["type"] == "station.opened")
    jobs = sorted(_job(order, opened_us, goal) for order in orders)
    if not jobs:
        return Estimate(None, None)
    start_us = round(jobs[0].ready_s * SECOND_US)
    before = [
        each for each in events if read_time_us(each["time"]) <= start_us and not each["type"].startswith("order.")
    ]
    backlog = [_waiting(order, start_us) for order in _sample(orders, jobs)]
    sample = replace(scenario, entries=timetable.from_documents([*before, *backlog]))
    robots = _ROBOTS_A_STATION * floor.stations
    day = figures_of(set_up(sample, floor._replace(patience_s=0), robots).play())
    if not day.picks:
        return Estimate(None, None)
    line_s = day.makespan_s / day.picks
    return Estimate(
        _least(jobs, line_s * day.robot_use * day.robots, goal),
        _least(jobs, line_s * day.picker_use * floor.stations, goal),
    )


def _job(order: Document, opened_us: int, goal: Goal) -> _Job:
    data = order["data"]
    ready_s = (
        max(opened_us, *(read_time_us(time) for time in (order["time"], data.get("not_before")) if time)) / SECOND_US
    )
    due_s = read_time_us(data["due"]) / SECOND_US if "due" in data else ready_s + goal.within_s
    return _Job(ready_s, due_s, len(data["lines"]))


def _sample(orders: list[Document], jobs: list[_Job]) -> list[Document]:
    """From the whole day, and as many as could be waiting at one time without any being late."""
    due_times_s = sorted(job.due_s for job in jobs)
    most_waiting = max(count - bisect_left(due_times_s, job.ready_s) for count, job in enumerate(jobs, 1))
    affordable = _MOST_SAMPLED_LINES * len(jobs) / sum(job.lines for job in jobs)
    return orders[:: math.ceil(len(orders) / max(1, min(most_waiting, affordable)))]


def _waiting(order: Document, time_us: int) -> Document:
    data = {name: value for name, value in order["data"].items() if name not in ("due", "not_before")}
    return order | {"time": format_time(time_us), "data": data}


def _least(jobs: list[_Job], line_s: float, goal: Goal) -> int | None:
    """Of robots or pickers, each of which takes this long for a line."""
    found = bisect_left(
        range(MOST), True, 1, key=lambda count: _in_time(jobs, line_s / count) >= goal.share * len(jobs)
    )
    return found if found < MOST else None


def _in_time(jobs: list[_Job], line_s: float) -> int:
    """The earliest due time goes first."""
    waiting: list[tuple[float, int]] = []
    now_s, in_time = 0.0, 0
    for job in [*jobs, _Job(math.inf, 0, 0)]:
        while waiting and now_s < job.ready_s:
            due_s, lines = heapq.heappop(waiting)
            now_s += lines * line_s
            in_time += now_s <= due_s
        now_s = max(now_s, job.ready_s)
        heapq.heappush(waiting, (job.due_s, job.lines))
    return in_time
