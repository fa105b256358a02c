"""The forecast by cut-off: which orders will make it, and how many stations it would take.

A cut-off is a minute in which open orders are due.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from enum import StrEnum
from heapq import nsmallest
from statistics import fmean, harmonic_mean
from typing import NamedTuple

from podwave.domain.planning.forecast import availability, pace
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.planning.forecast.waits import UNKNOWN_US
from podwave.domain.state.queue import MINUTE_US
from podwave.domain.state.records import NEVER_US, PLAIN, Order, Station, Tags
from podwave.domain.state.warehouse import Warehouse

MOST_NAMED = 10


class Verdict(StrEnum):
    ON_TIME = "on_time"
    LATE = "late"  # or past its due time already
    WITHOUT_STOCK = "without_stock"
    HELD_UP = "held_up"  # by something whose end nobody can tell, such as a stalled pod

    @property
    def in_words(self) -> str:
        return self.replace("_", " ")


class Need(NamedTuple):
    """What it takes to pick, by a cut-off, all that stock covers and that is due from now until then."""

    stations: int | None  # None if no number would do
    robots: int | None = None  # only where the fleet has fewer
    offering: tuple[tuple[Tags, int], ...] = ()  # how many of those stations must offer these tags


@dataclass
class CutOff:
    due_us: int  # the earliest in its minute
    orders: Counter[Verdict] = field(default_factory=Counter)
    named: dict[Verdict, list[str]] = field(default_factory=dict)  # a few of those that are not on time
    lines: Counter[Tags] = field(default_factory=Counter)  # that are left, of the orders that stock covers
    most_lines: int = 0  # of one of those orders
    finish_us: float | None = None  # of the last order whose finish can be foreseen
    need: Need | None = None  # None once it has passed, or if no station was ever opened


class _Alike(NamedTuple):
    """Orders that are due in one minute, and of which the forecast says the same."""

    orders: Collection[str]
    due_us: int
    tags: Tags
    lines: int
    most_lines: int
    verdict: Verdict
    finish_us: float


def verdict_of(warehouse: Warehouse, order: Order, expected_us: float) -> Verdict:
    if expected_us < UNKNOWN_US:
        return Verdict.LATE if expected_us >= availability.due_of(order) else Verdict.ON_TIME
    is_covered = _lines_left(warehouse, order) or (order.station and not _lacks_stock(warehouse, order))
    return Verdict.HELD_UP if is_covered else Verdict.WITHOUT_STOCK


def cut_offs(warehouse: Warehouse) -> list[CutOff]:
    """Every open order that has a due time is counted once. The earliest cut-off is first."""
    by_minute: dict[int, CutOff] = {}
    for alike in _all_orders(warehouse, Forecast(warehouse)):
        cut_off = by_minute.setdefault(alike.due_us // MINUTE_US, CutOff(alike.due_us))
        cut_off.due_us = min(cut_off.due_us, alike.due_us)
        cut_off.orders[alike.verdict] += len(alike.orders)
        cut_off.lines[alike.tags] += alike.lines
        cut_off.most_lines = max(cut_off.most_lines, alike.most_lines)
        if alike.finish_us < UNKNOWN_US:
            cut_off.finish_us = max(cut_off.finish_us or 0, alike.finish_us)
        if alike.verdict != Verdict.ON_TIME:
            known = cut_off.named.get(alike.verdict, ())
            cut_off.named[alike.verdict] = nsmallest(MOST_NAMED, [*known, *alike.orders])
    found, lines = [by_minute[key] for key in sorted(by_minute)], Counter[Tags]()
    if stations := _stations_to_go_by(warehouse):
        staffing = _Staffing(warehouse, stations)
        for cut_off in (each for each in found if each.due_us > warehouse.now_us):
            lines += cut_off.lines
            cut_off.need = staffing.need_of(cut_off, lines)
    return found


def _lacks_stock(warehouse: Warehouse, order: Order) -> bool:
    return order.order_id in warehouse.walls.lacking_stock


def _lines_left(warehouse: Warehouse, order: Order) -> int:
    """None are if it lacks stock."""
    if not order.station:
        return warehouse.backlog.lines_to_release(order.order_id)
    return 0 if _lacks_stock(warehouse, order) else warehouse.walls.lines_left(order.order_id)


def _all_orders(warehouse: Warehouse, forecast: Forecast) -> Iterator[_Alike]:
    """The forecast is asked once for the pending orders of a minute, unless they differ."""
    singly = {*forecast.hindered(), *warehouse.backlog.starting_later, *warehouse.backlog.uncovered_with_due()}
    for tags, work in warehouse.backlog.due_work.items():
        outlook = forecast.outlook(tags)
        for key, minute in work.since(NEVER_US):
            due_us = min(minute.due_times_us)
            ahead = outlook.minutes[key] if outlook and due_us > warehouse.now_us else None
            if ahead and (finish_us := ahead.estimate.expected_us) < ahead.due_us and singly.isdisjoint(minute.orders):
                yield _Alike(minute.orders, due_us, tags, minute.lines, max(minute.sizes), Verdict.ON_TIME, finish_us)
            else:
                singly.update(minute.orders)
    for order in map(warehouse.orders.__getitem__, singly):
        finish_us, lines = forecast.of(order).expected_us, _lines_left(warehouse, order)
        verdict = verdict_of(warehouse, order, finish_us)
        yield _Alike([order.order_id], order.due_us or 0, order.tags, lines, lines, verdict, finish_us)


def _stations_to_go_by(warehouse: Warehouse) -> list[Station]:
    """Those whose pace has been learned, or else all that have slots."""
    stations = sorted(station for station in warehouse.walls.stations() if station.slots)
    return [station for station in stations if station.picks] or stations


class _Staffing:
    """For stations that work at the mean pace of the given ones.

    The orders that share most go first, so the pace will drop. The forecast's caution allows for that.
    """

    def __init__(self, warehouse: Warehouse, stations: list[Station]) -> None:
        self._warehouse, caution = warehouse, warehouse.tuning.caution
        lines_us = (max(pace.line_us(warehouse, each, each.pods), caution * each.pick_us) for each in stations)
        self._line_us = harmonic_mean(lines_us)
        self._robot_us = caution * fmean(pace.robot_us(warehouse, each) for each in stations)

    def need_of(self, cut_off: CutOff, lines: Counter[Tags]) -> Need:
        head = self._warehouse.head
        time_us = cut_off.due_us - head.now_us - head.travel_us
        if not lines:
            return Need(0)
        if time_us <= cut_off.most_lines * self._line_us:  # one order is one station's work
            return Need(None)

        def at_a_time(count: int, each_us: float) -> int:
            return math.floor(count * each_us / time_us) + 1

        offering = tuple((tags, at_a_time(own, self._line_us)) for tags, own in sorted(lines.items()) if tags != PLAIN)
        robots = at_a_time(lines.total(), self._robot_us)
        is_short = head.robots is not None and head.robots < robots
        return Need(at_a_time(lines.total(), self._line_us), robots if is_short else None, offering)
