"""Questions about a warehouse as it is now. A large one is slow to load, so the loop's own copy is asked."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from queue import SimpleQueue
from typing import NamedTuple

from podwave.adapters.sql.store.transaction import Cached
from podwave.domain.state.warehouse import Warehouse

Question = Callable[[Warehouse], Iterable[str]]  # it must change nothing, and wait for no server
Ask = Callable[[Question], list[str]]


class _Asked(NamedTuple):
    warehouse: str
    version: int
    question: Question
    answer: Future[list[str] | None]


class Questions:
    """Any thread may ask. The loop answers between two steps, so that no other thread touches its warehouses."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._waiting: SimpleQueue[_Asked] = SimpleQueue()

    def ask(self, warehouse: str, version: int, question: Question) -> list[str] | None:
        """None if the loop does not come round in time, or another worker has written a newer version than it holds."""
        answer: Future[list[str] | None] = Future()
        self._waiting.put(_Asked(warehouse, version, question, answer))
        try:
            return answer.result(self._patience_s)
        except TimeoutError:
            return None if answer.cancel() else answer.result()

    def answer_one(self, cache: Mapping[str, Cached]) -> None:
        """Only one, so that events get their turn."""
        if self._waiting.empty() or not (asked := self._waiting.get()).answer.set_running_or_notify_cancel():
            return
        cached = cache.get(asked.warehouse)
        if cached is None or cached.version < asked.version:
            asked.answer.set_result(None)
            return
        try:
            asked.answer.set_result(list(asked.question(cached.warehouse)))
        except Exception as error:  # a fault in an explanation is the asker's, and must not stop the floor
            asked.answer.set_exception(error)
