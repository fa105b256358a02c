"""From an unwrapped event to its model, or to the field that is wrong."""

import hashlib
from collections.abc import Mapping, Sequence
from datetime import UTC, tzinfo
from typing import Any, NamedTuple

from pydantic import BaseModel, ValidationError

from podwave.adapters.wire import envelopes
from podwave.adapters.wire.encoding import SOURCE
from podwave.adapters.wire.envelopes import DEFAULT_WAREHOUSE, Unreadable
from podwave.adapters.wire.unknown_fields import known_names, unknown_fields
from podwave.domain.contract.events import EVENTS, Event, StockEvent
from podwave.domain.contract.own_events import JOURNAL_EVENTS
from podwave.domain.contract.times import second_reading_us
from podwave.domain.contract.values import Id, Instant, spellings_of

MAX_JOURNAL_LINE_BYTES = 4 << 20  # an event can grow when it is written out in its plain form
_WITHOUT_DATA = frozenset(model for model in JOURNAL_EVENTS.values() if not model.model_fields)
_NO_TYPE = (
    "type: is required. For a Debezium outbox, add it with the connector setting"
    " transforms.outbox.table.fields.additional.placement=type:header:type"
)


class Envelope(BaseModel):
    """The CloudEvents attributes that podwave reads."""

    id: Id
    type: Id
    source: Id = ""
    warehouse: Id = DEFAULT_WAREHOUSE
    time: Instant | None = None


_MOST_THIRD_ID_BYTES = 600  # what two of the longest ids leave of an entry in a Postgres index

# CloudEvents' own attributes, and those of its common extensions.
_ATTRIBUTES = known_names(Envelope) | {
    *("specversion", "data", "Data", "data_base64", "datacontenttype", "dataschema", "subject"),
    *(
        "traceparent",
        "tracestate",
        "partitionkey",
        "sequence",
        "dataref",
        "correlationid",
        "causationid",
        "podwaveclock",
    ),
}


class Incoming(NamedTuple):
    warehouse: str
    source: str
    id: str
    time_us: int | None
    data: Event
    identity: str  # the same for a repeat
    clock_us: int | None = None  # only in an exported journal: the worker's clock at the time
    second_time_us: int | None = None  # the later reading of a local time in the hour that comes twice
    slips: tuple[tuple[str, str], ...] = ()  # unknown fields by their paths, each with advice

    @classmethod
    def of(cls, warehouse: str, source: str, event_id: str, time_us: int | None, data: Event) -> "Incoming":
        identity = hashlib.blake2b(f"{source}\0{data.type}\0{event_id}".encode(), digest_size=16).hexdigest()
        return cls(warehouse, source, event_id, time_us, data, identity)

    @classmethod
    def own(cls, warehouse: str, serial: int, time_us: int, data: Event) -> "Incoming":
        """An event that podwave makes itself, for this place in the journal."""
        return cls.of(warehouse, f"{SOURCE}/worker", f"podwave-{serial}", time_us, data)

    def time_near(self, clock_us: int) -> int | None:
        if self.second_time_us is None or self.time_us is None:
            return self.time_us
        return min(self.time_us, self.second_time_us, key=lambda time_us: abs(time_us - clock_us))


def validate(
    fields: dict[str, Any], zone: tzinfo, types: Mapping[str, type[Event]] = EVENTS, *, is_strict: bool = False
) -> Incoming:
    if "type" not in fields:
        raise Unreadable(_NO_TYPE, fields)
    place: tuple[str, ...] = ()
    try:
        envelope = _read(Envelope, fields, zone)
        model = types.get(envelope.type) or types.get(envelopes.plain_type(envelope.type))
        if model is None:
            raise Unreadable(f"type: unknown event type {envelope.type!r}", fields)
        place = ("data",)
        given = envelopes.data_of(fields) if model not in _WITHOUT_DATA else {}
        data = _read(model, given, zone)
    except ValidationError as error:
        raise Unreadable(describe(error, place), fields) from None
    if len(envelope.warehouse.encode()) > _MOST_THIRD_ID_BYTES:
        _require_storable_keys(data, fields)
    event = Incoming.of(envelope.warehouse, envelope.source, envelope.id, envelope.time, data)
    if zone is not UTC and envelope.time and (second_us := second_reading_us(fields["time"], envelope.time, zone)):
        event = event._replace(second_time_us=second_us)
    unknown = list(unknown_fields(model, given, "data."))
    if not fields.keys() <= _ATTRIBUTES:
        unknown[:0] = (each for each in unknown_fields(Envelope, _own_spelling(fields)) if each.path not in _ATTRIBUTES)
    if not unknown:
        return event
    if is_strict:
        path, advice = unknown[0]
        raise Unreadable(
            f"{path[:100]}: is not a field of {data.type} (--strict-fields){f': {advice}' * bool(advice)}", fields
        )
    return event._replace(slips=tuple(dict.fromkeys((path, advice) for path, advice in unknown if advice)))


def require_among(event: Incoming, warehouses: Sequence[str]) -> None:
    """If `warehouses` names any, no others are taken."""
    if warehouses and event.warehouse not in warehouses:
        reason = f"warehouse: {event.warehouse!r} is not among --warehouses {','.join(warehouses)}"
        raise Unreadable(reason, event._asdict())


def _require_storable_keys(data: Event, fields: dict[str, Any]) -> None:
    """A lot is indexed with its warehouse and SKU, and a bin with its warehouse and pod. A stock row has a number."""
    names = ("lot",) if isinstance(data, StockEvent) else ("lot", "bin")
    for part in data, *getattr(data, "stock", ()):
        for name in names:
            if len((getattr(part, name, None) or "").encode()) > _MOST_THIRD_ID_BYTES:
                cause = f"this and the warehouse's name cannot both have over {_MOST_THIRD_ID_BYTES} bytes in UTF-8"
                raise Unreadable(f"data.{name}: {cause}", fields)


def _own_spelling(fields: dict[str, Any]) -> dict[str, Any]:
    """Unwrapping has copied the attributes that were in PascalCase."""
    return {name: value for name, value in fields.items() if name.islower() or name not in _ATTRIBUTES}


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


def _read(model: type[BaseModel], fields: dict[str, Any], zone: tzinfo) -> Any:
    """An optional field that is null, empty or false counts as left out."""
    if not all(fields.values()):
        blank = {name for name, value in fields.items() if not value and (value in (None, "") or value is False)}
        required = {name for name, field in model.model_fields.items() if field.is_required()} if blank else set()
        meant = {each for name in getattr(model, "false_counts", ()) for each in spellings_of(name)}
        required |= {name for name in blank & meant if fields[name] is False}
        fields = {name: value for name, value in fields.items() if name in required or name not in blank}
    return model.__pydantic_validator__.validate_python(fields, context=zone)  # without model_validate's own checks
