"""What the loop needs from a source of events, a store, and a sink for messages."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.encoding import Outgoing
from podwave.adapters.wire.envelopes import Headers
from podwave.domain.state.warehouse import Warehouse


class Partition(NamedTuple):
    topic: str
    number: int

    def __str__(self) -> str:
        return f"{self.topic}:{self.number}"


class Delivery(NamedTuple):
    """One Kafka record or one line of a log."""

    value: bytes | None
    offset: int  # in a log, the line number
    partition: Partition | None = None
    headers: Headers = ()
    timestamp_us: int | None = None

    def is_before(self, offsets: Mapping[Partition, int]) -> bool:
        return self.partition is not None and self.offset < offsets.get(self.partition, 0)

    @property
    def position(self) -> str:
        if self.partition is None:
            return f"line {self.offset}"
        return f"{self.partition}:{self.offset}"


class Poll(NamedTuple):
    deliveries: Sequence[Delivery] = ()
    ends_log: bool = False


class Source(Protocol):
    def poll(self, due_us: int | None) -> Poll | None:
        """What has come in, or None at the end. `due_us` is when the worker next has work of its own."""


class Sink(Protocol):
    def send(self, messages: Sequence[Outgoing]) -> None:
        """Deliver the messages in order. Return only once all of them are safe."""


class DeadLetter(NamedTuple):
    letter_id: str  # also the id of its event.rejected notice
    warehouse: str
    time_us: int
    event_id: str | None
    reason: str
    delivery: Delivery


class Transaction(Protocol):
    """One step's reads and writes. All of them commit together, or none."""

    def take_offsets(
        self, deliveries: Sequence[Delivery], names: Collection[str], events: Sequence[Incoming]
    ) -> dict[Partition, int]:
        """Move the stored offsets past the deliveries, and return them as they were.

        The step will go on to open the named warehouses, and to prepare for some of these events.
        """

    def open(self, name: str) -> Warehouse:
        """Lock the warehouse and bring it up to date. Until the step ends, it can ask for what has ended."""

    def warehouses_in_use(self) -> list[str]:
        """The names of those that have accepted an event."""

    def prepare(self, events: Sequence[Incoming]) -> dict[tuple[str, str], str]:
        """Get ready for these events.

        Returns the data of the earlier events that have their identities, by warehouse and identity.
        """

    def journal(self, event: Incoming, time_us: int) -> None: ...

    def post(self, warehouse: str, channel: str, body: bytes) -> Outgoing: ...

    def store_dead_letter(self, letter: DeadLetter) -> int:
        """Keep a dead letter. Returns the time of its first storing, so that its notice repeats exactly."""


class Store(Protocol):
    def load(self) -> list[Warehouse]: ...

    def step(self) -> AbstractContextManager[Transaction]: ...

    def publish(self, sink: Sink, fresh: Sequence[Outgoing] | None = None) -> None:
        """Send a step's messages after any older ones that are unsent; or, with None, all that is unsent."""
