"""Requests that wait for a warehouse to change. One look at the database serves them all."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from podwave.adapters.errors import PodwaveError
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.views import feed
from podwave.adapters.sql.views.feed import Progress
from podwave.worker.gateway.problems import Limit

MOST_WAITING = 500
_LOOK_EVERY_S = 0.05

Condition = Callable[[Progress], bool]


class Changes:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._waiting: dict[asyncio.Future[bool], tuple[str, Condition]] = {}
        self._watching: asyncio.Task[None] | None = None
        self.limit = Limit(MOST_WAITING, "waiting requests")
        self.is_closing = False

    async def until(self, request: Request, warehouse: str, is_met: Condition, ends_s: float) -> bool:
        """Returns whether to look again. That is not so once the time is up, or the client or the gateway goes."""
        loop = asyncio.get_running_loop()
        if ends_s <= loop.time() or self.is_closing:
            return False
        with self.limit.held():
            changed, gone = loop.create_future(), asyncio.create_task(_disconnection(request))
            self._waiting[changed] = warehouse, is_met
            if self._watching is None or self._watching.done():
                self._watching = asyncio.create_task(self._watch())
            try:
                await asyncio.wait([changed, gone], timeout=ends_s - loop.time(), return_when=asyncio.FIRST_COMPLETED)
            finally:
                del self._waiting[changed]
                gone.cancel()
            return changed.done() and changed.result()

    async def _watch(self) -> None:
        while self._waiting:
            await asyncio.sleep(_LOOK_EVERY_S)
            waiting, progress = list(self._waiting.items()), None
            with suppress(PodwaveError):  # each request then meets the outage itself
                progress = await run_in_threadpool(self._look)
            for changed, (name, is_met) in waiting:
                is_over = self.is_closing or progress is None or is_met(progress.get(name, Progress()))
                if is_over and not changed.done():
                    changed.set_result(not self.is_closing)

    def _look(self) -> dict[str, Progress]:
        with self._database.reading() as connection:
            return feed.progress(connection)


async def _disconnection(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
