"""The living plan and rolling stations."""

import pytest

from podwave.domain.contract.rules import Rules
from podwave.domain.planning.choice.window import holders_for
from podwave.domain.planning.walls.batch import PlannedBatchWall
from podwave.simulator.day import built_in_day
from podwave.simulator.figures import figures_of
from podwave.studies.comparison import cost_of
from tests.support.bench import START_S, data_of, event, kinds, lines, picks_in, released
from tests.support.days import order, play, shelves, stations


def test_a_rolling_station_waits_for_neither_interval_nor_linger(bench):
    bench.shelve("P", mug=9)
    bench.open(slots=3, refill="rolling")
    bench.order("A", mug=1)
    assert released(bench.wait(0)) == ["A"]
    bench.order("B", mug=1)
    assert kinds(bench.wait(0)) == ["batch.release", "picks.add"]


@pytest.mark.parametrize(("planner", "refill"), [("search", "rolling"), ("greedy", "rolling"), ("search", "batch")])
def test_a_freed_slot_goes_to_an_order_that_the_pod_in_hand_can_serve(bench, planner, refill):
    bench.restart(planner=planner)
    bench.shelve("P", mug=9, cup=9)
    bench.shelve("Q", jug=9)
    bench.open(slots=1, refill=refill)
    bench.order("A", mug=1)
    [pick] = picks_in(bench.plan())
    bench.order("older", jug=1)
    bench.order("matching", cup=1)
    said = bench.confirm(pick)
    assert (kinds(said), released(said)) == (["order.closed", "batch.release", "picks.add"], ["matching"])
    said = bench.pick_all()
    assert data_of(said, "pod.return")[0]["pod"] == "P"


@pytest.mark.parametrize("refill", ["batch", "rolling"])
@pytest.mark.parametrize("terms", [{"priority": 1}, {"due": 100}])
def test_priority_and_due_times_outrank_the_pod_in_hand(bench, refill, terms):
    bench.shelve("P", mug=9)
    bench.shelve("Q", jug=9)
    bench.open(slots=1, refill=refill)
    bench.order("A", mug=1)
    [pick] = picks_in(bench.plan())
    bench.order("cheap", mug=1)
    bench.order("urgent", jug=1, **terms)
    said = bench.confirm(pick)
    assert released(said) == ["urgent"] and data_of(said, "pod.move")[0]["priority"] > 100


def test_the_plan_lives_in_the_database_and_is_repaired(bench):
    bench.shelve("P", mug=9)
    bench.shelve("Q", jug=9)
    bench.shelve("R", jug=9, cup=9)
    bench.open(slots=2)
    for name, wanted in {"A": {"mug": 1}, "B": {"mug": 1}, "C": {"jug": 1}, "D": {"cup": 1}}.items():
        bench.order(name, priority=0, **wanted)
    first = released(bench.plan())
    bench.restart()
    rest = [name for name in "ABCD" if name not in first]
    assert len({bench.warehouse.orders[name].planned.batch for name in rest} - {None}) == 1
    [pod] = {line.planned_pod for name in rest for line in bench.warehouse.orders.lines_of(name)}
    bench.shelve("S", mug=9, jug=9, cup=9)
    bench.send("pod.blocked", pod=pod)
    assert [move["pod"] for move in data_of(bench.pick_all(), "pod.move")] == ["S"]


@pytest.mark.parametrize(("refill", "most"), [("batch", 0.95), ("rolling", 0.9)])
def test_looking_ahead_costs_less_and_takes_no_longer(refill, most):
    day = [each | {"time": "2026-03-02T08:00:00Z"} for each in built_in_day(300, refill=refill, seed=4)]
    own, simple = (figures_of(play(day, planner=planner, due_margin_s=0)) for planner in ("search", "greedy"))
    assert cost_of(own, Rules.costs) < most * cost_of(simple, Rules.costs)
    assert own.makespan_s <= simple.makespan_s and own.picked == simple.picked


@pytest.mark.parametrize("refill", ["batch", "rolling"])
def test_under_overload_an_order_of_hundreds_of_lines_neither_starves_nor_stalls_the_rest(refill):
    day = [event("station.opened", name, station=name, slots=6, refill=refill) for name in ("S1", "S2")]
    day += [event("stock.counted", f"c{n}", pod=f"P{n // 4}", sku=f"s{n}", quantity=999) for n in range(220)]
    day.append(event("order.created", "big", order="big", lines=lines(**{f"s{n}": 1 for n in range(20, 220)})))
    day += [event("order.created", f"o{n}", 2 * n, order=n, lines=lines(**{f"s{n * 7 % 20}": 2})) for n in range(1_500)]
    orders = play(day, effort=300, window=40, max_wait_s=1_200).floors["default"].history.orders
    big, others = orders.pop("big"), list(orders.values())
    assert big.closed_s < min(max(times.closed_s for times in others), START_S + 1_200 + 4_500)
    assert sum(big.released_s < times.closed_s < big.closed_s for times in others) > 200


