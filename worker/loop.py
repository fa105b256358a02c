"""The one loop behind `run`, `replay` and `demo`: poll, apply in one transaction, publish."""

from collections.abc import Callable, Sequence
from datetime import UTC, tzinfo

from podwave.adapters.ports import Delivery, Poll, Sink, Source, Store
from podwave.adapters.wire import journal
from podwave.adapters.wire.decoding import Incoming, Unreadable
from podwave.domain import apply
from podwave.domain.contract.events import Event, Impossible, PlanningRequested, Ticked, WorkerPing
from podwave.domain.contract.rules import Rules
from podwave.worker.step import Outcome, Step


class Worker:
    """Goes by `wall_clock` (microseconds) if there is one, and otherwise by the times in the log."""

    def __init__(
        self,
        store: Store,
        sink: Sink,
        rules: Rules,
        *,
        zone: tzinfo = UTC,
        warehouses: Sequence[str] = (),
        wall_clock: Callable[[], int] | None = None,
        observe: Callable[[Outcome], None] = lambda outcome: None,
    ) -> None:
        self._store = store
        self._sink = sink
        self._rules = rules
        self._reader = journal.Reader(zone)
        self._wall_clock = wall_clock
        self._observe = observe
        self._served = warehouses
        stored = store.load()
        self._names = {warehouse.name for warehouse in stored}
        self._clock_us = max([0, *(warehouse.now_us for warehouse in stored)])
        self.due_us = {w.name: due_us for w in stored if (due_us := apply.next_due_us(w)) is not None}
        store.publish(sink)

    def run(self, source: Source, stopped: Callable[[], bool] = bool) -> None:
        while not stopped() and (poll := source.poll(min(self.due_us.values(), default=None))) is not None:
            self.step(poll)

    def step(self, poll: Poll) -> None:
        now_us = self._wall_clock() if self._wall_clock else self._clock_us
        due = {name for name, due_us in self.due_us.items() if due_us <= now_us}
        if self._wall_clock and not poll.deliveries and not due:
            return
        with self._store.step() as transaction:
            step = Step(transaction, self._rules)
            readings = [(delivery, self._read(delivery)) for delivery in transaction.claim(poll.deliveries)]
            names = {reading.warehouse for _, reading in readings if reading}
            self._names |= names
            step.lock(names | due)
            if self._wall_clock:  # read again: the locks may have taken a while
                self._clock_us = self._wall_clock()

            accepted = transaction.prepare([event for _, event in readings if isinstance(event, Incoming)])
            taken: dict[tuple[str, str], Event] = {}
            for delivery, reading in readings:
                if isinstance(reading, Unreadable):
                    step.reject(delivery, reading.warehouse, reading.id, str(reading), self._clock_us)
                elif reading is None:
                    continue
                elif (key := (reading.warehouse, reading.identity)) in accepted or key in taken:
                    self._note_repeat(step, delivery, reading, accepted.get(key) or taken[key].as_json())
                elif self._take(step, delivery, reading, poll):
                    taken[key] = reading.data
            self._finish(step, poll)
        step.outcome.now_us = self._clock_us
        try:
            self._store.publish(self._sink, step.outcome.outgoing)
        finally:
            self._observe(step.outcome)

    def _read(self, delivery: Delivery) -> Incoming | Unreadable | None:
        try:
            event = self._reader.read(delivery)
        except Unreadable as error:
            return error
        if event and self._served and event.warehouse not in self._served:
            reason = f"warehouse: {event.warehouse!r} is not among --warehouses {','.join(self._served)}"
            return Unreadable(reason, event._asdict())
        return event

    def _note_repeat(self, step: Step, delivery: Delivery, event: Incoming, first_data: str) -> None:
        if event.data.says_the_same_as(first_data):
            step.outcome.repeated += 1
        else:
            reason = f"id: {event.id!r} was already used for {event.data.type} with other data"
            step.reject(delivery, event.warehouse, event.id, reason, self._clock_us)

    def _take(self, step: Step, delivery: Delivery, event: Incoming, poll: Poll) -> bool:
        time_us = event.time_us
        if time_us is None:
            time_us = self._clock_us if delivery.timestamp_us is None else delivery.timestamp_us
        true_us = self._clock_us if self._wall_clock else poll.until_us  # a plain log has no other time than its own
        if true_us is not None and time_us > true_us:
            step.outcome.note_lead(event.source, time_us - true_us)
            time_us = true_us
        warehouse = step.transaction.open(event.warehouse)
        step.transaction.recall(event, time_us)
        try:
            apply.check(warehouse, event.data, time_us)
        except Impossible as error:
            step.reject(delivery, event.warehouse, event.id, str(error), self._clock_us)
            return False

        step.outcome.accepted += 1
        if event.clock_us is not None:
            self._clock_us = max(self._clock_us, event.clock_us)
            step.accept(event, time_us, event.clock_us)
            return True
        until_us = self._clock_us if self._wall_clock else max(self._clock_us, time_us)
        if apply.must_precede_clock(warehouse, event.data):
            step.accept(event, time_us, self._clock_us)
            if until_us > self._clock_us:
                self._run_clock(step, until_us)
            return True
        if until_us > self._clock_us or type(event.data) is WorkerPing:
            self._run_clock(step, until_us)
        step.accept(event, time_us, self._clock_us)
        return True

    def _finish(self, step: Step, poll: Poll) -> None:
        until_us = self._clock_us if self._wall_clock else poll.until_us
        if until_us is not None:
            self._run_clock(step, max(until_us, self._clock_us))
        if poll.ends_log and not self._reader.in_journal:
            self._run_clock(step, self._clock_us)
            for name in sorted(self._names):
                if apply.may_plan_more(step.transaction.open(name)):
                    step.prompt(name, PlanningRequested(), self._clock_us)
        self._note_due_times(step)

    def _run_clock(self, step: Step, until_us: int) -> None:
        """Do what falls due up to `until_us`. In a log, each thing happens at the very time that it is due."""
        while True:
            self._note_due_times(step)
            due = [(due_us, name) for name, due_us in self.due_us.items() if due_us <= until_us]
            if self._wall_clock:  # locks are taken in order, so one that fell due since waits for the next step
                due = [(due_us, name) for due_us, name in due if name in step.locked]
            if not due:
                break
            due_us, name = min(due)
            step.prompt(name, Ticked(), until_us if self._wall_clock else due_us)
        self._clock_us = until_us

    def _note_due_times(self, step: Step) -> None:
        while step.touched:
            name, warehouse = step.touched.popitem()
            step.outcome.stranded[name] = 0 if warehouse.walls.stations() else len(warehouse.backlog)
            if (due_us := apply.next_due_us(warehouse)) is None:
                self.due_us.pop(name, None)
            else:
                self.due_us[name] = due_us
