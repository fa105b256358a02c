"""What a shift lead should know of one warehouse: how its cut-offs stand, and what needs attention."""

from collections import Counter
from collections.abc import Iterator
from heapq import nlargest
from typing import NamedTuple

from podwave.adapters.wording import counted
from podwave.domain.contract.times import format_time
from podwave.domain.contract.values import named
from podwave.domain.planning.forecast import availability, waits
from podwave.domain.planning.forecast.availability import Activity
from podwave.domain.planning.forecast.cut_offs import MOST_NAMED, CutOff, Verdict, cut_offs
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.state.warehouse import Warehouse
from podwave.worker.explaining.listing import some

_PASSED, _NEXT, _LARGEST = 10, 15, 10  # cut-offs that get a row of their own


class Board(NamedTuple):
    now_us: int
    cut_offs: list[CutOff]
    working_stations: int
    robots: int | None
    troubles: list[str]  # sentences with their ids marked
    warns_from_us: float  # order.at_risk may be held back until then

    @property
    def orders(self) -> Counter[Verdict]:
        return sum((each.orders for each in self.cut_offs), Counter())

    @property
    def passed(self) -> list[CutOff]:
        return [each for each in self.cut_offs if each.due_us <= self.now_us]

    @property
    def ahead(self) -> list[CutOff]:
        return self.cut_offs[len(self.passed) :]

    def main_cut_offs(self) -> list[CutOff]:
        """The last that have passed, the next, and the largest of the later ones, such as a lorry's."""
        largest = nlargest(_LARGEST, self.ahead[_NEXT:], key=lambda each: each.orders.total())
        return [*self.passed[-_PASSED:], *self.ahead[:_NEXT], *sorted(largest, key=lambda each: each.due_us)]


def board_of(warehouse: Warehouse) -> Board:
    found, working = cut_offs(warehouse), len(availability.working_stations(warehouse))
    troubles = [*_of_the_orders(warehouse, found), *_of_the_floor(warehouse, working), *_of_the_stock(warehouse)]
    return Board(warehouse.now_us, found, working, warehouse.head.robots, troubles, Forecast(warehouse).opening_ends_us)


def listed(what: str, count: int, names: list[str]) -> Iterator[str]:
    if count:
        more = f" and {count - MOST_NAMED:,} more" * (count > MOST_NAMED)
        yield f"{what}: {count:,} ({some(map(named, names[:MOST_NAMED]))}{more})."


def _of_the_orders(warehouse: Warehouse, found: list[CutOff]) -> Iterator[str]:
    """Each order is in one sentence at most."""
    passed = [each for each in found if each.due_us <= warehouse.now_us]
    ahead = found[len(passed) :]
    names = [name for each in passed for own in each.named.values() for name in own]
    overdue = sum(each.orders.total() - each.orders[Verdict.ON_TIME] for each in passed)
    yield from listed("Orders that are overdue", overdue, names)
    for verdict, what in (
        (Verdict.LATE, "Orders that will be late"),
        (Verdict.WITHOUT_STOCK, "Orders with a due time that lack stock"),
        (Verdict.HELD_UP, "Orders with a due time that are held up"),
    ):
        names = [name for each in ahead for name in each.named.get(verdict, ())]
        yield from listed(what, sum(each.orders[verdict] for each in ahead), names)


def _of_the_floor(warehouse: Warehouse, working: int) -> Iterator[str]:
    stations = sorted(warehouse.walls.stations())
    if warehouse.backlog and not working:
        cause = "is working" if any(each.is_open and each.slots for each in stations) else "is open"
        yield f"No station {cause}, with {counted(len(warehouse.backlog), 'order')} waiting."
    if warehouse.head.robots == 0:
        yield "The fleet has no robot."
    for station in stations:
        activity, wait = availability.activity_in(warehouse, station), availability.station_wait(warehouse, station)
        is_in_trouble = activity in (Activity.STUCK, Activity.UNREACHABLE, Activity.WAITING_FOR_STOCK)
        if is_in_trouble or (activity == Activity.WAITING_FOR_PACKING and wait and wait.until_us == waits.UNKNOWN_US):
            yield f"Station {named(station.station)} is {activity.in_words}."
        elif activity == Activity.ON_A_BREAK and (station.paused_until_us or waits.UNKNOWN_US) <= warehouse.now_us:
            until = format_time(station.paused_until_us or 0)
            yield f"The break of {named(station.station)} should have ended at {until}."
    stalled = sorted(move.pod for move in warehouse.moves.held_up() if move.is_stalled)
    yield from listed("Pods whose moves have stalled", len(stalled), stalled)


def _of_the_stock(warehouse: Warehouse) -> Iterator[str]:
    backlog = warehouse.backlog
    lacking = sorted(backlog.uncovered_without_due())
    yield from listed("Orders without a due time that lack stock", len(lacking), lacking)
    stations = [each for each in warehouse.walls.stations() if each.is_open and each.slots]
    for tags in sorted(backlog.queue.lanes):
        if stations and backlog.queue.lanes[tags].lines and not any(each.can_take(tags) for each in stations):
            yield f"No open station can take the orders that need {', '.join(tags) or 'nothing special'}."