def test_bulky_orders_go_largest_first_but_leave_slots_and_yield_to_priority(bench):
    bench.shelve("P", **{f"s{n}": 99 for n in range(20)})
    bench.shelve("far", jug=1)
    for size in (13, 16, 14, 15, 20):
        bench.order(f"of {size}", **{f"s{n}": 1 for n in range(size)})
    bench.send("order.updated", order="of 20", lines=lines(jug=1))
    bench.order("express", priority=1, s0=1)
    said = bench.open(slots=5, refill="rolling") + bench.plan()
    assert released(said) == ["express", "of 16", "of 15", "of 14", "of 20"]


def test_a_pod_that_is_blocked_while_in_the_planned_sequence_is_not_called(bench):
    for pod in ("a1", "b1", "b2", "c1", "c2"):
        bench.shelve(pod, **{pod[0]: 9})
    bench.open(slots=3, pods=1, refill="rolling")
    bench.order("A", a=1, b=1, c=1)
    bench.plan()
    blocked = next(pod for pod in bench.warehouse.plan.calls_of("ST").values() if pod != "a1")
    bench.send("pod.blocked", pod=blocked)
    said = bench.pick_all()
    assert blocked not in [move["pod"] for move in data_of(said, "pod.move")]
    assert data_of(said, "order.closed")[0]["outcome"] == "picked"


@pytest.mark.parametrize("refill", ["batch", "rolling"])
def test_stock_that_is_spread_thinly_makes_a_small_problem_and_is_still_found(bench, refill):
    bench.feed(*(event("stock.counted", str(n), pod=n, sku="mug", quantity=1) for n in range(600)))
    bench.feed(*(event("order.created", str(n), order=n, lines=lines(mug=60)) for n in range(10)))
    assert len(holders_for(bench.warehouse, {"all": {"mug": 600}})["mug"]) < 50
    bench.open(slots=2, refill=refill)
    bench.plan()
    bench.send("station.closed", station="ST")
    assert [data["picked"] for data in data_of(bench.pick_all(), "order.closed")] == [lines(mug=60)] * 2


@pytest.mark.parametrize("refill", ["batch", "rolling"])
def test_a_backlog_larger_than_the_window_shares_its_pods_as_well(refill):
    """Each of 60 pods has the goods of five orders, which came far apart. So 60 moves are enough."""
    day = stations(2, 5, refill) + shelves(300, skus_a_pod=5) + [order(n, [n % 60 * 5 + n // 60]) for n in range(300)]
    assert figures_of(play(day, window=30, effort=1_000)).pod_moves <= 70


def test_each_station_gets_its_own_effort_however_many_there_are(bench, monkeypatch):
    efforts, search = [], PlannedBatchWall.search
    monkeypatch.setattr(PlannedBatchWall, "search", lambda wall, effort: efforts.append(effort) or search(wall, effort))
    bench.shelve("P", mug=99)
    for number in range(20):
        bench.order(f"O{number}", mug=1)
    bench.feed(*stations(4, 2, "batch"))
    bench.wait(5)
    assert efforts[:4] == [bench.rules.effort] * 4


@pytest.fixture
def planned_ahead(bench):
    """A is on its last pod, which B could use too."""
    bench.shelve("P", mug=9, cup=9)
    bench.shelve("Q", jug=9)
    bench.open(slots=1)
    bench.order("A", mug=1)
    bench.plan()
    bench.order("older", jug=1)
    bench.order("B", cup=1)
    bench.send("pod.arrived", move="M1")
    bench.wait(10)
    bench.restart()
    return bench


def test_a_batch_that_ends_on_a_pod_is_followed_without_a_search(planned_ahead, monkeypatch):
    monkeypatch.setattr(PlannedBatchWall, "search", lambda wall, effort: pytest.fail("the picker waits for a search"))
    said = planned_ahead.send("pick.confirmed", pick="K1", quantity=1)
    assert kinds(said) == ["order.closed", "batch.release", "picks.add"]
    assert released(said) == ["B"]


@pytest.mark.parametrize("terms", [{"priority": 1}, {"due": 150}])
def test_the_next_batch_is_planned_anew_for_an_order_that_cannot_wait(planned_ahead, terms):
    planned_ahead.order("urgent", jug=1, **terms)
    planned_ahead.wait(10)
    assert released(planned_ahead.send("pick.confirmed", pick="K1", quantity=1)) == ["urgent"]


def test_an_idle_station_takes_what_another_has_planned_ahead(planned_ahead):
    assert sorted(released(planned_ahead.open("idle", slots=2) + planned_ahead.wait(10))) == ["B", "older"]
