"""Where the database stands in Kafka: its offsets, its topics' ids, and how much it has published."""

from collections.abc import Mapping
from typing import NamedTuple

import sqlalchemy as sa

from podwave.adapters.errors import Unavailable
from podwave.adapters.ports import Partition
from podwave.adapters.sql import schema
from podwave.adapters.sql.database import Database


class Positions(NamedTuple):
    offsets: dict[Partition, int]
    topic_ids: dict[str, str]
    outbox_serials: dict[str, int]  # by warehouse


def read(database: Database) -> Positions:
    """A standby may lag, and would then look like a database that was restored from a backup."""
    with database.reading() as connection:
        if database.is_postgres and connection.scalar(sa.text("SELECT pg_is_in_recovery()")):
            connection.invalidate()  # the name may lead to the new primary next time
            raise Unavailable(f"the database {database.name} is a standby, and takes no writes")
        offsets = connection.execute(sa.select(schema.offsets))
        return Positions(
            {Partition(topic, number): offset for topic, number, offset in offsets},
            dict(connection.execute(sa.select(schema.topics)).all()),
            dict(connection.execute(sa.select(*schema.warehouses.c["warehouse", "outbox_serial"])).all()),
        )


def register(database: Database, offsets: Mapping[Partition, int], topic_ids: Mapping[str, str]) -> None:
    """Note partitions and topics that are new. What is stored already stays."""
    with database.writing() as connection:
        database.write(connection, schema.offsets, [(*key, n) for key, n in sorted(offsets.items())], replace=False)
        database.write(connection, schema.topics, sorted(topic_ids.items()), replace=False)


def note_topic_ids(database: Database, topic_ids: Mapping[str, str]) -> None:
    with database.writing() as connection:
        database.write(connection, schema.topics, sorted(topic_ids.items()))


def advance(database: Database, offsets: Mapping[Partition, int]) -> None:
    """Move past stretches of the log that hold no record."""
    table = schema.offsets
    with database.writing() as connection:
        for (topic, number), offset in sorted(offsets.items()):
            behind = (table.c.topic == topic) & (table.c.partition == number) & (table.c.next_offset < offset)
            connection.execute(sa.update(table).where(behind).values(next_offset=offset))


def reset(database: Database, offsets: Mapping[Partition, int], topic_ids: Mapping[str, str]) -> None:
    """Take these offsets, and start afresh with these topics."""
    with database.writing() as connection:
        connection.execute(sa.delete(schema.offsets).where(schema.offsets.c.topic.in_(list(topic_ids))))
        database.write(connection, schema.offsets, [(*key, offset) for key, offset in sorted(offsets.items())])
        database.write(connection, schema.topics, sorted(topic_ids.items()))


def mark_unsent(database: Database, since_us: int) -> None:
    """Have the messages made from `since_us` on sent again."""
    outbox, cursors = schema.outbox, schema.outbox_cursors
    firsts = sa.select(outbox.c.warehouse, sa.func.min(outbox.c.serial)).where(outbox.c.created_us >= since_us)
    with database.writing() as connection:
        for name, serial in sorted(connection.execute(firsts.group_by(outbox.c.warehouse))):
            ahead = (cursors.c.warehouse == name) & (cursors.c.sent_serial >= serial)
            connection.execute(sa.update(cursors).where(ahead).values(sent_serial=serial - 1))
