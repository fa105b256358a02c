"""Recalled and expired goods are never credited, and the WMS hears of those that are in a slot already."""

import pytest

from podwave.adapters.sql.views import listings
from tests.support.bench import START_S, data_of, kinds, picks_in


def shelve(bench, pod, lot, expires_s=None, quantity=5):
    expires = expires_s and START_S + expires_s
    bench.send("stock.counted", pod=pod, sku="milk", lot=lot, expires=expires, quantity=quantity)


def call(bench, **quantities):
    bench.open(slots=1)
    return picks_in(bench.order("A", **quantities) + bench.plan())


def traced(bench, lot):
    with bench.database.reading() as connection:
        return [(row["order"], row["quantity"]) for row in listings.lot_rows(connection, lot, None)]


FAULTS = {
    "a recall": (lambda bench: bench.send("stock.blocked", block="r7", lot="l1 ", reason="glass"), "r7: glass"),
    "the clock": (lambda bench: bench.wait(500), "expired at 2026-03-02T08:08:20Z"),
    "lot.dated": (lambda bench: bench.send("lot.dated", sku="milk", lot="L1", expires="2026-01-01"), "expired at"),
    "a count": (
        lambda bench: bench.send("stock.counted", pod="P1", sku="milk", lot="L1", quantity=0, expires="2026-01-01"),
        "expired at",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_late_confirmation_of_unfit_goods_is_stray_and_the_good_pick_stays(bench, fault):
    shelve(bench, "P1", "L1", 500)
    shelve(bench, "P2", "L2", 10**7)
    [bad] = call(bench, milk=1)
    [good] = picks_in(FAULTS[fault][0](bench))
    bench.restart()
    said = bench.confirm(bad)
    assert [message["data"] for message in said] == [
        {"pick": bad["pick"], "order": "A", "sku": "milk", "quantity": 1, "lot": "L1"}
    ]
    [closed] = data_of(bench.confirm(good), "order.closed")
    assert closed["lots"] == [{"sku": "milk", "lot": "L2", "quantity": 1}]


@pytest.mark.parametrize("fault", FAULTS)
def test_goods_that_turn_unfit_in_their_slot_are_told_once(bench, fault):
    cause, reason = FAULTS[fault]
    shelve(bench, "P1", "L1", 500, quantity=2)
    bench.shelve("P2", mug=1)
    milk, mug = sorted(call(bench, milk=2, mug=1), key=lambda pick: pick["sku"])
    bench.confirm(milk)
    bench.restart()
    [notice] = data_of(cause(bench), "order.affected")
    assert reason in notice.pop("reason")
    assert notice == {"order": "A", "sku": "milk", "lot": "L1", "quantity": 2, "station": "ST", "slot": 1}
    said = bench.send("stock.blocked", block="again", lot="L1") + bench.confirm(mug)
    assert "order.affected" not in kinds(said) and "order.closed" in kinds(said)


@pytest.mark.parametrize("scope", [{"pod": "P1"}, {"sku": "milk"}, {"lot": "L1", "pod": "P9"}, {"lot": "L2"}])
def test_other_blocks_say_nothing_against_picked_goods(bench, scope):
    shelve(bench, "P1", "L1")
    bench.shelve("P2", mug=1)
    bench.confirm(min(call(bench, milk=1, mug=1), key=lambda pick: pick["sku"]))
    assert not bench.send("stock.blocked", block="B", **scope)


def test_a_closed_order_is_left_to_trace(bench):
    shelve(bench, "P1", "L1")
    bench.confirm(*call(bench, milk=1))
    assert not bench.send("stock.blocked", block="B", lot="L1")
    assert traced(bench, "L1") == [("A", 1)]


def test_goods_from_another_lot_are_booked_and_traced_as_such(bench):
    shelve(bench, "P", "L1", 10**6)
    shelve(bench, "P", "L2", 10**7)
    [pick] = call(bench, milk=2)
    [closed] = data_of(bench.send("pick.confirmed", pick=pick["pick"], quantity=2, lot="L2"), "order.closed")
    assert closed["lots"] == [{"sku": "milk", "lot": "L2", "quantity": 2}]
    assert bench.stock() == {("P", None, "milk", "L1"): 5, ("P", None, "milk", "L2"): 3}
    assert (traced(bench, "L1"), traced(bench, "L2")) == ([], [("A", 2)])


def test_a_picker_who_takes_an_expired_lot_is_asked_again(bench):
    """The bin's books do not have that lot, but another pod once had."""
    shelve(bench, "P9", "old", -10, quantity=0)
    shelve(bench, "P", "L1")
    [pick] = call(bench, milk=1)
    said = bench.send("pick.confirmed", pick=pick["pick"], quantity=1, lot="old")
    assert data_of(said, "pick.stray")[0]["lot"] == "old" and "order.closed" not in kinds(said)
    assert [again["lot"] for again in picks_in(said)] == ["L1"]


def test_a_lot_that_is_first_read_at_the_pick_comes_out_of_the_stock_without_one(bench):
    shelve(bench, "P", None)
    [pick] = call(bench, milk=2)
    bench.send("pick.confirmed", pick=pick["pick"], quantity=2, lot="L1")
    assert bench.stock() == {("P", None, "milk"): 3} and traced(bench, "L1") == [("A", 2)]
