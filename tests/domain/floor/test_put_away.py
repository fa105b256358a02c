"""podwave chooses the pod and the bin for received goods, and never loses them or books them twice."""

import pytest

from tests.support.bench import data_of, kinds, picks_in, released


def puts_in(messages):
    return [put for m in messages if m["type"] in ("pod.move", "puts.add") for put in m["data"].get("puts", ())]


def pods_called(messages):
    return [data["pod"] for data in data_of(messages, "pod.move")]


def bins(bench, pod, names, **settings):
    return [message for name in names for message in bench.send("bin.opened", pod=pod, bin=name, **settings)]


def receive(bench, receipt="R", sku="mug", quantity=10, station="IN", **more):
    return bench.send("goods.received", receipt=receipt, station=station, sku=sku, quantity=quantity, **more)


def told(bench, name="R"):
    return "\n".join(bench.explain(name))


@pytest.fixture
def site(bench):
    """Put U1 of receipt R is open, for bin a of pod P. Pod Q has an empty bin too."""
    bench.open("IN", slots=0)
    bins(bench, "P", "a", face="north")
    [put] = puts_in(receive(bench, lot="L1", expires="2027-01-01"))
    assert put == {"put": "U1", "receipt": "R", "bin": "a", "sku": "mug", "quantity": 10, "lot": "L1", "face": "north"}
    bins(bench, "Q", "a")
    return bench


def test_goods_become_stock_when_they_are_put(site):
    assert not site.stock() and "Put U1 is for bin a of pod P; move M1 is on its way" in told(site)
    site.open()
    site.order("A", mug=2)
    said = site.send("put.confirmed", put="U1", quantity=10)
    assert kinds(said) == ["goods.stored", "pod.return"]
    assert said[0]["data"] == {"receipt": "R", "pod": "P", "bin": "a", "sku": "mug", "quantity": 10, "lot": "L1"}
    [pick] = picks_in(site.plan())
    assert (pick["bin"], pick["lot"], pick["face"]) == ("a", "L1", "north")
    assert (
        site.warehouse.stock.next_expiry_us() == 1_798_761_600 * 10** 6
        and "R in warehouse default is stored" in told(site)
    )


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        ("pod.blocked", {"pod": "P"}),
        ("bin.closed", {"pod": "P", "bin": "a"}),
        ("stock.blocked", {"block": "B", "pod": "p", "bin": "A"}),
        ("stock.counted", {"pod": "P", "bin": "a", "sku": "jug", "quantity": 1}),
    ],
)
def test_a_put_that_loses_its_bin_gets_another(site, kind, data):
    said = site.send(kind, **data)
    assert kinds(said) == ["puts.cancel", "pod.return", "pod.move"] and pods_called(said) == ["Q"]


def test_a_failed_move_frees_its_receipt_and_a_late_confirmation_still_books_once(site):
    assert pods_called(site.send("move.failed", move="M1")) == ["Q"]
    site.restart()
    said = site.send("put.confirmed", put="U1", quantity=10)
    assert kinds(said) == ["puts.cancel", "goods.stored", "pod.return"]
    for put, cause in ("U1", "already confirmed"), ("U2", "booked twice"), ("U3", "unknown put"):
        [rejected] = data_of(site.send("put.confirmed", put=put, quantity=10), "event.rejected")
        assert cause in rejected["reason"]
    assert site.stock() == {("P", "a", "mug", "L1"): 10}


def test_the_rest_of_a_short_put_waits_for_another_bin(site):
    [put] = puts_in(site.send("put.confirmed", put="U1", quantity=4))
    assert put["quantity"] == 6
    site.send("put.confirmed", put="U2", quantity=6, bin="b")
    assert site.stock() == {("P", "a", "mug", "L1"): 4, ("Q", "b", "mug", "L1"): 6}


@pytest.mark.parametrize(
    ("kind", "data"), [("pod.counted", {"stock": []}), ("stock.counted", {"bin": "a", "sku": "jug", "quantity": 0})]
)
def test_a_bin_that_was_full_is_not_used_until_it_is_counted(site, kind, data):
    site.now_s = 60
    site.send("put.confirmed", put="U1", quantity=0)
    assert kinds(site.send("put.confirmed", put="U2", quantity=0)) == ["pod.return", "goods.waiting"]
    assert "no open bin that it fits is empty" in told(site)
    assert not site.send(kind, at=30, pod="P", **data)
    assert pods_called(site.send(kind, pod="P", **data)) == ["P"]


