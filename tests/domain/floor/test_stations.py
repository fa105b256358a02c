from itertools import permutations

import pytest

from tests.support.bench import Bench, data_of, event, kinds, lines, picks_in, released


@pytest.fixture
def move(bench):
    """Order A wants three mugs, and one of two pods is on its way with them."""
    bench.shelve("P1", mug=3)
    bench.shelve("P2", mug=3)
    bench.open()
    bench.order("A", mug=3)
    return data_of(bench.plan(), "pod.move")[0]


def test_counts_and_adjustments_give_one_result_in_any_order():
    place = {"pod": "P", "sku": "mug", "bin": "b"}
    events = [
        event("stock.adjusted", "1", at=1, delta=100, **place),
        event("stock.counted", "2", at=2, quantity=5, **place),
        event("stock.adjusted", "3", at=3, delta=-9, **place),
        event("stock.adjusted", "4", at=4, delta=6, **place),
    ]
    for order in permutations(events):
        with Bench() as bench:
            for each in order:
                bench.feed(each)
                assert bench.stock()["P", "b", "mug"] >= 0
            assert bench.stock() == {("P", "b", "mug"): 2}


@pytest.mark.parametrize(("counted_at", "left"), [(5, 7), (10, 10), (15, 10)])
def test_a_pick_applies_on_top_only_of_an_earlier_count(bench, move, counted_at, left):
    bench.confirm(move["picks"][0], at=10)
    bench.send("stock.counted", at=counted_at, pod=move["pod"], sku="mug", quantity=10)
    assert bench.stock()[move["pod"], None, "mug"] == left


def test_a_short_pick_empties_the_bin_and_the_rest_is_found_elsewhere(bench, move):
    said = bench.confirm(move["picks"][0], 1)
    assert kinds(said) == ["stock.changed", "pod.return", "pod.move"]
    assert picks_in(said)[0]["quantity"] == 2
    assert bench.stock()[move["pod"], None, "mug"] == 0


def test_an_order_closes_short_once_the_hold_is_over(bench, move):
    [second] = picks_in(bench.confirm(move["picks"][0], 1))
    bench.confirm(second, 1)
    assert bench.wait(599) == []
    [closed] = data_of(bench.wait(1), "order.closed")
    assert (closed["outcome"], closed["picked"], closed["missing"]) == ("short", lines(mug=2), lines(mug=1))


def test_scarce_stock_goes_to_the_earliest_released_order(bench):
    bench.shelve("P1", mug=4)
    for station, order in (("S1", "first"), ("S2", "second")):
        bench.open(station, slots=1)
        bench.order(order, mug=2)
        bench.plan()
    bench.send("stock.adjusted", pod="P1", sku="mug", delta=-1)
    closed = data_of(bench.pick_all() + bench.wait(600), "order.closed")
    assert [(data["order"], data["picked"]) for data in closed] == [("first", lines(mug=2)), ("second", lines(mug=1))]


def test_a_blocked_pod_is_returned_and_replaced_and_the_latest_time_wins(bench, move):
    assert kinds(bench.send("pod.blocked", at=5, pod=move["pod"])) == ["picks.cancel", "pod.return", "pod.move"]
    bench.send("pod.unblocked", at=4, pod=move["pod"])
    bench.open("S2")
    bench.order("B", mug=1)
    assert kinds(bench.plan()) == ["order.waiting"]


def test_a_pod_rests_after_a_failed_move(bench, move):
    [second] = data_of(bench.send("move.failed", move=move["move"]), "pod.move")
    assert bench.send("move.failed", move=second["move"]) + bench.wait(299) == []
    assert kinds(bench.wait(1)) == ["pod.move"]
    assert bench.send("pod.arrived", move=move["move"]) + bench.send("move.failed", move=move["move"]) == []


def test_a_stalled_move_is_reported_once_for_each_silence(bench, move):
    assert kinds(bench.wait(600)) == ["move.stalled"]
    assert bench.wait(5_000) + bench.send("pod.arrived", move=move["move"]) + bench.wait(599) == []
    assert kinds(bench.wait(1)) == ["move.stalled"]


def test_a_closed_station_finishes_its_work_and_gets_no_more(bench, move):
    bench.send("station.closed", at=5, station="ST")
    bench.send("station.opened", at=4, station="ST", slots=9)
    bench.order("B", mug=1)
    assert kinds(bench.pick_all() + bench.plan()) == ["order.closed", "pod.return"]
    assert released(bench.open() + bench.plan()) == ["B"]


def test_a_station_keeps_to_its_number_of_pods_even_when_that_is_lowered(bench):
    for number in range(4):
        bench.shelve(f"P{number}", **{f"s{number}": 1})
    bench.open(pods=3)
    bench.order("A", s0=1, s1=1, s2=1, s3=1)
    assert [data["priority"] for data in data_of(bench.plan(), "pod.move")] == [99, 98, 97]
    assert kinds(bench.open(pods=1)).count("pod.return") == 2
    assert data_of(bench.pick_all(), "order.closed")[0]["outcome"] == "picked"


def test_picks_name_their_bins(bench):
    for name, quantity in (("top", 2), ("low", 3)):
        bench.send("stock.counted", pod="P", bin=name, sku="mug", quantity=quantity)
    bench.open()
    bench.order("A", mug=4)
    assert [(pick["bin"], pick["quantity"]) for pick in picks_in(bench.plan())] == [("low", 3), ("top", 1)]


@pytest.mark.parametrize(
    ("kind", "data", "reason"),
    [
        ("pick.confirmed", {"pick": "K2", "quantity": 1}, "data.pick: unknown pick 'K2'"),
        ("pod.arrived", {"move": "M2"}, "data.move: unknown move 'M2'"),
        ("move.failed", {"move": "M01"}, "data.move: unknown move 'M01'"),
    ],
)
def test_impossible_events_are_rejected(bench, move, kind, data, reason):
    assert [message["data"]["reason"] for message in bench.send(kind, **data)] == [reason]
    assert data_of(bench.pick_all(), "order.closed")[0]["outcome"] == "picked"
