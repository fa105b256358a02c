"""One step's work inside its transaction: each event is judged and applied, and its messages go to the outbox."""

import hashlib
import math
import time
from collections.abc import Collection, Sequence

from podwave.adapters.ports import DeadLetter, Delivery, Transaction
from podwave.adapters.wire import encoding
from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.envelopes import Unreadable
from podwave.adapters.wire.reading import Reading
from podwave.domain import apply
from podwave.domain.contract.events import (
    BinOpened,
    Event,
    Impossible,
    PlaceOpened,
    PlanningRequested,
    SkuDescribed,
    StockAdjusted,
    StockCounted,
    Unknown,
    WorkerPing,
)
from podwave.domain.contract.messages import EventRejected, Message
from podwave.domain.contract.own_events import Configured, Doubted, Searched, Ticked
from podwave.domain.contract.rules import Rules
from podwave.domain.doubts import Inquiry
from podwave.domain.planning.schedule import running_search
from podwave.domain.state.records import NEVER_US
from podwave.domain.state.warehouse import Warehouse
from podwave.worker import outcome
from podwave.worker.clocks import Clock
from podwave.worker.outcome import Outcome
from podwave.worker.searches import Searches

# The planner's own ticks tell nothing, and a site's stock and bins would drown all else.
_UNLOGGED = {Ticked, Searched, Doubted, WorkerPing, StockCounted, StockAdjusted, BinOpened, PlaceOpened, SkuDescribed}