def test_withdrawn_goods_are_not_put_away_whichever_event_comes_first(site):
    assert kinds(site.send("goods.withdrawn", receipt="R")) == ["puts.cancel", "pod.return"]
    site.send("goods.withdrawn", receipt="S")
    site.restart()
    assert not receive(site, "S") and "was withdrawn" in told(site, "S")
    site.send("put.confirmed", put="U1", quantity=10)
    assert site.stock() == {("P", "a", "mug", "L1"): 10}


def test_a_receipt_is_received_once(site):
    assert not receive(site, lot="L1", expires="2027-01-01")
    assert "with other data" in receive(site, quantity=9)[0]["data"]["reason"]
    assert "data.size" in receive(site, "S", size=-1)[0]["data"]["reason"]
    assert "'NI' was never opened" in data_of(receive(site, "T", station="NI"), "event.doubted")[0]["reason"]


def test_each_load_gets_the_smallest_bin_that_it_fits_and_the_wms_hears_once_of_none(bench):
    for name, size in ("small", 1), ("middle", 2.5), ("large", 4):
        bins(bench, "P", [name], size=size)
    bench.open("IN", slots=0)
    assert kinds(receive(bench, "huge", size=5)) == ["goods.waiting"]
    said = receive(bench, "R", size=2) + receive(bench, "S", "jug")
    assert kinds(said) == ["pod.move", "puts.add"] and [put["bin"] for put in puts_in(said)] == ["middle", "small"]
    assert [put["receipt"] for put in puts_in(bins(bench, "Q", "a"))] == ["huge"]


def test_goods_that_an_order_waits_for_go_first(bench):
    for pod in "PQR":
        bins(bench, pod, "a")
    for sku in "mug", "jug", "cup":
        receive(bench, sku, sku)
    bench.order("A", cup=1)
    assert [put["receipt"] for put in puts_in(bench.open("IN", slots=0, pods=1))] == ["cup"]


def test_the_pod_that_takes_the_most_loads_is_called(bench):
    bins(bench, "P", "a")
    bins(bench, "Q", "abc")
    for sku in "mug", "jug", "cup":
        receive(bench, sku, sku)
    assert pods_called(bench.open("IN", slots=0)) == ["Q"]


@pytest.mark.parametrize("friend", ["tea", "nail"])
def test_goods_go_to_what_a_pending_order_wants_with_them(bench, friend):
    for sku in "tea", "nail":
        bench.shelve(sku, **{sku: 9})
        bins(bench, sku, "a")
    bench.shelve("elsewhere", mug=1)
    bench.order("A", mug=1, **{friend: 1})
    bench.open("IN", slots=0)
    assert pods_called(receive(bench)) == [friend]


def test_a_sku_is_spread_over_the_pods(bench):
    bench.shelve("P", mug=1)
    bench.shelve("Q", jug=1)
    for pod in "PQ":
        bins(bench, pod, "a")
    bench.open("IN", slots=0)
    assert pods_called(receive(bench)) == ["Q"]


def test_a_picking_station_fills_the_bin_that_it_has_just_emptied(bench):
    bins(bench, "P", "a")
    bench.send("stock.counted", pod="P", bin="a", sku="jug", quantity=1)
    bench.open()
    bench.order("A", jug=1)
    assert kinds(receive(bench, station="ST")) == ["goods.waiting"]
    [pick] = picks_in(bench.plan())
    assert kinds(bench.confirm(pick)) == ["order.closed", "puts.add"]


def test_a_large_delivery_and_picking_share_a_station(bench):
    bench.restart(put_within_s=1)
    for number in range(12):
        bins(bench, f"E{number}", "a")
        bench.shelve(f"P{number}", **{f"s{number}": 1})
        receive(bench, f"R{number}", f"new{number}", station="ST")
    bench.order("A", **{f"s{number}": 1 for number in range(12)})
    bench.open(pods=1, refill="rolling")
    bench.plan()
    assert released(bench.said) == ["A"]
    for _ in range(12):
        move = data_of(bench.said, "pod.move")[-1]
        for put in move.get("puts", ()):
            bench.send("put.confirmed", put=put["put"], quantity=10)
        for pick in move["picks"]:
            bench.confirm(pick)
    assert 5 <= len(data_of(bench.said, "goods.stored")) <= 7


def test_a_put_takes_no_pod_from_an_order_whose_due_time_presses(bench):
    bins(bench, "P", "ab")
    bins(bench, "Q", "a")
    bench.shelve("P", jug=1)
    bench.shelve("X", cup=1)
    bench.open(pods=1)
    bench.open("IN", slots=0)
    bench.order("first", cup=1)
    bench.plan()
    bench.order("rush", due=600, jug=1)
    assert pods_called(receive(bench)) == ["Q"]
