"""One step's work inside its transaction: events are judged and applied, and messages posted."""

import hashlib
import time
from dataclasses import dataclass, field

from podwave.adapters.ports import DeadLetter, Delivery, Transaction
from podwave.adapters.wire import encoding
from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.encoding import Outgoing
from podwave.domain import apply
from podwave.domain.contract.events import Configured, Event
from podwave.domain.contract.messages import EventRejected, Message
from podwave.domain.contract.rules import Rules
from podwave.domain.contract.times import to_us
from podwave.domain.state.records import NEVER_US
from podwave.domain.state.warehouse import RoundReport, Warehouse

_TOLERATED_LEAD_US = to_us(5 * 60)


@dataclass
class Outcome:
    """What a step did. Logged and counted only once it has committed."""

    now_us: int = 0
    accepted: int = 0
    repeated: int = 0
    rejected: int = 0
    outgoing: list[Outgoing] = field(default_factory=list)
    messages: list[tuple[str, Message]] = field(default_factory=list)
    rounds: list[tuple[str, RoundReport, float]] = field(default_factory=list)  # with the seconds taken
    leads_us: dict[str, list[int]] = field(default_factory=dict)  # by source: how far ahead its events were dated
    stranded: dict[str, int] = field(default_factory=dict)  # by warehouse: orders, if it has never had a station

    def note_lead(self, source: str, lead_us: int) -> None:
        if lead_us > _TOLERATED_LEAD_US:
            self.leads_us.setdefault(source, []).append(lead_us)


class Step:
    def __init__(self, transaction: Transaction, rules: Rules) -> None:
        self.transaction = transaction
        self.outcome = Outcome()
        self.touched: dict[str, Warehouse] = {}  # since their due times were last worked out
        self.locked: set[str] = set()
        self._rules = rules
        self._configured: set[str] = set()  # the warehouses that are known to follow these rules

    def lock(self, names: set[str]) -> None:
        self.locked = names
        self.touched = {name: self.transaction.open(name) for name in sorted(names)}

    def accept(self, event: Incoming, time_us: int, now_us: int) -> None:
        warehouse = self.transaction.open(event.warehouse)
        if event.clock_us is not None:  # a journal's entries bring their own rules
            self._configured.discard(warehouse.name)
        elif warehouse.name not in self._configured:
            self._configured.add(warehouse.name)
            if warehouse.now_us == NEVER_US or warehouse.rules != self._rules:
                self._apply(warehouse, _own(warehouse, Configured(rules=self._rules), now_us), now_us, now_us)
        self._apply(warehouse, event, time_us, now_us)

    def prompt(self, name: str, event: Event, now_us: int) -> None:
        """Apply an event of the worker's own making."""
        self.accept(_own(self.transaction.open(name), event, now_us), now_us, now_us)

    def _apply(self, warehouse: Warehouse, event: Incoming, time_us: int, now_us: int) -> None:
        started_s = time.perf_counter()
        apply.apply(warehouse, event.data, event.id, time_us, now_us)
        self.transaction.journal(event, time_us)
        self.touched[warehouse.name] = warehouse
        while warehouse.rounds:
            self.outcome.rounds.append((warehouse.name, warehouse.rounds.pop(), time.perf_counter() - started_s))
        for serial, said_us, message in warehouse.said:
            self._post(warehouse.name, encoding.message_id(warehouse.name, serial), said_us, message)
        warehouse.said.clear()

    def reject(self, delivery: Delivery, warehouse: str, event_id: str | None, reason: str, now_us: int) -> None:
        """The notice's id comes from the record, so that a rejection uses up none of the warehouse's ids."""
        facts = repr((delivery.position, reason, delivery.headers)).encode() + (delivery.value or b"")
        letter_id = "rejected-" + hashlib.blake2b(facts, digest_size=10).hexdigest()
        stored_us = self.transaction.store_dead_letter(
            DeadLetter(letter_id, warehouse, now_us, event_id, reason, delivery)
        )
        self._post(
            warehouse, letter_id, stored_us, EventRejected(id=event_id, reason=reason, position=delivery.position)
        )
        self.outcome.rejected += 1

    def _post(self, warehouse: str, message_id: str, time_us: int, message: Message) -> None:
        self.outcome.messages.append((warehouse, message))
        for body in encoding.encode(warehouse, message_id, time_us, message):
            self.outcome.outgoing.append(self.transaction.post(warehouse, message.channel, body))


def _own(warehouse: Warehouse, event: Event, now_us: int) -> Incoming:
    event_id = f"podwave-{warehouse.head.events + 1}"
    return Incoming.of(warehouse.name, encoding.SOURCE + "/worker", event_id, now_us, event)
