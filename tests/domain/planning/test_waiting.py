"""Orders that wait on purpose: for a cheaper batch, for their time, or for stock that they have reserved."""

import pytest

from podwave.domain.planning.dispatch import calls
from podwave.domain.planning.forecast.waits import Wait
from podwave.simulator.day import Shift
from podwave.simulator.figures import figures_of
from podwave.simulator.recipe import generate
from tests.support.bench import START_S, data_of, lines, released
from tests.support.days import play

both_refills = pytest.mark.parametrize("refill", ["batch", "rolling"])


@both_refills
def test_patience_saves_moves_on_a_quiet_shift_and_makes_no_order_late(refill):
    instance = generate(skus=160, pods=80, orders=200, capacity=10, seed=3)
    day = Shift(3, overnight_share=0, refill=refill).events(instance, "default", 1)
    at_once, patient = (figures_of(play(day, patience_s=patience_s)) for patience_s in (0, 3_600))
    assert patient.pod_moves < 0.65 * at_once.pod_moves and not patient.late and patient.picked == at_once.picked
    assert at_once.longest_wait_s < 300 and 3_000 < patient.longest_wait_s < 4_500


@both_refills
@pytest.mark.parametrize(
    ("terms", "held_s"), [({}, 3_590), ({"priority": -1}, 3_590), ({"due": 2_400}, 590), ({"priority": 1}, 0)]
)
def test_patience_ends_on_time_also_through_a_restart(bench, refill, terms, held_s):
    bench.restart(patience_s=3_600, linger_s=0)
    bench.shelve("P", mug=9)
    bench.open(refill=refill)
    said = bench.order("A", mug=1, **terms) + (bench.wait(held_s) if held_s else [])
    assert not released(said)
    bench.restart()
    assert released(bench.wait(20)) == ["A"]


@both_refills
def test_a_request_to_plan_overrules_patience(bench, refill):
    bench.restart(patience_s=3_600)
    bench.shelve("P", mug=9)
    bench.open(refill=refill)
    bench.order("A", mug=1)
    assert released(bench.plan()) == ["A"]


def test_a_rolling_station_works_the_held_orders_off_and_holds_the_newest_again(bench):
    bench.restart(patience_s=3_600)
    bench.open(slots=1, refill="rolling")
    for name, came_s in {"oldest": 0, "old": 1_800, "new": 3_599}.items():
        bench.wait(came_s - bench.now_s)
        bench.shelve(f"pod of {name}", **{name: 1})
        bench.order(name, **{name: 1})
    said = bench.wait(5) + bench.pick_all() + bench.wait(5) + bench.pick_all()
    assert sorted(released(said)) == ["old", "oldest"]
    assert released(bench.wait(3_600)) == ["new"]


def test_a_short_patience_does_not_shorten_the_linger(bench):
    bench.restart(patience_s=10, linger_s=60)
    bench.shelve("P", mug=9)
    bench.open()
    bench.order("A", mug=1)
    assert not released(bench.wait(55))
    assert released(bench.wait(10)) == ["A"]


def test_an_order_is_not_released_before_its_time_and_lingers_from_then(bench):
    bench.shelve("P", mug=9)
    bench.open()
    bench.send("order.created", order="A", lines=lines(mug=1), not_before=START_S + 9_000)
    assert not released(bench.plan() + bench.wait(9_030))
    assert released(bench.wait(40)) == ["A"]


def test_an_update_can_bring_the_time_forward(bench):
    bench.shelve("P", mug=9)
    bench.open(refill="rolling")
    bench.send("order.created", order="A", lines=lines(mug=1), not_before=START_S + 9_000)
    bench.send("order.updated", order="A", lines=lines(mug=1))
    assert released(bench.wait(1)) == ["A"]


def test_reserved_stock_is_kept_from_later_orders_of_no_higher_priority(bench):
    bench.shelve("P", mug=3, jug=1)
    bench.send("order.created", order="large", lines=lines(mug=5, jug=1), reserve=True)
    bench.order("later", mug=1)
    bench.order("important", priority=1, mug=1)
    said = bench.open(slots=4, refill="rolling") + bench.plan()
    assert released(said) == ["important"]
    assert [data["order"] for data in data_of(said, "order.waiting")] == ["large", "later"]
    assert released(bench.send("stock.adjusted", pod="P", sku="mug", delta=3) + bench.plan()) == ["large"]
    assert released(bench.send("order.cancelled", order="large") + bench.plan()) == ["later"]


def test_any_wait_with_a_time_wakes_its_station_also_after_a_restart(bench, monkeypatch):
    def until_ten_past(warehouse, station, out_of_turn):
        until_us = (START_S + 600) * 10**6
        return Wait("for a new reason", until_us) if warehouse.now_us < until_us else None

    monkeypatch.setattr(calls, "robot_wait", until_ten_past)
    bench.shelve("P", mug=1)
    bench.open()
    bench.order("A", mug=1)
    assert not data_of(bench.plan() + bench.wait(599), "pod.move")
    bench.restart()
    [move] = [message for message in bench.wait(100) if message["type"] == "pod.move"]
    assert move["time"] == "2026-03-02T08:10:00Z"
