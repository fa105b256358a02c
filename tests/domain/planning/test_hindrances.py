"""Visits, stalls, failures and expiry, each together with due times. Work that could start does not wait."""

import pytest

from tests.support.bench import START_S, data_of, event, kinds, lines, picks_in, released

both_refills = pytest.mark.parametrize("refill", ["batch", "rolling"])


def visit(bench, name, pod, station, **more):
    return bench.send("visit.requested", visit=name, pod=pod, station=station, **more)


def calls(messages):
    return [(move["pod"], move["station"]) for move in data_of(messages, "pod.move")]


def fail_all(bench, station):
    moves = bench.warehouse.moves.at(station)
    return [each for move in moves for each in bench.send("move.failed", move=move.move, reason="no route")]


def told(bench, order):
    return "\n".join(bench.explain(order))


def milk(bench, pod, quantity, expires_s):
    bench.send("stock.counted", pod=pod, sku="milk", lot=pod, quantity=quantity, expires=START_S + expires_s)


@both_refills
@pytest.mark.parametrize("shelf_life_s", [0, 86_400])
@pytest.mark.parametrize(("fresh", "is_held"), [(0, False), (1, False), (2, True)])
def test_patience_ends_before_the_stock_expires_unless_enough_will_be_left(bench, refill, shelf_life_s, fresh, is_held):
    bench.restart(patience_s=7_000, shelf_life_s=shelf_life_s)
    milk(bench, "old", 5, shelf_life_s + 3_000)
    milk(bench, "new", fresh, 10**7)
    bench.open(refill=refill)
    assert not released(bench.order("A", milk=1) + bench.order("B", milk=1) + bench.wait(600))
    assert bool(released(bench.wait(1_200))) != is_held


def test_an_order_whose_stock_is_about_to_expire_goes_before_cheaper_ones(bench):
    milk(bench, "M", 1, 900)
    bench.shelve("P", mug=99)
    for number in range(90):  # more than can be picked in that time
        bench.order(f"O{number}", mug=1)
    bench.order("A", milk=1)
    assert "A" in released(bench.open(slots=2) + bench.plan())


@pytest.mark.parametrize("lasting", [0, 8])
def test_a_reserve_keeps_only_what_lasts_until_its_start(bench, lasting):
    milk(bench, "old", 2, 10_000)
    milk(bench, "new", lasting, 10**7)
    bench.send("order.created", order="big", lines=lines(milk=10), reserve=True, not_before=START_S + 86_400)
    bench.order("fits", milk=2)
    bench.order("too large", milk=3)
    assert released(bench.open(refill="rolling") + bench.plan()) == ["fits"]


@pytest.mark.parametrize(("not_before_s", "is_at_risk"), [(20_000, True), (14_390, True), (10_000, False)])
def test_an_order_that_may_not_start_in_time_is_at_risk_at_once(bench, not_before_s, is_at_risk):
    bench.shelve("P", mug=1)
    bench.open()
    times = {"due": START_S + 14_400, "not_before": START_S + not_before_s}
    said = bench.send("order.created", order="A", lines=lines(mug=1), **times) + bench.wait(10)
    assert ("order.at_risk" in kinds(said)) == is_at_risk


@both_refills
def test_an_order_whose_pod_is_on_a_visit_leaves_the_slot_to_one_that_comes_later(bench, refill):
    bench.shelve("P1", jug=5)
    bench.shelve("P2", mug=5)
    bench.open("IN", slots=0)
    bench.open(slots=1, refill=refill)
    visit(bench, "V", "P1", "IN")
    assert not released(bench.order("A", due=1_500, jug=1) + bench.wait(100))
    assert "pod P1 is at IN for visit V" in told(bench, "A")
    assert released(bench.order("B", mug=1) + bench.wait(10)) == ["B"]
    bench.pick_all()
    visit(bench, "next", "P1", "IN")
    assert calls(bench.send("visit.finished", visit="V") + bench.wait(10)) == [("P1", "ST")]


@both_refills
def test_of_two_equal_orders_the_one_whose_pod_does_not_rest_goes_first(bench, refill):
    bench.shelve("P1", jug=5)
    bench.shelve("P2", mug=5)
    bench.open("IN", slots=0)
    visit(bench, "V", "P1", "IN")
    fail_all(bench, "IN")
    bench.order("A", jug=1)
    bench.order("B", mug=1)
    assert released(bench.open(slots=1, refill=refill) + bench.plan()) == ["B"]


@both_refills
def test_an_order_goes_to_the_station_that_is_not_full_of_visits(bench, refill):
    bench.shelve("P", mug=5)
    bench.open("A", pods=1, refill=refill)
    bench.open("B", pods=1, refill=refill)
    visit(bench, "V", "Q", "A")
    assert calls(bench.order("O", due=600, mug=1) + bench.wait(10)) == [("P", "B")]