class Step:
    """Locks the named warehouses, always in one order, and touches no others."""

    def __init__(
        self,
        transaction: Transaction,
        rules: Rules,
        clock: Clock,
        names: Collection[str],
        searches: Searches | None = None,
    ) -> None:
        self._searches = searches
        self._ticked_s: dict[str, float] = {}  # by warehouse: when its last tick began
        self._transaction = transaction
        self._rules = rules
        self._clock = clock
        self._warehouses = {name: transaction.open(name) for name in sorted(names)}
        self._inquiries = {name: Inquiry(warehouse) for name, warehouse in self._warehouses.items()}
        self._true_us = clock.begin_step()  # after the locks, which may have taken a while
        self._changed = set(names)  # since their due times were last worked out
        self.due_us: dict[str, int | None] = {}
        self.outcome = Outcome()
        self.has_put_planning_off = False

    def take(self, readings: Sequence[tuple[Delivery, Reading]]) -> None:
        stored = self._transaction.prepare([event for _, event in readings if isinstance(event, Incoming)])
        taken: dict[tuple[str, str], Event] = {}
        for delivery, reading in readings:
            if isinstance(reading, Unreadable):
                self._reject(delivery, reading, str(reading))
            elif reading is None:
                continue
            elif (key := (reading.warehouse, reading.identity)) in stored or key in taken:
                self._note_repeat(delivery, reading, stored.get(key) or taken[key].as_json())
            elif self._judge(delivery, reading):
                taken[key] = reading.data
        # A picker may be waiting for these messages, so a live worker sends them before it plans.
        self.has_put_planning_off = self._searches is not None and bool(self.outcome.outgoing)
        if not self.has_put_planning_off:
            self._do_own_work()
        self._sum_up()

    def _do_own_work(self) -> None:
        """Events wait meanwhile, so a step that uses a search's proposal does not also set the next search up."""
        searches, ready = self._searches, []
        if searches:
            ready = [each for each in self._warehouses.values() if running_search(each) and searches.is_ready(each)]
        for warehouse in ready:
            self.prompt(warehouse.name, Searched(), self._clock.now_us)
        if self._true_us is not None and not ready:
            self._run_clock(self._true_us, self._clock.work_budget_s, in_background=searches is not None)

    def start_searches(self) -> None:
        """Once the step has committed."""
        if self._searches:
            for warehouse in self._warehouses.values():
                self._searches.start(warehouse, running_search(warehouse), self._ticked_s.get(warehouse.name))

    def plan_a_last_time(self) -> None:
        self._run_clock(self._clock.now_us)
        for name, warehouse in self._warehouses.items():
            if apply.may_plan_more(warehouse):
                self.prompt(name, PlanningRequested(), self._clock.now_us)
                self._finish_round(warehouse)
        self._sum_up()

    def prompt(self, name: str, event: Event, now_us: int) -> None:
        """Apply an event of the worker's own making."""
        warehouse = self._warehouses[name]
        self._accept(warehouse, _own(warehouse, event, now_us), now_us, now_us)

    def _note_repeat(self, delivery: Delivery, event: Incoming, first_data: str) -> None:
        if event.data.says_the_same_as(first_data):
            self.outcome.repeated += 1
        else:
            self._reject(delivery, event, f"id: {event.id!r} was already used for {event.data.type} with other data")

    def _judge(self, delivery: Delivery, event: Incoming) -> bool:
        """Returns whether the event was accepted. A rejected one does not move the clock."""
        warehouse, clock, time_us = self._warehouses[event.warehouse], self._clock, self._time_of(delivery, event)
        try:
            self._check(warehouse, event, time_us)
        except Impossible as error:
            self._reject(delivery, event, str(error))
            return False

        self.outcome.accepted += 1
        if event.clock_us is not None:  # a journal's entries bring their own clock, ticks and rules
            clock.resume(event.clock_us)
            self._apply(warehouse, event, time_us, event.clock_us)
        elif apply.must_precede_clock(warehouse, event.data, time_us):
            self._accept_with_doubts(warehouse, event, time_us)
            if time_us > clock.now_us:
                self._run_clock(time_us)
        else:
            if type(event.data) is WorkerPing and warehouse.schedule.search:
                self._end_search(warehouse)
            if time_us > clock.now_us or type(event.data) is WorkerPing:
                self._run_clock(time_us)
            self._accept_with_doubts(warehouse, event, time_us)
            if self._clock.work_budget_s == math.inf:
                self._finish_round(warehouse)
        return True

    def _check(self, warehouse: Warehouse, event: Incoming, time_us: int) -> None:
        """In a log, an answer can be the first event after its command fell due. The clock goes on just that far."""
        while True:
            try:
                return apply.check(warehouse, event.data, time_us)
            except Unknown:
                due_us = apply.next_due_us(warehouse)
                if event.clock_us is not None or self._true_us is not None or due_us is None or due_us > time_us:
                    raise
                if not apply.may_command_more(warehouse):
                    raise
                self._run_clock(due_us)

    def _accept_with_doubts(self, warehouse: Warehouse, event: Incoming, time_us: int) -> None:
        inquiry = self._inquiries[warehouse.name]
        inquiry.look_at(event.data)
        for path, advice in event.slips:
            inquiry.note_field(event.data.type, path, advice)
        if not warehouse.head.events:
            inquiry.compare_with_all("warehouse", warehouse.name, self._transaction.warehouses_in_use())
        self._accept(warehouse, event, time_us, self._clock.now_us)
        if inquiry.found:
            for doubted in inquiry.take_untold(event.id):
                self.prompt(warehouse.name, doubted, self._clock.now_us)

    def _finish_round(self, warehouse: Warehouse) -> None:
        while apply.is_in_a_round(warehouse):
            self.prompt(warehouse.name, Ticked(), self._clock.now_us)

    def _end_search(self, warehouse: Warehouse) -> None:
        """Wait for it, or give it up if another process has it."""
        self.prompt(warehouse.name, Searched(is_lost=None if running_search(warehouse) else True), self._clock.now_us)

    def _time_of(self, delivery: Delivery, event: Incoming) -> int:
        time_us = event.time_near(delivery.timestamp_us or self._clock.now_us)
        if time_us is None:
            time_us = delivery.timestamp_us
        if time_us is None:
            return self._clock.now_us
        if self._true_us is not None and time_us > self._true_us:
            self.outcome.note_lead(event.source, time_us - self._true_us)
            return self._true_us
        return time_us

    def _run_clock(self, until_us: int, budget_s: float = math.inf, *, in_background: bool = False) -> None:
        """Do what falls due up to `until_us`, in order. What is left after `budget_s` waits for the next step."""
        until_us, ends_s = max(until_us, self._clock.now_us), time.perf_counter() + budget_s
        while time.perf_counter() < ends_s:
            self._note_due_times()
            due = [(due_us, name) for name, due_us in self.due_us.items() if due_us is not None and due_us <= until_us]
            if not due:
                break
            due_us, name = min(due)
            warehouse, self._clock.now_us = self._warehouses[name], max(due_us, self._clock.now_us)
            if (warehouse.schedule.search_ends_us or math.inf) > self._clock.now_us:
                self.prompt(name, Ticked(beside=in_background or None), self._clock.now_us)
            else:
                # Two workers must not go on giving up each other's searches.
                in_background = in_background and running_search(warehouse) is not None
                self._end_search(warehouse)
        self._clock.now_us = until_us

    def _note_due_times(self) -> None:
        while self._changed:
            name = self._changed.pop()
            self.due_us[name] = apply.next_due_us(self._warehouses[name])

    def _sum_up(self) -> None:
        self._note_due_times()
        self.outcome.now_us = self._clock.now_us
        for name, warehouse in self._warehouses.items():
            warehouse.backlog.catch_up()  # or a whole night's orders would fall to the step in which a station opens
            self.outcome.warehouses.append(warehouse)
            if warehouse.backlog and not warehouse.walls.stations():
                self.outcome.stranded[name] = len(warehouse.backlog)

    def _accept(self, warehouse: Warehouse, event: Incoming, time_us: int, now_us: int) -> None:
        """A change of the rules goes into the journal first."""
        if warehouse.rules is not self._rules:  # nearly always the same object, which spares comparing them
            if warehouse.now_us == NEVER_US or warehouse.rules != self._rules:
                self._apply(warehouse, _own(warehouse, Configured(rules=self._rules), now_us), now_us, now_us)
            warehouse.rules = self._rules
        self._apply(warehouse, event, time_us, now_us)

    def _apply(self, warehouse: Warehouse, event: Incoming, time_us: int, now_us: int) -> None:
        started_s = time.perf_counter()
        if self._searches and type(event.data) is Searched:
            started_s = self._searches.set_up_s(warehouse.name) or started_s
        elif type(event.data) is Ticked:
            self._ticked_s[warehouse.name] = started_s
        apply.apply(warehouse, event.data, event.id, time_us, now_us)
        self._transaction.journal(event, time_us)
        self._changed.add(warehouse.name)
        if type(event.data) not in _UNLOGGED:
            self.outcome.story.append((warehouse.name, event.data, outcome.subjects_of(warehouse, vars(event.data))))
        self.outcome.story += (
            (warehouse.name, said, outcome.subjects_of(warehouse, vars(said))) for _, _, said in warehouse.said
        )
        while warehouse.rounds:
            self.outcome.rounds.append((warehouse.name, warehouse.rounds.pop(), time.perf_counter() - started_s))
        for serial, said_us, message in warehouse.said:
            self._post(warehouse.name, encoding.message_id(warehouse.name, serial), said_us, message, event)
        warehouse.said.clear()

    def _reject(self, delivery: Delivery, event: Incoming | Unreadable, reason: str) -> None:
        """The notice's id comes from the record, so that a rejection uses up none of the warehouse's ids."""
        facts = repr((delivery.position, reason, delivery.headers)).encode() + (delivery.value or b"")
        letter_id = "rejected-" + hashlib.blake2b(facts, digest_size=10).hexdigest()
        letter = DeadLetter(letter_id, event.warehouse, self._clock.now_us, event.id, reason, delivery)
        notice = EventRejected(id=event.id, reason=reason, position=delivery.position)
        self._post(event.warehouse, letter_id, self._transaction.store_dead_letter(letter), notice)
        self.outcome.story.append((event.warehouse, notice, {}))
        self.outcome.rejected += 1

    def _post(
        self, warehouse: str, message_id: str, time_us: int, message: Message, cause: Incoming | None = None
    ) -> None:
        self.outcome.messages.append((warehouse, message))
        for body in encoding.encode(warehouse, message_id, time_us, message):
            self.outcome.outgoing.append(self._transaction.post(warehouse, message.channel, body))
            self.outcome.causes.append(cause)


def _own(warehouse: Warehouse, event: Event, now_us: int) -> Incoming:
    return Incoming.own(warehouse.name, warehouse.head.events + 1, now_us, event)
