"""What the planner means to do: the searches' proposals, each rolling station's plan, and the due times ahead."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from podwave.domain.state.indexes import file_under
from podwave.domain.state.records import CutOff, Order, PlannedCall
from podwave.domain.state.statuses import OrderStatus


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
        self.cut_offs: dict[int, CutOff] = {}  # by position

    def calls_of(self, station: str) -> dict[int, str]:
        """In turn, by their positions. A pod that has been called leaves a gap."""
        return dict(sorted(self._calls.get(station, {}).items()))

    def stations_calling(self, pod: str) -> list[str]:
        return [station for station, calls in self._calls.items() if pod in calls.values()]

    def orders_for(self, station: str) -> Mapping[str, Order]:
        return self._orders.get(station, {})

    def file_cut_off(self, cut_off: CutOff) -> None:
        self.cut_offs[cut_off.position] = cut_off

    def file_call(self, call: PlannedCall) -> None:
        file_under(self._calls, call.station, call.position, call.pod)

    def file_order(self, old: Order | None, order: Order) -> None:
        if old and old.planned.station:
            file_under(self._orders, old.planned.station, old.order_id, None)
        if order.planned.station and order.status == OrderStatus.PENDING:
            file_under(self._orders, order.planned.station, order.order_id, order)
