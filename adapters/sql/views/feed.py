"""A warehouse's messages by their serials. These commit in order and without gaps, so a gap is something lost."""

from typing import NamedTuple

import sqlalchemy as sa

from podwave.adapters.sql import schema

_MOST_CHARS = 4_000_000  # in one page, unless its first message has more
_outbox, _warehouses = schema.outbox, schema.warehouses


class Progress(NamedTuple):
    """How far a warehouse is."""

    version: int = 0
    outbox_serial: int = 0


class Pruned(Exception):
    def __init__(self, last_serial: int) -> None:
        self.last_serial = last_serial  # of those that are gone


def progress(connection: sa.Connection) -> dict[str, Progress]:
    rows = connection.execute(sa.select(*_warehouses.c["warehouse", "version", "outbox_serial"]))
    return {name: Progress(version, serial) for name, version, serial in rows}


def messages_after(connection: sa.Connection, name: str, serial: int, most: int) -> list[str]:
    """Their serials follow on from `serial`. They end before a gap, so that the next call tells of that."""
    last = connection.scalar(sa.select(_warehouses.c.outbox_serial).where(_warehouses.c.warehouse == name)) or 0
    if serial >= last:
        return []
    later = _outbox.c.warehouse == name, _outbox.c.serial > serial
    sizes = sa.select(_outbox.c.serial, sa.func.length(_outbox.c.body)).order_by(_outbox.c.serial)
    end, chars = serial, 0
    for own, size in connection.execute(sizes.where(*later, _outbox.c.serial <= serial + most)).all():
        if own != end + 1 or (chars and chars + size > _MOST_CHARS):
            break
        end, chars = own, chars + size
    if end == serial:
        first = connection.scalar(sa.select(sa.func.min(_outbox.c.serial)).where(*later))
        raise Pruned(first - 1 if first else last)
    bodies = sa.select(_outbox.c.body).where(*later, _outbox.c.serial <= end).order_by(_outbox.c.serial)
    return list(connection.scalars(bodies))
