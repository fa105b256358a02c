import json
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient, record_subject_name_strategy
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

from podwave.adapters.errors import Unavailable
from podwave.adapters.ports import Delivery
from podwave.adapters.wire.avro import Registry, RegistrySettings
from podwave.adapters.wire.reading import EventReader
from servers.processes import wait_until
from tests.support import registry
from tests.support.commands import documents, podwave
from tests.support.http import answering


def record(name, **fields):
    return {"type": "record", "name": name, "fields": [{"name": key, "type": kind} for key, kind in fields.items()]}


INSTANT, DATE = {"type": "long", "logicalType": "timestamp-micros"}, {"type": "int", "logicalType": "date"}
DECIMAL = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 3}
LINE = record("wms.Line", sku="string", quantity=DECIMAL)
ORDER = record("wms.Order", order="long", lines={"type": "array", "items": "wms.Line"}, due=["null", INSTANT])
COUNT = record("wms.Count", pod="string", sku="string", quantity="int", expires=["null", DATE], unused=["null", "int"])
KIND = {"type": "enum", "name": "Kind", "symbols": ["wms"]}
EVENT = record("wms.Event", id="string", type="string", source=KIND, data=[ORDER, COUNT])
COUNTED = {"pod": "P", "sku": "mug", "quantity": 5, "expires": date(2999, 1, 1), "unused": None}
COUNT_HEADERS = [("ce_id", b"c"), ("ce_type", b"stock.counted")]


class Wms:
    """It writes with Confluent's own serializer."""

    def __init__(self, url, stand_in):
        self.url, self.stand_in = url, stand_in
        with SchemaRegistryClient({"url": url, "basic.auth.user.info": ":".join(registry.LOGIN)}) as client:
            client.register_schema("wms/line", Schema(json.dumps(LINE)))
            references = [SchemaReference("wms.Line", "wms/line", 1)]
            settings = {"subject.name.strategy": record_subject_name_strategy}
            whole = AvroSerializer(client, Schema(json.dumps(EVENT), references=references), conf=settings)
            context = SerializationContext("orders", MessageField.VALUE)
            self.count = AvroSerializer(client, json.dumps(COUNT), conf=settings)(COUNTED, context)

            def order(quantity):
                lines = [{"sku": "mug", "quantity": Decimal(quantity)}]
                data = {"order": 7, "lines": lines, "due": datetime(2998, 1, 1, 12, tzinfo=UTC)}
                return whole({"id": quantity, "type": "order.created", "source": "wms", "data": data}, context)

            self.order, self.half_order = order("2.000"), order("0.500")

    def read(self, value, headers=(), login=registry.LOGIN):
        reader = EventReader(registry=Registry(RegistrySettings(self.url, *login)), strict_fields=True)
        [reading] = reader.read(Delivery(value, 1, headers=headers))
        return reading


@pytest.fixture
def wms():
    with answering(stand_in := registry.StandIn()) as url:
        yield Wms(url, stand_in)


def test_whole_events_and_data_with_headers_are_read(wms):
    order = json.loads(wms.read(wms.order).data.as_json())
    assert (order["order"], order["lines"], order["due"]) == (
        "7",
        [{"sku": "mug", "quantity": 2}],
        "2998-01-01T12:00:00Z",
    )
    plain = json.dumps(COUNTED | {"expires": "2999-01-01"}).replace(', "unused": null', "").encode()
    assert wms.read(wms.count, COUNT_HEADERS) == wms.read(plain, COUNT_HEADERS)
    wms.stand_in.schemas.append({"schemaType": "JSON", "schema": "{}"})
    prefix = b"\0" + len(wms.stand_in.schemas).to_bytes(4)
    assert wms.read(prefix + plain, COUNT_HEADERS).data.quantity == 5


def test_a_record_that_can_never_be_read_is_rejected_with_its_cause(wms):
    wms.stand_in.schemas += [{"schemaType": "PROTOBUF", "schema": ""}, {"schema": '{"type": "nonsense"}'}]
    last = len(wms.stand_in.schemas)
    for value, cause in (
        (wms.half_order, "must be a whole number"),
        (wms.order[:-3], "is not Avro of schema"),
        (wms.order + b"xx", "2 bytes are left over"),
        (b"\0\0\0\0\x63x", "has no schema 99"),
        (b"\0" + (last - 1).to_bytes(4), "is PROTOBUF"),
        (b"\0" + last.to_bytes(4), "is not valid Avro"),
    ):
        assert cause in str(wms.read(value))


def test_any_other_answer_of_the_registry_is_an_outage(wms):
    with pytest.raises(Unavailable, match="--schema-registry-username"):
        wms.read(wms.order, login=("reader", "wrong"))
    for wms.stand_in.fault in (500, {"error_code": 50001}), (404, None), (404, {"error_code": 404}), (200, []):
        with pytest.raises(Unavailable, match="no schema"):
            wms.read(wms.order)


def test_a_worker_waits_for_the_registry_and_its_journal_replays_without(site, wms):
    wms.stand_in.fault = 503, None
    site.produce({"id": "s", "type": "station.opened", "data": {"station": "S", "slots": 1}})
    site.produce(wms.count, headers=COUNT_HEADERS)
    site.produce(wms.order)
    worker = site.start("--schema-registry", wms.url.replace("//", "//{}:{}@".format(*registry.LOGIN)), "--http", 0)
    assert "schema registry" in worker.wait_for("worker.outage")["error"]
    assert worker.get("/readyz")[0] == 503
    wms.stand_in.fault = None
    [move] = site.wait_for("pod.move")
    wait_until(lambda: worker.get("/readyz")[0] == 200, "readiness")
    worker.stop()
    assert (site.rows("SELECT * FROM dead_letters"), len(worker.logged("worker.outage"))) == ([], 1)
    assert registry.LOGIN[1] not in worker.text()
    export = podwave("export", "--database", site.url).stdout
    assert move in documents(podwave("replay", "-", stdin=export).stdout)
