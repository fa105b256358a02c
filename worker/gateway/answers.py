"""The gateway's answers, from the tables. What it keeps in memory only spares reading them again."""

import asyncio
import hashlib
import math
import time
from typing import Any, NamedTuple

from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from podwave.adapters.sql.database import Database
from podwave.adapters.sql.store import history
from podwave.adapters.sql.views import feed, terminals
from podwave.adapters.sql.views.mirror import Mirror
from podwave.adapters.sql.views.terminals import Terminals
from podwave.domain.contract.messages import SkuQuantity
from podwave.domain.contract.times import SECOND_US, format_time
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.state.records import OrderStatus
from podwave.worker.clocks import wall_clock_us
from podwave.worker.explaining import orders
from podwave.worker.gateway.problems import Problem


class Messages(BaseModel):
    messages: list[dict[str, Any]] = Field(description="Commands and notices, in causal order.")
    next: int = Field(description="Give this as `after` in the next request.")


class OrderState(BaseModel):
    order: str
    status: str = Field(description="pending, released, picked, short, cancelled or handed_over.")
    due: str | None
    expected: str | None = Field(description="When it should be picked. Null if it is closed, or nobody can tell.")
    waits_for: str | None = Field(description="What holds it, in words. Null if it is closed.")
    picked: list[SkuQuantity]


class StationAnswer(NamedTuple):
    version: int  # of its warehouse
    digest: str
    body: bytes

    def is_outdated_by(self, progress: feed.Progress) -> bool:
        return progress.version != self.version


class _Reading(NamedTuple):
    began_s: float
    terminals: Terminals
    answers: dict[str, StationAnswer]


class Answers:
    def __init__(self, database: Database) -> None:
        self._database, self._mirror = database, Mirror()
        self._readings: dict[str, _Reading] = {}  # by warehouse
        self._reading_stations = asyncio.Lock()
        self._reading_orders = asyncio.Lock()  # so that a slow first load holds up one thread, not all

    def messages(self, warehouse: str, after: int, limit: int) -> list[str]:
        try:
            with self._database.reading() as connection:
                return feed.messages_after(connection, warehouse, after, limit)
        except feed.Pruned as gap:
            gone = f"the messages {after + 1} to {gap.last_serial} have been pruned, or were lost in a restore"
            advice = f"read the stations and orders anew, and go on with after={gap.last_serial}"
            raise Problem(410, f"{gone}: {advice}", next=gap.last_serial) from None

    async def station(self, warehouse: str, name: str) -> StationAnswer:
        """Requests that come during one reading share the next, so none gets an answer that is older than itself."""
        asked_s = time.monotonic()
        async with self._reading_stations:
            reading = self._readings.get(warehouse, _Reading(-math.inf, Terminals(), {}))
            if reading.began_s < asked_s:
                reading = await run_in_threadpool(self._read_stations, warehouse, reading)
                if reading.answers:
                    self._readings[warehouse] = reading
        if name not in reading.answers:
            raise Problem(404, f"warehouse {warehouse!r} has no station {name!r}: send station.opened")
        return reading.answers[name]

    def _read_stations(self, warehouse: str, earlier: _Reading) -> _Reading:
        began_s = time.monotonic()
        with self._database.reading() as connection:
            found = terminals.read(connection, warehouse, earlier.terminals)
        if found is earlier.terminals:
            return earlier._replace(began_s=began_s)
        answers = {}
        for state in found.stations:
            state.digest = hashlib.blake2b(state.model_dump_json().encode(), digest_size=8).hexdigest()
            body = state.model_dump_json(exclude_none=True).encode()
            answers[state.station] = StationAnswer(found.version, state.digest, body)
        return _Reading(began_s, found, answers)

    async def order(self, warehouse: str, order_id: str) -> OrderState:
        async with self._reading_orders:
            return await run_in_threadpool(self._read_order, warehouse, order_id)

    def _read_order(self, name: str, order_id: str) -> OrderState:
        with self._mirror.alone(), self._database.reading() as connection:
            alone = history.alone(connection, name)
            if not (order := alone.orders.get(order_id)):
                causes = "it has not come or been read yet, was rejected, or has been pruned"
                raise Problem(404, f"warehouse {name!r} has no order {order_id!r}: {causes}")
            lines, expected_us, holds = alone.orders.lines_by_sku(order_id).values(), math.inf, None
            if order.closed_us is None:
                warehouse = self._mirror.of(connection, name)
                with warehouse.seen_at(wall_clock_us()):
                    expected_us = Forecast(warehouse).of(order).expected_us
                    holds = orders.holds_in_words(warehouse, order)
        return OrderState(
            order=order_id,
            status=OrderStatus.CANCELLED if order.status == OrderStatus.CANCELLED_AHEAD else order.status,
            due=format_time(order.due_us) if order.due_us else None,
            expected=format_time(math.ceil(expected_us / SECOND_US) * SECOND_US) if expected_us < math.inf else None,
            waits_for=holds,
            picked=[SkuQuantity(sku=line.sku, quantity=line.picked) for line in lines if line.picked],
        )
