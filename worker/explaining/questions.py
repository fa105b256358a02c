"""Questions about a warehouse as it is now. A large one is slow to load, so the loop's own copy is asked."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, NamedTuple, Protocol, TypeVar, cast

import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.sql.store.transaction import Cached
from podwave.adapters.sql.views.mirror import Mirror
from podwave.domain.state.records import NEVER_US
from podwave.domain.state.warehouse import Warehouse

Answer = TypeVar("Answer")
Question = Callable[[Warehouse], Answer]  # it must change nothing, and wait for no server


class Ask(Protocol):
    """About one warehouse. An answer that is an iterator is read at once."""

    def __call__(self, question: Question[Answer]) -> Answer: ...


class _Asked(NamedTuple):
    warehouse: str
    version: int
    question: Question[Any]
    answer: Future[Any]


class Questions:
    """Any thread may ask. The loop answers between two steps, so that no other thread touches its warehouses."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._waiting: SimpleQueue[_Asked] = SimpleQueue()

    def ask(self, warehouse: str, version: int, question: Question[Answer]) -> Answer | None:
        """None if the loop does not come round in time, or another worker has written a newer version than it holds."""
        answer: Future[Answer | None] = Future()
        self._waiting.put(_Asked(warehouse, version, question, answer))
        try:
            return answer.result(self._patience_s)
        except TimeoutError:
            return None if answer.cancel() else answer.result()

    def answer_one(self, cache: Mapping[str, Cached]) -> bool:
        """Only one, so that events get their turn. Returns whether there was one."""
        if self._waiting.empty() or not (asked := self._waiting.get()).answer.set_running_or_notify_cancel():
            return False
        cached = cache.get(asked.warehouse)
        if cached is None or cached.version < asked.version:
            asked.answer.set_result(None)
            return True
        try:
            asked.answer.set_result(asked.question(cached.warehouse))
        except Exception as error:  # a fault in an explanation is the asker's, and must not stop the floor
            asked.answer.set_exception(error)
        return True


class Present:
    """The warehouses at one moment. Without `now_us`, that is the time of each one's last event."""

    def __init__(
        self,
        connection: sa.Connection,
        now_us: int = NEVER_US,
        loop: Questions | None = None,
        mirror: Mirror | None = None,
    ) -> None:
        self.connection, self.now_us = connection, now_us
        self._loop, self._mirror = loop, mirror or Mirror()
        table = schema.warehouses
        self.versions = dict(connection.execute(sa.select(table.c.warehouse, table.c.version)).all())

    def ask(self, name: str, question: Question[Answer]) -> Answer:
        """The warehouse is read from the tables only if no loop answers."""

        def at_this_moment(warehouse: Warehouse) -> Answer:
            with warehouse.seen_at(self.now_us):
                answer = question(warehouse)
                return cast(Answer, iter(list(answer))) if isinstance(answer, Iterator) else answer

        if self._loop and (answer := self._loop.ask(name, self.versions[name], at_this_moment)) is not None:
            self._mirror.forget(name)
            return answer
        return at_this_moment(self._mirror.of(self.connection, name))
