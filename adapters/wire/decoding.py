"""From the bytes of a record or a log line to an event."""

import base64
import hashlib
import json
from collections.abc import Mapping, Sequence
from datetime import UTC, tzinfo
from decimal import Decimal
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from podwave.domain.contract.events import EVENTS, Event
from podwave.domain.contract.values import Id, Instant, read_id

MAX_MESSAGE_BYTES = 1 << 20
MAX_JOURNAL_LINE_BYTES = 4 << 20  # an event can grow when it is written out in its plain form
MAX_NESTING = 32
DEFAULT_WAREHOUSE = "default"

Headers = Sequence[tuple[str, bytes | None]]

_JSON = json.JSONDecoder(parse_float=Decimal)  # 2.0000000000000001 is not a whole number
_REGISTRY_PREFIX_BYTES = 5


class Envelope(BaseModel):
    """The CloudEvents attributes that podwave reads."""

    id: Id
    type: Id
    source: Id = ""
    warehouse: Id = DEFAULT_WAREHOUSE
    time: Instant | None = None


class Incoming(NamedTuple):
    warehouse: str
    source: str
    id: str
    time_us: int | None
    data: Event
    identity: str  # the same for a repeat
    clock_us: int | None = None  # only in an exported journal: the worker's clock at the time

    @classmethod
    def of(cls, warehouse: str, source: str, event_id: str, time_us: int | None, data: Event) -> "Incoming":
        identity = hashlib.blake2b(f"{source}\0{data.type}\0{event_id}".encode(), digest_size=16).hexdigest()
        return cls(warehouse, source, event_id, time_us, data, identity)


class Unreadable(Exception):
    def __init__(self, reason: str, fields: Mapping[str, Any] | None = None) -> None:
        super().__init__(reason)
        self.id = _id_or_none((fields or {}).get("id"))
        self.warehouse = _id_or_none((fields or {}).get("warehouse")) or DEFAULT_WAREHOUSE


def decode(value: bytes | None, headers: Headers = (), zone: tzinfo = UTC) -> Incoming:
    return validate(read_fields(value, headers), zone)


def read_fields(value: bytes | None, headers: Headers = (), most_bytes: int = MAX_MESSAGE_BYTES) -> dict[str, Any]:
    """The envelope as a dictionary, from CloudEvents' structured mode or its binary mode."""
    attributes = _attributes(headers) if headers else {}
    binary_mode = "type" in attributes
    if not value and binary_mode:
        return attributes
    if value is None:
        raise Unreadable("the record is a tombstone: it has no value", attributes)
    try:
        document = _parse(value, most_bytes)
    except ValueError as error:
        raise Unreadable(str(error), attributes) from None
    if binary_mode and not (isinstance(document, dict) and {"type", "data"} <= document.keys()):
        document = attributes | {"data": document}
    if not isinstance(document, dict):
        raise Unreadable("the message must be a JSON object")
    if value.count(b"{") + value.count(b"[") >= MAX_NESTING and _nesting(document) > MAX_NESTING:
        raise Unreadable(f"the message is nested more than {MAX_NESTING} deep", document)
    return document


def validate(fields: dict[str, Any], zone: tzinfo, types: Mapping[str, type[Event]] = EVENTS) -> Incoming:
    place: tuple[str, ...] = ()
    try:
        envelope = Envelope.model_validate(_given(fields, Envelope), context=zone)
        model = types.get(envelope.type)
        if model is None:
            raise Unreadable(f"type: unknown event type {envelope.type!r}", fields)
        place = ("data",)
        data = model.model_validate(_given(_data(fields, model), model), context=zone)
    except ValidationError as error:
        raise Unreadable(describe(error, place), fields) from None
    return Incoming.of(envelope.warehouse, envelope.source, envelope.id, envelope.time, data)


def describe(error: ValidationError, place: tuple[str, ...] = ()) -> str:
    """The first few faults, each as `field: cause`."""
    faults = []
    for fault in error.errors(include_url=False, include_input=False)[:3]:
        path = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in (*place, *fault["loc"]))
        cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
        if fault["type"] in ("missing", "model_type"):
            cause = "is required" if fault["type"] == "missing" else "must be an object"
        faults.append(f"{path.lstrip('.')}: {cause}" if path else cause)
    return "; ".join(faults)


def _parse(value: bytes, most_bytes: int = MAX_MESSAGE_BYTES) -> Any:
    if len(value) > most_bytes:
        raise ValueError(f"the message is larger than {most_bytes >> 20} MiB ({most_bytes} bytes)")
    if value[:1] == b"\0" and value[_REGISTRY_PREFIX_BYTES:].lstrip()[:1] == b"{":
        value = value[_REGISTRY_PREFIX_BYTES:]
    encoding = "utf-16" if value[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"
    try:
        return _JSON.decode(value.decode(encoding).removeprefix("\ufeff"))
    except UnicodeDecodeError as error:
        raise ValueError(f"invalid {encoding.upper()} at byte {error.start}") from None
    except json.JSONDecodeError as error:
        cause = "a NUL character" if error.doc[error.pos : error.pos + 1] == "\0" else error.msg.removesuffix(" at")
        raise ValueError(f"invalid JSON at character {error.pos}: {cause}") from None
    except RecursionError:
        raise ValueError(f"the message is nested more than {MAX_NESTING} deep") from None
    except (ValueError, ArithmeticError):
        raise ValueError("invalid JSON: a number is too long") from None


def _attributes(headers: Headers) -> dict[str, Any]:
    # Undecodable bytes become lone surrogates, which the field's own check then names.
    return {
        name[3:].lower(): value.decode("utf-8", "surrogateescape")
        for name, value in headers
        if name[:3].lower() in ("ce_", "ce-") and value is not None
    }


def _nesting(document: Any) -> int:
    depth, level = 0, [document]
    while level and depth <= MAX_NESTING:
        depth += 1
        children = (child for node in level for child in (node.values() if isinstance(node, dict) else node))
        level = [child for child in children if isinstance(child, dict | list)]
    return depth


def _data(fields: dict[str, Any], model: type[Event]) -> dict[str, Any]:
    data = fields.get("data")
    if isinstance(data, dict):
        return data
    if not model.model_fields:
        return {}
    if data is None and isinstance(encoded := fields.get("data_base64"), str):
        try:
            data = _parse(base64.b64decode(encoded, validate=True))
        except ValueError as error:
            raise Unreadable(f"data_base64: {error}", fields) from None
    if not isinstance(data, dict):
        raise Unreadable("data: is required" if data is None else "data: must be an object", fields)
    return data


def _given(fields: dict[str, Any], model: type[BaseModel]) -> dict[str, Any]:
    """An optional field that is null, empty or false counts as left out."""
    blank = {name for name, value in fields.items() if not value and (value in (None, "") or value is False)}
    if not blank:
        return fields
    required = {name for name, field in model.model_fields.items() if field.is_required()}
    return {name: value for name, value in fields.items() if name in required or name not in blank}


def _id_or_none(value: object) -> str | None:
    try:
        return read_id(value)
    except ValueError:
        return None
