"""Telling a busy writer from a frozen one. Postgres ends a transaction that stays silent for the lease."""

import contextlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

import sqlalchemy as sa

from podwave.adapters.errors import PodwaveError

_WRITER = "podwave-writer"
_BEGIN = (
    "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = {lease_ms};"
    " SET LOCAL lock_timeout = {patience_ms};"
    f" SET LOCAL application_name = '{_WRITER}'"
)
_NO_WAIT_FOR_THE_DISK = "; SET LOCAL synchronous_commit = off"
_RENEW = "SELECT 1"
_ALREADY_ABORTED = "25P02"
_END_FROZEN = sa.text(
    "SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity JOIN pg_roles ON pg_roles.oid = usesysid"
    " WHERE datname = current_database() AND application_name = :name"
    " AND (pg_has_role(usesysid, 'USAGE') OR pg_has_role('pg_signal_backend', 'USAGE') AND NOT rolsuper)"
    " AND wait_event_type = 'Client' AND state_change < clock_timestamp() - make_interval(secs => :lease)"
)
_OUT_OF_REACH = sa.text(
    "SELECT rolname FROM pg_roles WHERE rolcanlogin AND NOT rolsuper"
    " AND has_table_privilege(oid, 'warehouses', 'UPDATE') AND NOT pg_has_role(session_user, oid, 'USAGE')"
    " AND NOT (pg_has_role(session_user, 'pg_signal_backend', 'USAGE')"
    " AND pg_has_role(session_user, 'pg_read_all_stats', 'USAGE')) ORDER BY rolname"
)

Reading = Callable[[], contextlib.AbstractContextManager[sa.Connection]]


def logins_out_of_reach(connection: sa.Connection) -> list[str]:
    """Those that could run a worker, and whose sessions this login may not see or end."""
    return list(connection.scalars(_OUT_OF_REACH))


class Lease:
    """Two threads keep it: one speaks for this process, and one ends frozen peers that it may be waiting for."""

    def __init__(self, seconds: float, reading: Reading, driver_error: type[Exception]) -> None:
        self._seconds, self._reading, self._driver_error = seconds, reading, driver_error
        self._turn = threading.RLock()
        self._driver: Any = None  # the driver's connection, while a write transaction is open
        self._driver_lock = threading.Lock()
        self._renewal_error: Exception | None = None
        self._ended: list[int] = []
        self._closed = threading.Event()
        for chore in (self._renew, self._watch_peers):
            threading.Thread(target=self._repeat, args=[chore], daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    @contextlib.contextmanager
    def held(self, connection: sa.Connection, may_be_lost: bool) -> Iterator[None]:
        """Threads take turns, since only one connection is renewed. Another would fall silent and be ended."""
        begin = _BEGIN.format(lease_ms=round(1_000 * self._seconds), patience_ms=round(3_000 * self._seconds))
        with self._turn:
            connection.exec_driver_sql(begin + _NO_WAIT_FOR_THE_DISK if may_be_lost else begin)
            with self._renewing(connection):
                yield

    @contextlib.contextmanager
    def _renewing(self, connection: sa.Connection) -> Iterator[None]:
        self._renewal_error, self._driver = None, connection.connection.driver_connection
        try:
            try:
                yield
            finally:
                with self._driver_lock:
                    self._driver = None
            if self._renewal_error:  # Postgres would take a COMMIT now for a ROLLBACK, and report no error
                raise self._renewal_error
        except (sa.exc.DBAPIError, self._driver_error) as error:
            # Either may have been the first to hear of the failure. The other then hears only its echo.
            is_echo = getattr(self._renewal_error, "sqlstate", None) == _ALREADY_ABORTED
            cause = error if is_echo else self._renewal_error or error
            if isinstance(cause, sa.exc.DBAPIError):
                raise
            raise sa.exc.DBAPIError.instance(None, None, cause, self._driver_error) from error

    @contextlib.contextmanager
    def pipeline(self, connection: sa.Connection) -> Iterator[None]:
        """The lease may be renewed inside the driver's pipeline, but not while that opens or closes."""
        driver: Any = connection.connection.driver_connection
        with self._driver_lock, driver.pipeline():
            self._driver_lock.release()
            try:
                yield
            finally:
                self._driver_lock.acquire()

    def end_frozen_writers(self) -> int:
        """Returns how many were ended since the last call."""
        self._end_frozen()
        return sum(self._ended.pop() for _ in range(len(self._ended)))

    def _end_frozen(self) -> None:
        """Postgres' own timeout misses a client that froze in the middle of a statement or a pipeline."""
        with self._reading() as connection:
            connection.exec_driver_sql("SET LOCAL ROLE NONE")  # the right to end a session goes by the login
            if ended := connection.scalar(_END_FROZEN, {"name": _WRITER, "lease": 2 * self._seconds}):
                self._ended.append(ended)

    def _repeat(self, chore: Callable[[], None]) -> None:
        while not self._closed.wait(self._seconds / 4):
            chore()

    def _renew(self) -> None:
        """A long planning round is not silence. A frozen process stops this thread too."""
        with self._driver_lock:
            try:
                if self._driver is not None:
                    self._driver.execute(_RENEW)
            except self._driver_error as error:
                self._renewal_error = self._renewal_error or error

    def _watch_peers(self) -> None:
        if self._driver is not None:
            with contextlib.suppress(PodwaveError):  # the transaction reports an outage itself
                self._end_frozen()
