"""Put-away when the floor does not do as it was asked. The goods are booked where they are, and the sender is told."""

import pytest

from tests.support.bench import data_of, kinds, released


def receive(bench, receipt="R1", sku="milk", quantity=6, **more):
    return bench.send("goods.received", receipt=receipt, station="IN", sku=sku, quantity=quantity, **more)


def put(bench, name="U1", quantity=6, **more):
    return bench.send("put.confirmed", put=name, quantity=quantity, **more)


def doubts(said):
    return " ".join(data["reason"] for data in data_of(said, "event.doubted"))


def puts_in(said):
    return [each for message in said for each in message["data"].get("puts", ())]


@pytest.fixture
def dock(bench):
    bench.open("IN", slots=0, pods=1)
    bench.send("bin.opened", pod="P1", bin="a")
    return bench


@pytest.fixture
def called(dock):
    receive(dock, lot="L1")
    dock.plan()
    return dock


def test_goods_are_booked_under_the_lot_on_their_label(called):
    assert data_of(put(called, lot="L2"), "goods.stored")[0]["lot"] == "L2"
    called.send("stock.blocked", block="recall", sku="milk", lot="L2")
    called.open()
    called.order("A", milk=1)
    assert not released(called.plan())
    assert called.stock() == {("P1", "a", "milk", "L2"): 6}


def test_goods_are_booked_with_the_date_on_their_label(called):
    assert "expire" in doubts(put(called, expires="2020-01-01"))
    called.open()
    called.order("A", milk=1)
    assert not released(called.plan())


def test_a_date_that_is_corrected_before_the_put_holds(dock):
    receive(dock, lot="L1", expires="2020-01-01")
    dock.plan()
    dock.send("lot.dated", sku="milk", lot="L1", expires="2030-01-01")
    put(dock)
    dock.open()
    dock.order("A", milk=1)
    assert released(dock.plan()) == ["A"]


def test_a_good_load_goes_before_those_that_no_order_can_use(dock):
    dock.send("stock.blocked", block="recall", sku="milk", lot="L0")
    dock.order("A", milk=2)
    assert "R1" in doubts(receive(dock, "R1", lot="L0"))
    assert "R2" in doubts(receive(dock, "R2", lot="L1", expires="2020-01-01"))
    receive(dock, "R3", lot="L2")
    dock.plan()
    assert [each["receipt"] for each in puts_in(dock.said)] == ["R3"]


@pytest.mark.parametrize(("no_more", "puts"), [(False, 2), (True, 1)])
def test_no_pod_is_called_for_a_rest_that_does_not_exist(called, no_more, puts):
    called.send("bin.opened", pod="P2", bin="a")
    put(called, quantity=4, no_more=no_more)
    called.plan()
    assert len(puts_in(called.said)) == puts


def test_a_withdrawn_receipt_leaves_no_bin_suspected(called):
    put(called, quantity=0)
    called.send("goods.withdrawn", receipt="R1")
    said = receive(called, "R2") + called.plan()
    assert [(each["receipt"], each["bin"]) for each in puts_in(said)] == [("R2", "a")]


def test_a_deficit_does_not_eat_what_is_put_into_an_empty_bin(dock):
    dock.send("stock.adjusted", pod="P1", bin="a", sku="milk", delta=-3)
    receive(dock)
    dock.plan()
    put(dock)
    assert dock.stock() == {("P1", "a", "milk"): 6}


def test_a_put_after_a_count_that_had_its_goods_is_doubted(called):
    called.send("pod.counted", pod="P1", stock=[{"sku": "milk", "quantity": 6, "bin": "a", "lot": "L1"}])
    assert "already holds 6" in doubts(put(called))


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"quantity": 600}, "600 were put"), ({"bin": "b"}, "already holds 4"), ({"bin": "4006381"}, "unknown")],
)
def test_an_odd_put_is_booked_and_doubted(called, fields, words):
    called.send("stock.counted", pod="P1", bin="b", sku="jug", quantity=4)
    assert words in doubts(put(called, **fields))
    assert called.stock()["P1", fields.get("bin", "a"), "milk", "L1"] == fields.get("quantity", 6)


def test_a_put_as_asked_is_not_doubted(called):
    assert "event.doubted" not in kinds(put(called, lot="L1", bin="a"))


def test_a_receipt_that_is_withdrawn_too_late_stays_in_stock(called):
    put(called)
    assert "stored already" in doubts(called.send("goods.withdrawn", receipt="R1"))
    assert sum(called.stock().values()) == 6


def test_goods_at_a_closed_station_are_reported_as_waiting(dock):
    dock.send("station.closed", station="IN")
    assert data_of(receive(dock) + dock.plan(), "goods.waiting") == [{"receipt": "R1"}]
