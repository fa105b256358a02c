"""From the bytes and headers of a record to the events in it, as dictionaries, however they were wrapped."""

import base64
import json
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from podwave.domain.contract.events import EVENTS
from podwave.domain.contract.values import read_id, spellings_of

MAX_MESSAGE_BYTES = 1 << 20
MAX_NESTING = 32
MAX_LISTED_EVENTS = 1_000  # each that is rejected keeps the whole record as its dead letter
DEFAULT_WAREHOUSE = "default"

Headers = Sequence[tuple[str, bytes | None]]

_JSON = json.JSONDecoder(parse_float=Decimal)  # 2.0000000000000001 is not a whole number
_REGISTRY_PREFIX_BYTES = 5
_VERSION = re.compile(r"\.v[0-9]+$", re.IGNORECASE)
# By how a value begins. Protobuf has no mark, but an event's first field, its id, is text.
_OTHER_FORMATS = {
    b"\0": "Avro or Protobuf with a schema registry's prefix",
    b"Obj\x01": "Avro",
    b"\xc3\x01": "Avro",
    b"\n": "Protobuf",
}
_TOO_DEEP = f"the message is nested more than {MAX_NESTING} deep"
_PLAIN_HEADERS = ("id", "type", "source", "warehouse", "time")
_ENVELOPE_FIELDS = frozenset((*_PLAIN_HEADERS, "specversion", "datacontenttype", "data"))
_RESPELLED = {other: name for name in (*_PLAIN_HEADERS, "data") for other in spellings_of(name)[1:]}


class Unreadable(Exception):
    def __init__(self, reason: str, fields: Mapping[str, Any] | None = None) -> None:
        super().__init__(reason)
        self.id = _id_or_none((fields or {}).get("id"))
        self.warehouse = _id_or_none((fields or {}).get("warehouse")) or DEFAULT_WAREHOUSE


def unwrap(
    value: bytes | None,
    headers: Headers = (),
    most_bytes: int = MAX_MESSAGE_BYTES,
    as_json: Callable[[bytes], bytes] | None = None,
) -> list[dict[str, Any]]:
    """One event, or those of a list. Each has its attributes, and its `data` as it came."""
    plain, attributes = _read_headers(headers) if headers else ({}, {})
    if not value and "type" in (plain | attributes):
        return [plain | attributes]
    if value is None:
        raise Unreadable("the record is a tombstone: it has no value", plain | attributes)
    try:
        value = as_json(value) if as_json else value
        document = _parse(value, most_bytes)
        if type(document) is not dict or "schema" in document:
            document = _bare(document)
    except ValueError as error:
        raise Unreadable(str(error), plain | attributes) from None
    if value.count(b"{") + value.count(b"[") >= MAX_NESTING and _nesting(document) > MAX_NESTING:
        raise Unreadable(_TOO_DEEP, document if isinstance(document, dict) else None)
    document = list(map(_respelled, document)) if type(document) is list else _respelled(document)
    if not (plain or attributes) and type(document) is dict:  # nearly always
        return [document]
    known = plain | attributes
    if "type" in attributes and not (isinstance(document, dict) and {"type", "data"} <= document.keys()):
        return [known | {"data": document}]
    if isinstance(document, list):
        if not document:
            raise Unreadable("the list of events is empty", plain)
        if not all(isinstance(item, dict) for item in document):
            raise Unreadable("the message must be a JSON object, or a list of them", plain)
        if len(document) > MAX_LISTED_EVENTS:
            raise Unreadable(f"the list has more than {MAX_LISTED_EVENTS:,} events", plain)
        shared = {name: value for name, value in known.items() if name != "id"}  # each needs an id of its own
        return [_filled_in(item, shared) for item in document]
    if not isinstance(document, dict):
        raise Unreadable("the message must be a JSON object", plain)
    if "type" in plain and not _is_an_event(document):
        return [known | {"data": document}]
    return [_filled_in(document, known)]


def plain_type(kind: str) -> str:
    """Without a prefix such as `com.example.`, and without a version such as `.v1`."""
    return kind if kind.count(".") < 2 else ".".join(_VERSION.sub("", kind).split(".")[-2:])