@pytest.mark.parametrize(("priority", "first"), [(0, "P2"), (1, "Q")])
def test_a_visit_takes_a_move_from_a_pressing_order_only_with_a_higher_priority(bench, priority, first):
    bench.shelve("P1", mug=5)
    bench.shelve("P2", cup=5)
    bench.open(slots=1, pods=1)
    [pick] = picks_in(bench.order("rush", due=400, mug=1, cup=1) + bench.plan())
    visit(bench, "V", "Q", "ST", priority=priority)
    assert calls(bench.confirm(pick)) == [(first, "ST")]


def test_a_visit_does_not_take_the_pod_that_a_pressing_order_needs_next(bench):
    bench.shelve("P1", mug=5)
    bench.shelve("P2", cup=5)
    bench.open("IN", slots=0)
    bench.open(slots=1, pods=1)
    bench.order("rush", due=400, mug=1, cup=1)
    bench.plan()
    assert not visit(bench, "V", "P2", "IN")
    bench.restart()
    assert calls(bench.send("order.cancelled", order="rush")) == [("P2", "IN")]


def test_a_visit_does_not_slip_in_between_two_pressing_orders(bench):
    bench.restart(planner="greedy")
    bench.shelve("P1", mug=5)
    bench.shelve("P2", cup=5)
    bench.open(slots=1, pods=1)
    [pick] = picks_in(bench.order("first", due=400, mug=1) + bench.plan())
    bench.order("second", due=500, cup=1)
    visit(bench, "V", "Q", "ST")
    assert calls(bench.confirm(pick) + bench.wait(10)) == [("P2", "ST")]
    assert calls(bench.pick_all()) == [("Q", "ST")]


def test_visits_have_the_station_while_picking_has_nothing_to_call(bench):
    bench.shelve("P", mug=5)
    bench.open(slots=1, pods=1)
    bench.order("A", mug=1)
    bench.plan()
    fail_all(bench, "ST")
    visit(bench, "V1", "Q1", "ST")
    visit(bench, "V2", "Q2", "ST")
    assert calls(bench.send("visit.finished", visit="V1")) == [("Q2", "ST")]


def test_no_pod_is_kept_for_a_visit_whose_station_has_no_move_free(bench):
    bench.shelve("P", cup=5)
    bench.open("IN", slots=0, pods=1)
    visit(bench, "endless", "Q", "IN")
    visit(bench, "next", "P", "IN")
    bench.open(slots=1)
    assert calls(bench.order("A", cup=1) + bench.plan()) == [("P", "ST")]


def test_a_rested_pod_goes_to_picking_before_the_visit_that_failed(bench):
    bench.shelve("P", mug=5)
    bench.open("IN", slots=0)
    bench.open(slots=1)
    visit(bench, "V", "P", "IN")
    fail_all(bench, "IN")
    bench.order("A", mug=1)
    assert calls(bench.wait(300)) == [("P", "ST")]
    assert calls(bench.pick_all()) == [("P", "IN")]


def test_one_lost_robot_does_not_idle_its_station_but_an_absent_picker_does(bench):
    for pod, sku in (("P1", "mug"), ("P2", "cup"), ("P3", "jug"), ("P4", "pot")):
        bench.shelve(pod, **{sku: 5})
    bench.open("A", slots=4, refill="rolling")
    bench.order("lost", mug=1)
    bench.wait(700)
    bench.open("B", slots=1)
    bench.order("at B", cup=1)
    bench.plan()
    assert calls(bench.order("next", jug=1) + bench.wait(1)) == [("P3", "A")]
    bench.send("pod.arrived", move="M3")
    bench.wait(700)
    bench.send("pick.confirmed", pick="K2", quantity=1)
    assert calls(bench.order("last", pot=1) + bench.wait(10)) == [("P4", "B")]


def test_a_stuck_station_is_named_and_no_time_is_promised(bench):
    bench.shelve("P1", mug=5)
    bench.shelve("P2", jug=5)
    bench.open("A", slots=1)
    bench.order("first", mug=1)
    bench.plan()
    bench.order("second", jug=1)
    bench.wait(3_600)
    for order in ("first", "second"):
        assert "A has been stuck on M1 since 2026-03-02T08:10:00Z" in told(bench, order)
        assert "picked by" not in told(bench, order)


@pytest.fixture
def cut_off(bench):
    """Station A, whose three moves for one order are about to fail."""
    for pod, sku in (("P1", "mug"), ("P2", "cup"), ("P3", "jug")):
        bench.shelve(pod, **{sku: 5})
    bench.open("A", slots=3)
    bench.order("O", mug=1, cup=1, jug=1)
    bench.plan()
    return bench


def test_an_unreachable_station_gives_up_its_orders(cut_off):
    bench = cut_off
    bench.open("B", slots=3)
    said = fail_all(bench, "A")
    assert data_of(said, "station.unreachable") == [{"station": "A", "reason": "no route"}]
    assert data_of(said, "order.recalled") == [{"order": "O", "station": "A", "slot": 1}]
    bench.restart()
    assert {station for _, station in calls(bench.wait(300))} == {"B"}
    assert data_of(bench.pick_all(), "order.closed")[0]["outcome"] == "picked"


