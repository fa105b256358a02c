"""Whether a database serves a live site. These questions change nothing, and can be put to any schema."""

import sqlalchemy as sa

from podwave.adapters.sql import schema

# A worker notes itself as it starts. Those of older releases noted only their topics, before they read any event.
_WORKER_TABLES = (schema.workers.name, schema.topics.name, schema.offsets.name)
_BRIDGE_TABLES = (schema.bridges.name,)


def by_a_worker(connection: sa.Connection) -> bool:
    return _any_has_rows(connection, _WORKER_TABLES)


def by_a_bridge(connection: sa.Connection) -> bool:
    return _any_has_rows(connection, _BRIDGE_TABLES)


def _any_has_rows(connection: sa.Connection, names: tuple[str, ...]) -> bool:
    inspector = sa.inspect(connection)
    return any(
        connection.scalar(sa.select(sa.literal(1)).select_from(sa.table(name)).limit(1))
        for name in names
        if inspector.has_table(name)
    )