def data_of(fields: dict[str, Any]) -> dict[str, Any]:
    data, name = fields.get("data"), "data"
    if type(data) is dict and "schema" not in data:  # nearly always
        return data
    try:
        if data is None and isinstance(encoded := fields.get("data_base64"), str):
            name = "data_base64"
            data = _parse(base64.b64decode(encoded, validate=True))
        data = _bare(data)
    except ValueError as error:
        raise Unreadable(f"{name}: {error}", fields) from None
    if not isinstance(data, dict):
        raise Unreadable("data: is required" if data is None else "data: must be an object", fields)
    return data


def _respelled(document: Any) -> Any:
    """An event whose attributes are in PascalCase, with their own names. Bare data is left as it is."""
    if type(document) is not dict or _RESPELLED.keys().isdisjoint(document):
        return document
    respelled = {_RESPELLED[name]: value for name, value in document.items() if name in _RESPELLED} | document
    return respelled if _is_an_event(respelled) else document


def _is_an_event(document: dict[str, Any]) -> bool:
    """And not just an event's data, which may have a `type` of its own."""
    if "data" in document and document.keys() <= _ENVELOPE_FIELDS:
        return True
    kind = document.get("type")
    return isinstance(kind, str) and ("data" in document or plain_type(kind) in EVENTS)


def _filled_in(document: dict[str, Any], headers: dict[str, Any]) -> dict[str, Any]:
    """The event, with what it lacks or leaves blank taken from the record's headers."""
    given = {name.lower() for name, value in document.items() if value not in (None, "")}
    return document | {name: value for name, value in headers.items() if name not in given}


def _bare(document: Any) -> Any:
    """Without Kafka Connect's wrapper, and read again if it was sent as a string."""
    if isinstance(document, dict) and len(document) == 2 and "schema" in document:
        document = document.get("payload", document)
    if isinstance(document, str) and document.lstrip()[:1] in ("{", "["):
        return _parse(document.encode("utf-8", "surrogatepass"))
    return document


def _parse(value: bytes, most_bytes: int = MAX_MESSAGE_BYTES) -> Any:
    if len(value) > most_bytes:
        raise ValueError(f"the message is larger than {most_bytes >> 20} MiB ({most_bytes} bytes)")
    if value[:1] == b"\0" and value[_REGISTRY_PREFIX_BYTES:].lstrip()[:1] == b"{":
        value = value[_REGISTRY_PREFIX_BYTES:]
    encoding = "utf-16" if value[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8"
    try:
        return _JSON.decode(value.decode(encoding).removeprefix("\ufeff"))
    except UnicodeDecodeError as error:
        raise ValueError(f"invalid {encoding.upper()} at byte {error.start}{_other_format(value)}") from None
    except json.JSONDecodeError as error:
        cause = "a NUL character" if error.doc[error.pos : error.pos + 1] == "\0" else error.msg.removesuffix(" at")
        raise ValueError(f"invalid JSON at character {error.pos}: {cause}{_other_format(value)}") from None
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    except (ValueError, ArithmeticError):
        raise ValueError("invalid JSON: a number is too long") from None


def _other_format(value: bytes) -> str:
    for start, name in _OTHER_FORMATS.items():
        if value.startswith(start) and value.lstrip()[:1] not in (b"{", b"["):
            return f". It looks like {name}, and podwave reads only JSON, or Avro through --schema-registry"
    return ""


def _read_headers(headers: Headers) -> tuple[dict[str, Any], dict[str, Any]]:
    """The plain ones, as Debezium's outbox router writes them, and those of CloudEvents' binary mode."""
    plain, attributes = {}, {}
    for name, value in ((name.lower(), value) for name, value in headers if value is not None):
        # Undecodable bytes become lone surrogates, which the field's own check then names.
        text = value.decode("utf-8", "surrogateescape")
        if name[:3] in ("ce_", "ce-"):
            attributes[name[3:]] = text
        elif name in _PLAIN_HEADERS:
            plain[name] = _header_value(value, text)
    return plain, attributes


def _header_value(value: bytes, text: str) -> Any:
    """Kafka Connect writes JSON here too, if its header converter is the JSON one."""
    try:
        return _bare(_parse(value)) if text.startswith(('"', '{"schema"')) else text
    except ValueError:
        return text


def _nesting(document: Any) -> int:
    depth, level = 0, [document] if isinstance(document, dict | list) else []
    while level and depth <= MAX_NESTING:
        depth += 1
        children = (child for node in level for child in (node.values() if isinstance(node, dict) else node))
        level = [child for child in children if isinstance(child, dict | list)]
    return depth


def _id_or_none(value: object) -> str | None:
    try:
        return read_id(value)
    except ValueError:
        return None
