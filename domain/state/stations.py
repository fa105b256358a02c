"""The stations, the orders in their slots, and what those orders still need."""

import math
from collections.abc import Collection, Mapping, Set
from itertools import islice

from podwave.domain.state.indexes import file_under, tally
from podwave.domain.state.records import Line, Order, OrderStatus, Station, Tags
from podwave.domain.state.totes import Totes

MAX_BATCH_ORDERS = 500  # with the longest ids, this many still fit in one Kafka record


class Walls:
    def __init__(self, totes: Totes) -> None:
        self._totes = totes
        self._stations: dict[str, Station] = {}
        self._orders: dict[str, dict[str, Order]] = {}  # by station
        self._slots: dict[str, dict[int, dict[str, Order]]] = {}  # station, slot, order
        self.sized_stations = 0  # whose slots have sizes
        self._promised: dict[str, dict[str, int]] = {}  # SKU, order: units needed
        self._to_pick: dict[str, int] = {}  # order: the lines that it needs and can have stock for
        self._short: dict[str, dict[str, bool]] = {}  # SKU, order
        self.lacking_stock: dict[str, int] = {}  # order: the lines that it needs and cannot have all stock for
        self.with_due: set[str] = set()
        self.picking_stations = 0  # that take orders
        self._awaiting_pod: dict[str, dict[str, bool]] = {}  # pod, station
        self.awaiting_robot: set[str] = set()
        self.awaiting_change: set[str] = set()

    def station(self, name: str) -> Station:
        """A closed one, if it has not been heard of."""
        return self._stations.get(name) or Station(name)

    def stations(self) -> Collection[Station]:
        return self._stations.values()

    def on_wall(self, station: str) -> Collection[Order]:
        return self._orders.get(station, {}).values()

    def orders_at(self, station: str) -> list[Order]:
        """The same, earliest released first."""
        return sorted(self.on_wall(station), key=lambda order: order.release_serial or 0)

    def orders_in(self, station: str, slot: int) -> list[Order]:
        return sorted(self._slots.get(station, {}).get(slot, {}).values())

    def taken_slots(self, station: str) -> Set[int]:
        """By an open order, or by a tote that holds goods."""
        slots, totes = self._slots.get(station, {}), self._totes.at(station)
        return slots.keys() | totes.keys() if totes else slots.keys()

    def free_slots(self, station: Station) -> list[int]:
        """Those that could get an order now."""
        taken = self.taken_slots(station.station)
        free = (slot for slot in range(1, station.slots + 1) if slot not in taken)
        return list(islice(free, self.room_at(station)))

    def room_at(self, station: Station) -> int:
        """How many slots those are."""
        taken = self.taken_slots(station.station)
        if not station.takes_orders or (taken and station.takes_whole_walls):
            return 0
        return min(station.slots - sum(slot <= station.slots for slot in taken), MAX_BATCH_ORDERS)

    def largest_slot(self, tags: Tags) -> float:
        """Of the open stations that can take an order with these tags."""
        takers = (each for each in self.stations() if each.is_open and each.slots and each.can_take(tags))
        return max((each.largest_slot for each in takers), default=math.inf) if self.sized_stations else math.inf

    def is_large_enough(self, station: Station, order: Order) -> bool:
        """An order that fits no slot anywhere takes the largest."""
        return not station.sizes or station.largest_slot >= min(order.bulk, self.largest_slot(order.tags))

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
        self.picking_stations += station.takes_orders - old.takes_orders
        self.sized_stations += bool(station.sizes) - bool(old.sizes)
        self._stations[name] = station

    def file_order(self, old: Order | None, order: Order) -> None:
        for record, entry in ((old, None), (order, order)):
            if record and record.status == OrderStatus.RELEASED and record.station and record.slot:
                file_under(self._orders, record.station, record.order_id, entry)
                slots = self._slots.setdefault(record.station, {})
                file_under(slots, record.slot, record.order_id, entry)
                if not slots:
                    del self._slots[record.station]
        has_due = order.status == OrderStatus.RELEASED and order.due_us is not None
        (self.with_due.add if has_due else self.with_due.discard)(order.order_id)

    def count_line(self, line: Line, sign: int) -> None:
        tally(self._to_pick, line.order_id, sign * (line.needed > line.uncovered))
        tally(self.lacking_stock, line.order_id, sign * (line.uncovered > 0))
        file_under(self._promised, line.sku, line.order_id, line.needed if sign > 0 and line.needed else None)
        file_under(
            self._short, line.sku, line.order_id, True if sign > 0 and (line.forgone or line.uncovered) else None
        )
