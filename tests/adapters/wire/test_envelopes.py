import json

import pytest

from podwave.adapters.wire.envelopes import Unreadable
from tests.support.bench import data_of, event, kinds
from tests.support.wire import decode_all

DATA = {"order": "A", "type": "express"}
EVENT = {"id": "7", "type": "order.cancelled", "warehouse": "w", "time": "2026-03-02T08:00:00Z", "data": DATA}
HEADERS = {"id": "7", "type": "order.cancelled", "warehouse": "w", "time": "1772438400000000"}


def wrapped(payload):
    return {"schema": {"type": "string"}, "payload": payload}


def without(*names):
    return {name: value for name, value in EVENT.items() if name not in names}


def read(value, headers):
    return decode_all(json.dumps(value).encode(), [(name, text.encode()) for name, text in headers.items()])


@pytest.mark.parametrize(
    ("value", "headers"),
    [
        (DATA, HEADERS),
        (wrapped(json.dumps(DATA)), HEADERS),
        (DATA, {name: json.dumps(wrapped(text)) for name, text in HEADERS.items()}),
        (wrapped(EVENT), {}),
        (wrapped(json.dumps(EVENT)), {"id": "the row's"}),
        (EVENT, {"type": "application/json", "warehouse": "another"}),
        (json.dumps(EVENT), {}),
        (EVENT | {"data": json.dumps(DATA)}, {}),
        (EVENT | {"type": "com.example.wms.order.cancelled"}, {}),
        ([EVENT], {}),
        (without("warehouse", "time"), HEADERS | {"id": "the row's"}),
        (EVENT | {"warehouse": None, "time": ""}, HEADERS),
        (without("type", "warehouse"), HEADERS),
        ([without("warehouse")], HEADERS),
        (without("warehouse"), {"ce_warehouse": "w"}),
        (DATA, {"ce_id": "7", "ce_type": "order.cancelled", "warehouse": "w", "time": HEADERS["time"]}),
        (EVENT, {"content-type": "application/cloudevents+json"}),
    ],
)
def test_each_wrapping_gives_the_same_event(value, headers):
    assert read(value, headers) == read(EVENT, {})


def test_a_record_with_no_type_names_the_connector_setting():
    with pytest.raises(Unreadable, match=r"table\.fields\.additional\.placement=type:header:type") as caught:
        read(wrapped('{"order": "A"}'), {"id": "7"})
    assert caught.value.id == "7"


def test_the_events_of_a_list_stand_or_fall_one_by_one(bench):
    said = bench.feed(json.dumps([event("nonsense", "1"), event("worker.ping", "2"), event("nonsense", "3")]).encode())
    assert kinds(said) == ["event.rejected", "worker.pong", "event.rejected"]
    assert data_of(said, "event.rejected")[1]["reason"].startswith("event 3 of the list: type")


@pytest.mark.parametrize(
    ("value", "name"),
    [
        (b"\0\0\0\0\x07\x02A\x04", "registry's prefix"),
        (b"Obj\x01\x04\xff", "Avro"),
        (b"\n\x02e1\x12\x03wms", "Protobuf"),
    ],
)
def test_a_format_that_is_not_read_is_named(value, name):
    with pytest.raises(Unreadable, match=name):
        decode_all(value)


@pytest.mark.parametrize("kind", ["order.cancelled.v1", "com.example.order.cancelled.v12"])
def test_a_type_may_have_a_version(kind):
    [read] = decode_all(json.dumps({"id": "1", "type": kind, "data": {"order": "A"}}).encode())
    assert read.data.type == "order.cancelled"
