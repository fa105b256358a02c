import json

import jsonschema

from podwave.adapters.wire.schemas import all_schemas
from podwave.simulator.day import built_in_day
from podwave.simulator.settings import FloorSettings
from podwave.studies import timetable
from podwave.studies.scenario import Scenario
from tests.support.bench import QUICK, Collector, data_of, event, kinds, lines, picks_in, released

BROKER_LIMIT_BYTES = 1_000_000


def test_every_message_of_a_day_fits_its_schema():
    day, sink = built_in_day(orders=120), Collector()
    floor = FloorSettings(failed_moves=0.05, blocked_pods=0.05, short_picks=0.05)
    Scenario(timetable.from_documents(day), QUICK, floor).play(echo=sink)
    validators = {kind: jsonschema.Draft202012Validator(schema) for kind, schema in all_schemas().items()}
    messages = day + [json.loads(body) for body in sink.bodies]
    for message in messages:
        validators[message["type"]].validate(message)
    assert {"pod.move", "picks.cancel", "order.closed"} <= set(kinds(messages))
    assert not validators["order.created"].is_valid(event("order.created", "1", order="A", lines=lines(mug=-1)))


def test_the_largest_order_goes_out_whole_in_records_that_a_broker_takes(bench):
    skus = [f"{number:05}".ljust(70, "x") for number in range(10_000)]
    order = "\x01" * 256
    bench.feed(*(event("stock.counted", sku, pod="P", sku=sku, quantity=2) for sku in skus))
    bench.open()
    bench.order(order, **dict.fromkeys(skus, 2))
    said = bench.plan()
    assert kinds(said)[:3] == ["batch.release", "pod.move", "picks.add"]
    assert [pick["sku"] for pick in picks_in(said)] == skus

    closing = [m for m in bench.send("order.cancelled", order=order) if m["type"].startswith("order.")]
    assert kinds(closing) == ["order.closed", "order.continued"]
    assert [message["data"].get("continued") for message in closing] == [True, None]
    assert [line["sku"] for message in closing for line in message["data"]["missing"]] == skus
    assert max(map(len, bench.sink.bodies)) < BROKER_LIMIT_BYTES
    assert len({message["id"] for message in bench.said}) == len(bench.said)


def test_a_huge_wall_gets_a_batch_that_fits_a_record(bench):
    bench.shelve("P", mug=10**9)
    bench.open(slots=10**9)
    bench.feed(
        *(event("order.created", str(n), order=str(n).ljust(256, "\x01"), lines=lines(mug=1)) for n in range(700))
    )
    said = bench.plan()
    assert len(data_of(said, "batch.release")) == 1
    assert len(released(said)) == 500
    assert max(map(len, bench.sink.bodies)) < BROKER_LIMIT_BYTES