def test_an_unreachable_station_is_tried_again_and_suspends_no_pod(cut_off):
    bench = cut_off
    for _ in range(6):
        fail_all(bench, "A")
        assert "A is unreachable, and is tried again at" in told(bench, "O")
        assert len(calls(bench.wait(300))) == 3
    assert kinds(bench.said).count("station.unreachable") == 1
    assert not {"pod.suspended", "order.recalled"} & set(kinds(bench.said))
    fail_all(bench, "A")
    assert "order.recalled" in kinds(bench.open("B", slots=1))


def test_an_arrival_between_failures_clears_the_station(cut_off):
    bench = cut_off
    said = bench.send("move.failed", move="M1") + bench.send("move.failed", move="M2")
    bench.send("pod.arrived", move="M3")
    bench.wait(300)
    assert "station.unreachable" not in kinds(said + bench.send("move.failed", move="M4"))


def test_a_busy_station_gets_a_hot_pod_for_its_pressing_order(bench):
    """A would keep the pod for ever, and B always has other pods to call."""
    bench.shelve("hot", mug=999, cup=9)
    for number in range(30):
        bench.shelve(f"P{number}", **{f"s{number}": 9})
    bench.open("A", slots=1, refill="rolling")
    for number in range(40):
        bench.order(f"mug{number}", mug=1)
    bench.plan()
    bench.order("rush", due=300, priority=1, cup=1, **{f"s{number}": 1 for number in range(30)})
    bench.open("B", slots=1, pods=2, refill="rolling")
    bench.plan()
    closed = [data["order"] for data in data_of(bench.pick_all(), "order.closed")]
    assert closed.index("rush") < 35


def test_a_station_that_left_one_order_to_another_takes_the_next(bench):
    """A has been unreachable, so it leaves the rush to B. Nothing else happens that would wake it."""
    for pod in "PQRST":
        bench.shelve(pod, **{pod: 1})
    bench.open("A", slots=1, pods=3)
    bench.order("first", P=1, Q=1, R=1)
    for data in data_of(bench.plan(), "pod.move"):
        bench.send("move.failed", move=data["move"])
    bench.send("order.cancelled", order="first")
    bench.wait(400)
    said = bench.feed(
        event("order.created", "r", 400, order="rush", lines=lines(S=1), due=START_S + 900),
        event("order.created", "e", 400, order="easy", lines=lines(T=1)),
        event("station.opened", "b", 400, station="B", slots=1),
    )
    assert released(said + bench.wait(30)) == ["rush", "easy"]


@pytest.mark.parametrize("refill", ["batch", "rolling"])
def test_an_order_without_slack_gets_its_pod_before_a_more_useful_one(bench, refill):
    bench.restart(planner="greedy")
    bench.shelve("P", mug=9, cup=9, pan=9)
    bench.shelve("Q", jug=9)
    bench.order("large", mug=1, cup=1, pan=1)
    bench.order("rush", due=150, jug=1)
    assert calls(bench.open(slots=2, pods=1, refill=refill) + bench.plan()) == [("Q", "ST")]


@pytest.fixture
def claimed(bench):
    """A keeps picking from the hot pod. B has waited for it for over three minutes, and has one move free."""
    bench.shelve("hot", mug=99, cup=9)
    bench.open("A", slots=1, refill="rolling")
    for number in range(9):
        bench.order(f"mug{number}", mug=1)
    bench.plan()
    bench.send("order.created", order="cup", lines=lines(cup=1, pan=1, pot=1), needs=["B"])
    bench.shelve("pans", pan=9)
    bench.shelve("pots", pot=9)
    bench.open("B", slots=1, pods=1, offers=["B"], dedicated=True)
    bench.plan()
    bench.wait(200)
    return bench


def test_a_claimed_pod_gets_no_more_picks_and_goes_before_the_claimant_s_other_pods(claimed):
    at_a, at_b = claimed.open_picks()
    assert not calls(claimed.confirm(at_b._asdict())), "B keeps its move for the hot pod"
    assert calls(claimed.confirm(at_a._asdict())) == [("hot", "B")]


@pytest.mark.parametrize(("due_s", "is_put"), [(100, False), (5_000, True)])
def test_no_goods_are_put_away_while_an_order_on_the_wall_has_no_slack(bench, due_s, is_put):
    bench.shelve("P", mug=9)
    for pod in "PQ":
        bench.send("bin.opened", pod=pod, bin="a")
    bench.order("A", due=due_s, mug=1)
    bench.open()
    bench.plan()
    said = bench.send("goods.received", receipt="R", station="ST", sku="jug", quantity=1)
    assert bool(said) == is_put


def test_a_pod_that_comes_for_an_order_without_slack_gets_no_put(bench):
    bench.shelve("P", mug=9)
    bench.send("bin.opened", pod="P", bin="a")
    bench.send("fleet.counted", robots=0)
    bench.order("A", due=100, mug=1)
    bench.open()
    bench.plan()
    bench.send("goods.received", receipt="R", station="ST", sku="jug", quantity=1)
    [move] = data_of(bench.send("fleet.counted", robots=1), "pod.move")
    assert "puts" not in move
