"""A live worker's checkpoints, which a thread takes through connections of its own."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import sqlalchemy as sa

from podwave.adapters.errors import PodwaveError, Unavailable
from podwave.adapters.sql.database import Database
from podwave.adapters.sql.store import checkpoints
from podwave.worker.logs import log

_LONGEST_PAUSE_S = 5


@contextmanager
def checkpointing(database: Database, every_s: float) -> Iterator[None]:
    def work() -> None:
        is_failing = False
        while not done.wait(min(_LONGEST_PAUSE_S, every_s / 4)):
            try:
                with suppress(sa.exc.IntegrityError):  # another worker has just taken the same one
                    database.require_schema()
                    for name in checkpoints.take_due(database, every_s):
                        log.info("checkpoint.taken", warehouse=name)
                is_failing = False
            except Unavailable as error:  # at a connection limit, the loop has its connection and notices nothing
                if not is_failing:
                    log.warning("checkpoint.failed", error=str(error))
                is_failing = True
            except PodwaveError as error:
                log.error("checkpoint.failed", error=str(error))
                done.wait(60)

    done, thread = threading.Event(), threading.Thread(target=work, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(1)
