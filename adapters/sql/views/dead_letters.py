"""Dead letters, for the operator."""

import base64
import json
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from podwave.adapters.errors import PodwaveError
from podwave.adapters.sql.schema import dead_letters
from podwave.adapters.wire.envelopes import Headers
from podwave.domain.contract.times import format_time


def listing(connection: sa.Connection, *, closed_too: bool) -> Iterator[dict[str, Any]]:
    columns = dead_letters.c["letter_id", "warehouse", "time_us", "position", "event_id", "reason", "settled_us"]
    query = sa.select(*columns).order_by(dead_letters.c.time_us, dead_letters.c.position)
    query = query if closed_too else query.where(dead_letters.c.settled_us.is_(None))
    for row in connection.execute(query.execution_options(yield_per=1_000)):
        yield {
            "letter": row.letter_id,
            "warehouse": row.warehouse,
            "time": format_time(row.time_us),
            "position": row.position,
            "event": row.event_id,
            "reason": row.reason,
            "settled": row.settled_us and format_time(row.settled_us),
        }


def find(connection: sa.Connection, letter_id: str) -> sa.Row[Any]:
    row = connection.execute(sa.select(dead_letters).where(dead_letters.c.letter_id == letter_id)).first()
    if row is None:
        raise PodwaveError(f"there is no dead letter {letter_id!r}: see `podwave dead-letters list`")
    return row


def pack_headers(headers: Headers) -> str:
    return json.dumps([(name, None if raw is None else base64.b64encode(raw).decode()) for name, raw in headers])


def unpack_headers(text: str) -> Headers:
    return [(name, None if encoded is None else base64.b64decode(encoded)) for name, encoded in json.loads(text)]


def take_off_the_list(connection: sa.Connection, letter_id: str, now_us: int) -> None:
    find(connection, letter_id)
    connection.execute(sa.update(dead_letters).where(dead_letters.c.letter_id == letter_id).values(settled_us=now_us))
