import pytest

from podwave.simulator.day import built_in_day
from tests.support.bench import Bench, data_of, event, journal_of, kinds, lines, released

ORDER = {"order": "B", "lines": lines(mug=1)}
MILK = {"pod": "P1", "bin": "a1", "sku": "milk"}


@pytest.fixture
def known(bench):
    bench.open("ST")
    bench.send("place.opened", place="X1", x=0, y=0)
    bench.send("stock.counted", **MILK, quantity=5, lot="L1", expires="2027-03-01")
    bench.shelve("P2", mug=5, crème=1)
    bench.order("A", jug=1)
    bench.send("stock.blocked", block="audit", pod="P9")
    bench.send("visit.requested", visit="V1", pod="P2", station="ST")
    assert "event.doubted" not in kinds(bench.said)
    return bench


def reasons(messages):
    return [data["reason"] for data in data_of(messages, "event.doubted")]


@pytest.mark.parametrize(
    ("kind", "data", "cause"),
    [
        ("order.created", {"order": "B", "lines": lines(**{"MUG   ": 1})}, "sku 'MUG   ' differs from 'mug'"),
        (
            "order.created",
            {"order": "B", "lines": [{"sku": "cre\u0300me", "quantity": 1}]},
            r"'cre\u0300me' differs from 'cr\xe8me'",
        ),
        ("stock.adjusted", {"pod": "P3", "sku": "Jug", "delta": 1}, "sku 'Jug' differs from 'jug'"),
        ("order.cancelled", {"order": "a"}, "order 'a' differs from 'A'"),
        ("pod.blocked", {"pod": "p1"}, "pod 'p1'"),
        ("stock.counted", MILK | {"bin": "A1", "lot": "L1", "quantity": 5}, "bin 'A1'"),
        ("stock.counted", MILK | {"lot": "l1", "quantity": 5}, "lot 'l1'"),
        ("lot.dated", {"sku": "milk", "lot": "L1 ", "expires": "2026-01-01"}, "lot 'L1 '"),
        ("stock.unblocked", {"block": "Audit"}, "block 'Audit'"),
        ("pod.placed", {"pod": "P1", "place": "x1"}, "place 'x1'"),
        ("visit.finished", {"visit": "v1"}, "visit 'v1'"),
        ("station.closed", {"station": "st"}, "station 'st' differs from 'ST'"),
        ("station.closed", {"station": "S7"}, "station 'S7' was never opened"),
        ("visit.requested", {"visit": "V2", "pod": "P1", "station": "IN"}, "station 'IN' was never opened"),
        ("stock.counted", MILK | {"quantity": 5}, "in lots only"),
        ("stock.adjusted", MILK | {"delta": -1}, "in lots only"),
        ("pod.counted", {"pod": "P1", "stock": [{"sku": "milk", "bin": "a1", "quantity": 5}]}, "in lots only"),
        ("stock.counted", MILK | {"pod": "P3", "lot": "L1", "quantity": 1, "expires": "2026-03-01"}, "two dates"),
        ("stock.adjusted", MILK | {"lot": "L1", "delta": 1, "expires": "never"}, "2027-03-01T00:00:00Z and never"),
        ("order.created", ORDER | {"not-before": "2026-03-17"}, "did you mean not_before?"),
        ("order.created", ORDER | {"dueDate": "2026-03-17"}, "did you mean due?"),
        ("order.created", ORDER | {"priorty": 1}, "did you mean priority?"),
        ("stock.blocked", {"block": "B", "sku": "milk", "lott": "L2"}, "did you mean lot?"),
        ("stock.counted", {"pod": "P", "sku": "s", "quantity": 1, "expiry_date": "2026-04-01"}, "mean expires?"),
        ("pod.counted", {"pod": "P", "stock": [{"sku": "s", "quantity": 1, "lot_number": "7"}]}, "mean lot?"),
    ],
)
def test_a_likely_mistake_is_applied_and_told(known, kind, data, cause):
    said = known.send(kind, **data)
    [reason] = reasons(said)
    assert cause in reason and known.outcomes[-1].accepted == 1


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("stock.counted", MILK | {"lot": "L1", "quantity": 4, "expires": "2027-06-01"}),
        ("stock.counted", MILK | {"pod": "P3", "lot": "L1", "quantity": 4, "expires": "2027-03-01"}),
        ("stock.counted", MILK | {"bin": "a2", "quantity": 4}),
        ("stock.adjusted", MILK | {"delta": 1}),
        ("stock.blocked", {"block": "B", "sku": "MILK"}),
        ("order.created", ORDER | {"due": "2026-03-17", "due_date": "2026-03-17"}),
        ("order.created", ORDER | dict.fromkeys(["customer", "order_type", "due_amount", "date", "line", "prior"], 7)),
        ("order.created", ORDER | {"reserved": 12, "preserve": True, "duty": "2026-03-17", "priorities": "none"}),
        ("stock.adjusted", {"pod": "P2", "sku": "mug", "delta": 1, "slot": 3, "place": "A", "pin": 1, "expired": True}),
    ],
)
def test_it_does_not_cry_wolf(known, kind, data):
    assert not reasons(known.send(kind, **data))


def test_a_clean_day_has_no_doubts(bench):
    assert not reasons(bench.feed(*built_in_day(orders=30, night_s=3_600)))


def test_a_mistyped_warehouse_or_attribute_is_doubted(known):
    assert "differs from 'default'" in reasons(known.feed(event("pod.blocked", "1", warehouse="Default", pod="P")))[0]
    unplaced = {"id": "2", "type": "pod.blocked", "warehouseId": "leeds", "subject": "x", "data": {"pod": "P"}}
    assert "did you mean warehouse?" in reasons(known.feed(unplaced))[0]


def test_one_cause_is_told_once_an_hour_also_across_restarts(database):
    bench = Bench(database)
    bench.shelve("P", **{"MUG ": 5, "JUG ": 5})
    told = []
    for order, at, sku in (("A", 0, "mug"), ("B", 10, "jug"), ("C", 3_599, "mug"), ("D", 3_600, "mug")):
        told += [order] * len(reasons(bench.send("order.created", at, order=order, lines=lines(**{sku: 1}))))
        bench.restart()
    assert told == ["A", "B", "D"]


def test_the_journal_repeats_its_doubts(known):
    known.send("order.created", **ORDER, not_befor="2026-03-17")
    assert released(known.plan()) == ["B"] and reasons(known.said)
    with known.database.reading() as connection, Bench() as again:
        assert again.feed(*journal_of(connection), ends_log=True) == known.said
