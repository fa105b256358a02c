"""Whether a database serves a live site. These questions change nothing, and can be put to any schema."""

import time

import sqlalchemy as sa

from podwave.adapters.sql import schema

# A worker notes itself as it starts. Those of older releases noted only their topics, before they read any event.
_WORKER_TABLES = (schema.workers.name, schema.topics.name, schema.offsets.name)
_BRIDGE_TABLES = (schema.bridges.name,)
_WATCH_S = 3  # a worker reads `topics` every second, also when it is idle
_OTHER_SESSIONS = sa.text(
    "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
)
_WAITING_FOR_TOPICS = sa.text(
    "SELECT count(*) FROM pg_locks WHERE relation = CAST('topics' AS regclass) AND NOT granted"
    " AND pg_backend_pid() = ANY (pg_blocking_pids(pid))"
)


def by_a_worker(connection: sa.Connection) -> bool:
    return _any_has_rows(connection, _WORKER_TABLES)


def by_a_bridge(connection: sa.Connection) -> bool:
    return _any_has_rows(connection, _BRIDGE_TABLES)


def a_worker_polls(connection: sa.Connection) -> bool:
    """On Postgres, in a writing transaction. Workers of every release queue for this lock, and any user sees that."""
    if not connection.scalar(_OTHER_SESSIONS):
        return False
    connection.exec_driver_sql("LOCK TABLE topics IN ACCESS EXCLUSIVE MODE")
    ends_s = time.monotonic() + _WATCH_S
    while time.monotonic() < ends_s:
        if connection.scalar(_WAITING_FOR_TOPICS):
            return True
        time.sleep(0.05)
    return False


def _any_has_rows(connection: sa.Connection, names: tuple[str, ...]) -> bool:
    inspector = sa.inspect(connection)
    return any(
        connection.scalar(sa.select(sa.literal(1)).select_from(sa.table(name)).limit(1))
        for name in names
        if inspector.has_table(name)
    )
