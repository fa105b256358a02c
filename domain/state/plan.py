"""What the planner means to do, and when it looks next. Only planning/schedule.py changes the `Schedule`."""

from collections.abc import Callable, Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple

from podwave.domain.state.indexes import file_under
from podwave.domain.state.records import NEVER_US, PLAIN, Order, OrderStatus, PlannedCall, Tags


class Phase(StrEnum):
    BETWEEN_ROUNDS = "between_rounds"
    IN_A_ROUND = "in_a_round"
    ON_REQUEST = "on_request"  # in a round that planning.requested began, in which no order is held back


class Schedule(NamedTuple):
    phase: Phase = Phase.BETWEEN_ROUNDS
    rounds: int = 0
    last_round_us: int = NEVER_US
    next_round_us: int | None = None  # None while another round could find nothing new
    last_review_us: int = NEVER_US
    next_review_us: int | None = None
    pressing_until_us: int = NEVER_US  # as the last review found: orders that are due by then have no time to spare
    is_working_off: bool = False  # from when an order's --patience has run out until only new orders are left
    search: int | None = None  # while a search runs beside the events: the serial of the event that set it up
    search_ends_us: int | None = None  # by when it must be used. Its worker may have died.
    pressing_by_tags: Mapping[
        Tags, int
    ] = {}  # `pressing_until_us` of orders with tags, at the stations that offer them

    def no_slack_until_us_for(self, tags: Tags) -> int:
        """When the whole floor has no slack, nor has any part of it."""
        if tags == PLAIN:
            return self.pressing_until_us
        return max(self.pressing_until_us, self.pressing_by_tags.get(tags, NEVER_US))


class Proposal(NamedTuple):
    """It may be used some events after its search was set up, and so may be out of date in part."""

    release: Sequence[str] = ()  # a batch
    cost: float = 0.0  # of that batch
    batches: Mapping[str, int] = {}  # by order: its later batch
    line_pods: Mapping[tuple[str, str], str] = {}  # by order and SKU
    calls: Sequence[str] = ()  # a rolling station's next pods
    stays: Mapping[str, tuple[int, int]] = {}  # by order: the positions of its first and last pod among those
    is_whole_wave: bool = False


Work = Callable[[], Proposal]  # a pure function of arrays and a seed, which any thread may call


class Search(NamedTuple):
    """It is not stored. A replay sets it up again."""

    serial: int  # of the event that set it up
    station: str
    work: Work


class Plan:
    def __init__(self) -> None:
        self._calls: dict[str, dict[int, str]] = {}  # station, position: pod
        self._orders: dict[str, dict[str, Order]] = {}  # by station

    def calls_of(self, station: str) -> dict[int, str]:
        """In turn, by their positions. A pod that has been called leaves a gap."""
        return dict(sorted(self._calls.get(station, {}).items()))

    def stations_calling(self, pod: str) -> list[str]:
        return [station for station, calls in self._calls.items() if pod in calls.values()]

    def orders_for(self, station: str) -> Mapping[str, Order]:
        return self._orders.get(station, {})

    def file_call(self, call: PlannedCall) -> None:
        file_under(self._calls, call.station, call.position, call.pod)

    def file_order(self, old: Order | None, order: Order) -> None:
        if old and old.planned.station:
            file_under(self._orders, old.planned.station, old.order_id, None)
        if order.planned.station and order.status == OrderStatus.PENDING:
            file_under(self._orders, order.planned.station, order.order_id, order)
