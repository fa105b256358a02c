"""The stations, the orders in their slots, and what those orders still need."""

from collections.abc import Collection, Mapping, Set

from podwave.domain.state.indexes import file_under, tally
from podwave.domain.state.records import Line, Order, OrderStatus, Station

MAX_BATCH_ORDERS = 500  # with the longest ids, this many still fit in one Kafka record


class Walls:
    def __init__(self) -> None:
        self._stations: dict[str, Station] = {}
        self._slots: dict[str, dict[int, Order]] = {}  # station, slot
        self._promised: dict[str, dict[str, int]] = {}  # SKU, order: units needed
        self._to_pick: dict[str, int] = {}  # order: the lines that it needs and can have stock for
        self._short: dict[str, dict[str, bool]] = {}  # SKU, order
        self.lacking_stock: dict[str, int] = {}  # order: the lines that it needs and cannot have all stock for
        self.with_due: set[str] = set()
        self.picking_stations = 0  # open, and with slots
        self._awaiting_pod: dict[str, dict[str, bool]] = {}  # pod, station
        self.awaiting_robot: set[str] = set()
        self.awaiting_change: set[str] = set()

    def station(self, name: str) -> Station:
        """A closed one, if it has not been heard of."""
        return self._stations.get(name) or Station(name)

    def stations(self) -> Collection[Station]:
        return self._stations.values()

    def slots_at(self, station: str) -> Mapping[int, Order]:
        """Those that are taken."""
        return self._slots.get(station, {})

    def orders_at(self, station: str) -> list[Order]:
        """Earliest released first."""
        return sorted(self.slots_at(station).values(), key=lambda order: order.release_serial or 0)

    def room_at(self, station: Station) -> int:
        """How many orders the station can take now."""
        taken = self.slots_at(station.station)
        if not station.is_open or (taken and station.takes_whole_walls):
            return 0
        return min(station.slots - sum(slot <= station.slots for slot in taken), MAX_BATCH_ORDERS)

    def promised_to(self, sku: str) -> Mapping[str, int]:
        """The units that each released order still needs."""
        return self._promised.get(sku, {})

    def promised_skus(self) -> Set[str]:
        return self._promised.keys()

    def short_of(self, sku: str) -> Collection[str]:
        """The released orders that go without some of it, or for which there is too little."""
        return self._short.get(sku, ())

    def lines_left(self, order_id: str) -> int:
        """Those that the order still needs, and for which there is stock."""
        return self._to_pick.get(order_id, 0)

    def has_due_times(self) -> bool:
        return bool(self.with_due)

    def awaiting_pod(self, pod: str) -> list[str]:
        return sorted(self._awaiting_pod.get(pod, ()))

    def file_station(self, station: Station) -> None:
        name, old = station.station, self.station(station.station)
        if old.awaited_pods != station.awaited_pods:
            for record, entry in ((old, None), (station, True)):
                for pod in record.awaited_pods:
                    file_under(self._awaiting_pod, pod, name, entry)
        (self.awaiting_robot.add if station.awaits_robot else self.awaiting_robot.discard)(name)
        (self.awaiting_change.add if station.awaits_change else self.awaiting_change.discard)(name)
        self.picking_stations += bool(station.is_open and station.slots) - bool(old.is_open and old.slots)
        self._stations[name] = station

    def file_order(self, old: Order | None, order: Order) -> None:
        # While a worker catches up, the slot's next order may have come in first.
        if old and old.station and old.slot and self.slots_at(old.station).get(old.slot) is old:
            file_under(self._slots, old.station, old.slot, None)
        if order.status == OrderStatus.RELEASED and order.station and order.slot:
            file_under(self._slots, order.station, order.slot, order)
        has_due = order.status == OrderStatus.RELEASED and order.due_us is not None
        (self.with_due.add if has_due else self.with_due.discard)(order.order_id)

    def count_line(self, line: Line, sign: int) -> None:
        tally(self._to_pick, line.order_id, sign * (line.needed > line.uncovered))
        tally(self.lacking_stock, line.order_id, sign * (line.uncovered > 0))
        file_under(self._promised, line.sku, line.order_id, line.needed if sign > 0 and line.needed else None)
        file_under(
            self._short, line.sku, line.order_id, True if sign > 0 and (line.forgone or line.uncovered) else None
        )
