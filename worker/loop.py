"""The one loop behind `run`, `replay` and `demo`: poll, read, take one step in a transaction, publish."""

from collections.abc import Callable

from podwave.adapters.errors import Refused
from podwave.adapters.ports import Poll, Sink, Source, Store
from podwave.adapters.wire.decoding import Incoming
from podwave.adapters.wire.envelopes import Unreadable
from podwave.adapters.wire.reading import EventReader
from podwave.domain import apply
from podwave.domain.contract.rules import Rules
from podwave.worker.clocks import Clock
from podwave.worker.outcome import Outcome
from podwave.worker.searches import LOOK_EVERY_US, Searches
from podwave.worker.step import Step


class Worker:
    def __init__(
        self,
        store: Store,
        sink: Sink,
        rules: Rules,
        clock: Clock,
        reader: EventReader | None = None,
        observe: Callable[[Outcome], None] = lambda outcome: None,
        searches: Searches | None = None,
    ) -> None:
        self._store = store
        self._sink = sink
        self.rules = rules
        self._searches = searches
        self._clock = clock
        self._reader = reader or EventReader()
        self._observe = observe
        self._names: set[str] = set()
        self.due_us: dict[str, int] = {}  # when each warehouse next has work of its own
        for warehouse in store.load():
            clock.resume(warehouse.now_us)
            self._names.add(warehouse.name)
            if (due_us := apply.next_due_us(warehouse)) is not None:
                self.due_us[warehouse.name] = due_us
        store.publish(sink)

    def run(self, source: Source, stopped: Callable[[], bool] = bool) -> None:
        while not stopped() and (poll := source.poll(self._next_look_us())) is not None:
            self.step(poll)

    def _next_look_us(self) -> int | None:
        soon_us = [int(self._clock.horizon_us()) + LOOK_EVERY_US] if self._searches and self._searches.any() else []
        return min([*self.due_us.values(), *soon_us], default=None)

    def step(self, poll: Poll) -> None:
        """A record that the database refuses would block its partition for good, so it is found and rejected."""
        clock_us, deliveries = self._clock.now_us, poll.deliveries
        try:
            has_put_planning_off = self._step(poll)
        except Refused as error:
            self._clock.now_us = clock_us
            if len(deliveries) > 1:
                self.step(Poll(deliveries[: len(deliveries) // 2]))
                self.step(Poll(deliveries[len(deliveries) // 2 :], poll.ends_log))
            else:
                self._step(poll, refusal=str(error))
        else:
            if has_put_planning_off:  # before the next events, which could otherwise put it off for ever
                self._step(Poll())

    def _step(self, poll: Poll, refusal: str | None = None) -> bool:
        """Returns whether it has left the planning to another step."""
        horizon_us = self._clock.horizon_us()
        names = {name for name, due_us in self.due_us.items() if due_us <= horizon_us}
        if self._searches:
            names |= self._searches.ended()
        if not (poll.deliveries or names or poll.ends_log):
            return False
        readings = [(delivery, reading) for delivery in poll.deliveries for reading in self._reader.read(delivery)]
        if refusal:
            readings = [
                (delivery, Unreadable(refusal, reading._asdict()) if isinstance(reading, Incoming) else reading)
                for delivery, reading in readings
            ]
        names.update(reading.warehouse for _, reading in readings if reading)
        self._names |= names
        if poll.ends_log:
            names = self._names
        with self._store.step() as transaction:
            events = [reading for _, reading in readings if isinstance(reading, Incoming)]
            if taken := transaction.take_offsets(poll.deliveries, names, events):  # perhaps by another worker
                readings = [pair for pair in readings if not pair[0].is_before(taken)]
            step = Step(transaction, self.rules, self._clock, names, self._searches)
            step.take(readings)
            if poll.ends_log and not self._reader.in_journal:
                step.plan_a_last_time()
        self.due_us = {name: due_us for name, due_us in (self.due_us | step.due_us).items() if due_us is not None}
        try:
            self._store.publish(self._sink, step.outcome.outgoing)
        finally:
            step.start_searches()
            self._observe(step.outcome)
        return step.has_put_planning_off
