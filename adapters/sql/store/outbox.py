"""Publishing the outbox in order, and marking what is sent.

A publisher always starts at the first unsent message. So however publishers crash or overlap, each message's
first delivery comes after those of all before it. The lock on the cursor only spares needless repeats.
"""

from collections.abc import Sequence

import sqlalchemy as sa

from podwave.adapters.ports import Sink
from podwave.adapters.sql import schema
from podwave.adapters.sql.database import Database
from podwave.adapters.wire.encoding import Outgoing

_MESSAGES_PER_READ = 200
_cursors, _outbox, _warehouses = schema.outbox_cursors, schema.outbox, schema.warehouses
_LOCK_CURSOR = sa.select(_cursors.c.sent_serial).where(_cursors.c.warehouse == sa.bindparam("name")).with_for_update()
_BEHIND = (
    sa.select(_warehouses.c.warehouse, _warehouses.c.outbox_serial)
    .join(_cursors, _cursors.c.warehouse == _warehouses.c.warehouse)
    .where(_cursors.c.sent_serial < _warehouses.c.outbox_serial)
)


def publish(database: Database, sink: Sink, fresh: Sequence[Outgoing] | None) -> None:
    if fresh is None:
        with database.reading() as connection:
            older_up_to = dict(connection.execute(_BEHIND).all())
    else:
        older_up_to = {message.warehouse: message.serial - 1 for message in reversed(fresh)}
    while older_up_to:
        with database.writing(may_be_lost=True) as connection:  # the messages would only be sent again
            sent = {
                name: database.ask(connection, _LOCK_CURSOR, is_fixed=True, name=name)()[0][0]
                for name in sorted(older_up_to)
            }
            messages = [
                message
                for name, serial in sorted(sent.items())
                if serial < older_up_to[name]
                for message in _read(connection, name, serial, older_up_to[name])
            ]
            if not messages:
                messages = [message for message in fresh or () if message.serial > sent[message.warehouse]]
                older_up_to = {}
            sink.send(messages)
            ends = {message.warehouse: message.serial for message in messages}
            database.write(connection, _cursors, list(ends.items()))


def _read(connection: sa.Connection, warehouse: str, after: int, up_to: int) -> list[Outgoing]:
    query = (
        sa.select(_outbox.c.serial, _outbox.c.channel, _outbox.c.body)
        .where(_outbox.c.warehouse == warehouse, _outbox.c.serial > after, _outbox.c.serial <= up_to)
        .order_by(_outbox.c.serial)
        .limit(_MESSAGES_PER_READ)
    )
    return [Outgoing(warehouse, serial, channel, body.encode()) for serial, channel, body in connection.execute(query)]
