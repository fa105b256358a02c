"""What has ended leaves memory, and any rule that asks for it gets it from the store."""

import pytest

from podwave.adapters.sql.store import history
from tests.support.bench import START_S, Bench, data_of, event, lines

MILK = {"pod": "P", "bin": "a", "sku": "milk", "lot": "L"}
DAY = [
    ("station.opened", {"station": "ST", "slots": 1, "refill": "rolling"}),
    ("bin.opened", {"pod": "Q", "bin": "a"}),
    ("stock.counted", MILK | {"quantity": 2, "expires": START_S + 1_000}),
    ("stock.counted", {"pod": "P", "sku": "mug", "quantity": 5}),
    ("order.created", {"order": "A", "lines": lines(milk=2, mug=1)}),
    ("planning.requested", {}),
    ("pick.confirmed", {"pick": "K1", "quantity": 2}),
    ("order.updated", {"order": "A", "lines": lines(milk=1, mug=1), "after_release": True}),
    ("pick.confirmed", {"pick": "K2", "quantity": 1}),
    ("pick.confirmed", {"pick": "K2", "quantity": 1}),
    ("order.created", {"order": "A", "lines": lines(jug=1)}),
    ("stock.counted", {"pod": "P", "sku": "mug", "quantity": 3, "at": 5}),
    ("stock.blocked", {"block": "B", "sku": "mug"}),
    ("stock.unblocked", {"block": "B"}),
    ("stock.blocked", {"block": "B", "sku": "mug", "at": 0}),
    ("visit.finished", {"visit": "V"}),
    ("visit.requested", {"visit": "V", "pod": "P", "station": "ST"}),
    ("goods.received", {"receipt": "R", "station": "ST", "sku": "milk", "lot": "L", "quantity": 3}),
    ("goods.withdrawn", {"receipt": "R"}),
    ("put.confirmed", {"put": "U1", "quantity": 3, "at": 2_000}),
    ("order.created", {"order": "too late for the milk", "lines": lines(milk=1), "at": 2_001}),
    ("order.created", {"order": "mugs", "lines": lines(mug=2), "at": 2_002}),
    ("planning.requested", {"at": 2_003}),
]
EVENTS = [event(kind, f"e{number}", **{"at": number} | data) for number, (kind, data) in enumerate(DAY)]


def without_positions(messages):
    return [message["data"].get("reason") or message for message in messages]


@pytest.mark.parametrize("fetches_ahead", [True, False])
def test_a_day_goes_the_same_with_each_event_in_a_step_of_its_own(database, monkeypatch, fetches_ahead):
    """In one step, nothing leaves memory."""
    with Bench() as in_memory:
        expected = in_memory.feed(*EVENTS)
    if not fetches_ahead:
        monkeypatch.setattr(history, "fetch_ahead", lambda warehouse, events: None)
    bench = Bench(database)
    said = [message for each in EVENTS for message in bench.feed(each)]
    assert without_positions(said) == without_positions(expected)
    assert [data["order"] for data in data_of(said, "order.waiting")] == ["too late for the milk"]
    assert data_of(said, "pod.move")[-1]["picks"][0]["order"] == "mugs"
    assert bench.stock()["P", None, "mug"] == 2
