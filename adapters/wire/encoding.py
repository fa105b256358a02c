"""From a command or notice to the bytes that go out."""

import hashlib
import json
from collections.abc import Iterator
from typing import Any, NamedTuple

from podwave.domain.contract.messages import (
    Message,
    OrderClosed,
    OrderContinued,
    OrderWaiting,
    PicksAdd,
    PodMove,
    ToteSent,
)
from podwave.domain.contract.times import format_time

SOURCE = "podwave"
MAX_DATA_BYTES = 900_000  # a default broker takes 1,048,588 bytes, framing included

_JSON = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"))


class Outgoing(NamedTuple):
    warehouse: str
    serial: int  # its place in the warehouse's outbox
    channel: str
    body: bytes


def to_line(document: dict[str, Any]) -> bytes:
    return _JSON.encode(document).encode()


def as_it_came(value: Any) -> bytes:
    """JSON that was read, with every digit of its numbers."""
    try:
        return _JSON.encode(value).encode(errors="backslashreplace")  # which is also JSON's way for a lone surrogate
    except TypeError:
        if isinstance(value, dict):
            return b"{%s}" % b",".join(as_it_came(name) + b":" + as_it_came(each) for name, each in value.items())
        return b"[%s]" % b",".join(map(as_it_came, value)) if isinstance(value, list) else str(value).encode()


def envelope(message_id: str, source: str, kind: str, time_us: int, warehouse: str) -> dict[str, Any]:
    return {
        "specversion": "1.0",
        "id": message_id,
        "source": source,
        "type": kind,
        "time": format_time(time_us),
        "warehouse": warehouse,
    }


def message_id(warehouse: str, number: int) -> str:
    """Unique across warehouses too, for consumers that go by CloudEvents' source and id alone."""
    return f"{hashlib.blake2b(warehouse.encode(), digest_size=5).hexdigest()}-{number}"


def encode(warehouse: str, first_id: str, time_us: int, message: Message) -> Iterator[bytes]:
    """One body; or several, if the message is too large for a record."""
    for number, (kind, data) in enumerate(_parts(message)):
        part_id = f"{first_id}.{number}" if number else first_id
        head = to_line(envelope(part_id, SOURCE, kind, time_us, warehouse))
        yield b'%s,"data":%s}' % (head[:-1], data)


def _parts(message: Message) -> Iterator[tuple[str, bytes]]:
    data = message.model_dump_json(exclude_none=True).encode()
    if len(data) <= MAX_DATA_BYTES:
        yield message.type, data
        return
    lists = {name: value for name, value in message if isinstance(value, list) and name not in ("faces", "puts")}
    first: dict[str, Any] = {name: value[: (len(value) + 1) // 2] for name, value in lists.items()}
    rest: dict[str, Any] = {name: value[len(first[name]) :] for name, value in lists.items()}
    sequel: Message
    if isinstance(message, PodMove):
        sequel = PicksAdd(move=message.move, **rest)
    elif isinstance(message, OrderClosed | OrderWaiting):
        first["continued"] = True
        sequel = OrderContinued(order=message.order, continued=message.continued, **{"picked": []} | rest)
    else:
        sequel = message.model_copy(update=rest)
        if isinstance(message, OrderContinued | ToteSent):
            first["continued"] = True
    yield from _parts(message.model_copy(update=first))
    yield from _parts(sequel)
