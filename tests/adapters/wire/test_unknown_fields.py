import pytest

from podwave.adapters.ports import Delivery
from podwave.adapters.wire.reading import EventReader
from tests.support.bench import as_bytes, data_of, event, lines


def read(document, **settings):
    (reading,) = EventReader(**settings).read(Delivery(as_bytes(document), 1))
    return reading


@pytest.mark.parametrize(
    ("kind", "data", "advice"),
    [
        ("stock.counted", {"pod": "P", "sku": "mug", "quantity": 1, "owner": "acme"}, "its own SKUs"),
        ("order.created", {"order": "A", "lines": lines(mug=1), "min_shelf_life": "30d"}, "--shelf-life"),
        ("order.created", {"order": "A", "lines": [{"sku": "mug", "quantity": 1, "lot": "L"}]}, "stock.blocked"),
    ],
)
def test_a_field_that_cannot_be_honoured_gets_advice(bench, kind, data, advice):
    assert advice in data_of(bench.send(kind, **data), "event.doubted")[0]["reason"]


@pytest.mark.parametrize(
    ("kind", "data", "path"),
    [
        ("order.amended", {"order": "A", "priority": 1, "lines": lines(mug=3)}, "data.lines"),
        ("order.cancelled", {"order": "A", "Lines": lines(mug=1)}, "data.Lines"),
        ("goods.withdrawn", {"receipt": "R", "quantity": 2}, "data.quantity"),
        ("pod.blocked", {"pod": "P", "bin": "a"}, "data.bin"),
        ("stock.unblocked", {"block": "b", "quantity": 2}, "data.quantity"),
        (
            "stock.moved",
            {"sku": "mug", "quantity": 1, "from": {"pod": "P"}, "to": {"pod": "Q", "lot": "L"}},
            "data.to.lot",
        ),
        ("station.closed", {"station": "ST", "until": "2026-03-03"}, "data.until"),
    ],
)
def test_a_field_of_another_event_is_doubted_where_it_would_change_the_meaning(bench, kind, data, path):
    bench.shelve("P", mug=5)
    bench.order("A", mug=1)
    [doubt] = data_of(bench.send(kind, **data), "event.doubted")
    assert doubt["reason"].startswith(f"{path!r} is not a field of {kind}")


def test_what_a_sender_echoes_is_not_doubted():
    assert read(event("pod.arrived", "1", move="M1", pod="P", station="ST")).slips == ()


@pytest.mark.parametrize(
    ("document", "path"),
    [
        (event("order.created", "1", order="A", lines=lines(mug=1), colour="red"), "data.colour"),
        (event("order.created", "1", order="A", lines=[{"sku": "m", "quantity": 1, "x": 1}]), "data.lines[].x"),
        (event("order.cancelled", "1", order="A") | {"tenant": "t"}, "tenant"),
    ],
)
def test_a_senders_own_field_is_rejected_only_on_request(document, path):
    assert read(document).slips == ()
    assert str(read(document, strict_fields=True)).startswith(f"{path}: is not a field")


def test_the_attributes_of_cloudevents_are_known():
    document = event("order.cancelled", "1", order="A") | {"specversion": "1.0", "subject": "A", "traceparent": "00"}
    assert read(document, strict_fields=True).data.order == "A"


def test_two_spellings_that_disagree_are_doubted():
    reading = read(event("order.created", "1", order="A", lines=lines(mug=1), priority=1, Priority=2))
    assert reading.slips == (("data.Priority", "priority has another value, which counts"),)
