"""A store that keeps nothing beyond the process: for what-if days, which are run for their figures alone."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

from podwave.adapters.ports import DeadLetter, Delivery, Partition, Sink, Transaction
from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.encoding import Outgoing
from podwave.domain.contract.events import Event
from podwave.domain.state.warehouse import Warehouse
from podwave.domain.tuning import TUNING, Tuning


class MemoryStore:
    def __init__(self, tuning: Tuning = TUNING) -> None:
        self._tuning = tuning
        self._warehouses: dict[str, Warehouse] = {}
        self._accepted: dict[tuple[str, str], Event] = {}

    def load(self) -> list[Warehouse]:
        return list(self._warehouses.values())

    @contextmanager
    def step(self) -> Iterator[Transaction]:
        yield self
        for warehouse in self._warehouses.values():
            warehouse.unsaved.clear()

    def publish(self, sink: Sink, fresh: Sequence[Outgoing] | None = None) -> None:
        sink.send(fresh or [])

    def take_offsets(
        self, deliveries: Sequence[Delivery], names: Collection[str], events: Sequence[Incoming]
    ) -> dict[Partition, int]:
        return {}

    def open(self, name: str) -> Warehouse:
        if name not in self._warehouses:
            self._warehouses[name] = Warehouse(name, self._tuning)
        return self._warehouses[name]

    def warehouses_in_use(self) -> list[str]:
        return [name for name, warehouse in self._warehouses.items() if warehouse.head.events]

    def prepare(self, events: Sequence[Incoming]) -> dict[tuple[str, str], str]:
        keys = ((event.warehouse, event.identity) for event in events)
        return {key: self._accepted[key].as_json() for key in keys if key in self._accepted}

    def journal(self, event: Incoming, time_us: int) -> None:
        self._accepted[event.warehouse, event.identity] = event.data

    def post(self, warehouse: str, channel: str, body: bytes) -> Outgoing:
        return Outgoing(warehouse, 0, channel, body)

    def store_dead_letter(self, letter: DeadLetter) -> int:
        return letter.time_us
