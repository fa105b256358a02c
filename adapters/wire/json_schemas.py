"""JSON Schemas of whole messages, generated from the models that read and write them."""

from typing import Any

from podwave.adapters.wire.decoding import Envelope
from podwave.domain.contract.events import EVENTS, Event
from podwave.domain.contract.messages import MESSAGES, Message

_OUTGOING_ATTRIBUTES = {
    "specversion": {"const": "1.0"},
    "id": {"type": "string", "maxLength": 64},
    "source": {"type": "string"},
    "time": {"type": "string", "format": "date-time"},
    "warehouse": {"type": "string"},
}


def all_schemas() -> dict[str, dict[str, Any]]:
    """By message type. An event's schema describes its plain form; podwave reads looser ones too."""
    incoming = Envelope.model_json_schema()["properties"]
    schemas = {
        kind: _schema(model, incoming, ["id", "type", "data"] if model.model_fields else ["id", "type"])
        for kind, model in EVENTS.items()
    }
    for model in MESSAGES:
        schemas[model.type] = _schema(model, _OUTGOING_ATTRIBUTES, [*_OUTGOING_ATTRIBUTES, "type", "data"])
    return schemas


def _schema(model: type[Event | Message], attributes: dict[str, Any], required: list[str]) -> dict[str, Any]:
    data = model.model_json_schema()
    schema = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": model.type,
        "description": data.pop("description"),
        "type": "object",
        "required": required,
        "properties": attributes | {"type": {"const": model.type}, "data": data},
    }
    if definitions := data.pop("$defs", None):
        schema["$defs"] = definitions
    return schema
