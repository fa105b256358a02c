"""The messages as JSON Schemas and as one AsyncAPI 3 document, both made from the models that read and write them."""

from importlib.metadata import version
from typing import Any

from podwave.adapters.kafka.settings import KafkaSettings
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


_DESCRIPTION = (
    "Every message is a CloudEvents 1.0 JSON object, keyed by warehouse. podwave takes any event on any of its input"
    " topics. Its own messages can come twice, so act once on each id."
)


def document() -> dict[str, Any]:
    defaults = KafkaSettings("localhost")
    flows = {topic: ("receive", list(EVENTS)) for topic in defaults.topics}
    for channel, topic in defaults.out_topics.items():
        flows[topic] = "send", [model.type for model in MESSAGES if model.channel == channel]
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "podwave", "version": version("podwave"), "description": _DESCRIPTION},
        "defaultContentType": "application/cloudevents+json",
        "channels": {
            topic: {"address": topic, "messages": {kind: {"$ref": f"#/components/messages/{kind}"} for kind in kinds}}
            for topic, (_, kinds) in flows.items()
        },
        "operations": {
            f"{action}.{topic}": {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
            for topic, (action, _) in flows.items()
        },
        "components": {
            "messages": {
                kind: {"name": kind, "description": schema["description"], "payload": schema}
                for kind, schema in whole_schemas().items()
            }
        },
    }


def whole_schemas() -> dict[str, dict[str, Any]]:
    """Without references, which would point to the wrong root within a larger document."""
    return {kind: _inlined(schema, schema.get("$defs", {})) for kind, schema in all_schemas().items()}


def _inlined(node: Any, definitions: dict[str, Any]) -> Any:
    if isinstance(node, list):
        return [_inlined(item, definitions) for item in node]
    if not isinstance(node, dict):
        return node
    if "$ref" in node:
        return _inlined(definitions[node["$ref"].rpartition("/")[2]], definitions)
    return {key: _inlined(value, definitions) for key, value in node.items() if key not in ("$defs", "$schema")}
