"""Failing pods, dead stations and confirmations that do not match their picks."""

from dataclasses import replace

import pytest

from podwave.simulator.day import built_in_day
from podwave.simulator.figures import figures_of
from podwave.simulator.settings import FloorSettings
from podwave.studies import timetable
from podwave.studies.scenario import Scenario
from tests.support.bench import QUICK, Collector, data_of, kinds, lines, picks_in, released


@pytest.fixture
def pick(bench):
    """Order A wants two of the nine mugs in the only pod."""
    bench.shelve("P", mug=9)
    bench.open(slots=1)
    bench.order("A", mug=2)
    return picks_in(bench.plan())[0]


def fail(bench):
    """Returns what the failure and the rest after it cause."""
    return bench.send("move.failed", move=data_of(bench.said, "pod.move")[-1]["move"], reason="tilted") + bench.wait(
        300
    )


def test_a_pod_is_suspended_after_three_failures_until_it_is_unblocked(bench, pick):
    assert kinds(fail(bench) + fail(bench)) == ["pod.move", "pod.move"]
    assert [message["data"] for message in fail(bench)] == [{"pod": "P", "reason": "tilted"}]
    assert data_of(bench.wait(300), "order.closed")[0]["outcome"] == "short"
    bench.order("B", mug=1)
    assert kinds(bench.plan()) == ["order.waiting"]
    assert released(bench.send("pod.unblocked", pod="P") + bench.plan()) == ["B"]
    assert kinds(fail(bench)) == ["pod.move"]


def test_only_failures_in_a_row_count(bench, pick):
    fail(bench)
    fail(bench)
    bench.pick_all()
    bench.order("B", mug=1)
    bench.plan()
    assert kinds(fail(bench) + fail(bench)) == ["pod.move", "pod.move"]


def test_evacuation_recalls_untouched_orders_and_closes_the_others_short(bench):
    bench.shelve("P", mug=9, cup=9)
    bench.open()
    bench.order("begun", cup=1, mug=1)
    bench.order("untouched", mug=1)
    bench.confirm(next(pick for pick in picks_in(bench.plan()) if pick["sku"] == "cup"))
    said = bench.send("station.closed", station="ST", evacuate=True)
    assert kinds(said) == ["picks.cancel", "pod.return", "order.closed", "order.recalled"]
    assert (said[2]["data"]["outcome"], said[2]["data"]["missing"]) == ("short", lines(mug=1))
    assert said[3]["data"] == {"order": "untouched", "station": "ST", "slot": 2}
    bench.restart()
    assert bench.send("order.updated", order="untouched", lines=lines(mug=3)) == []
    [move] = data_of(bench.open("S2") + bench.plan(), "pod.move")
    assert (move["pod"], move["station"], move["picks"][0]["quantity"]) == ("P", "S2", 3)


def test_a_pick_at_an_evacuated_station_is_stray_though_its_order_has_a_new_slot(bench, pick):
    bench.send("station.closed", station="ST", evacuate=True)
    assert released(bench.open("S2") + bench.plan()) == ["A"]
    assert kinds(bench.confirm(pick)) == ["pick.stray"]


@pytest.mark.parametrize(("taken", "notices"), [(0, []), (1, ["pick.stray"])])
def test_taking_less_for_a_cancelled_pick_does_not_empty_the_bin(bench, pick, taken, notices):
    bench.send("order.cancelled", order="A")
    assert kinds(bench.confirm(pick, taken)) == notices
    assert bench.stock()["P", None, "mug"] == 9 - taken


def test_a_pick_is_credited_though_a_count_of_the_emptied_bin_overtook_it(bench, pick):
    assert "picks.cancel" in kinds(bench.send("stock.counted", at=20, pod="P", sku="mug", quantity=0))
    bench.restart()
    assert [data["outcome"] for data in data_of(bench.confirm(pick, at=10), "order.closed")] == ["picked"]
    assert bench.send("stock.adjusted", pod="P", sku="mug", delta=1) == []
    assert bench.stock()["P", None, "mug"] == 1


def test_crediting_a_failed_pick_calls_its_replacement_off(bench, pick):
    [again] = picks_in(fail(bench))
    said = bench.confirm(pick)
    assert kinds(said) == ["picks.cancel", "order.closed", "pod.return"] and said[0]["data"]["picks"] == [again["pick"]]


def test_the_excess_of_an_over_pick_is_stray(bench, pick):
    said = bench.confirm(pick, 3)
    assert kinds(said) == ["pick.stray", "order.closed", "pod.return"]
    assert (said[0]["data"]["quantity"], said[1]["data"]["picked"]) == (1, lines(mug=2))
    assert bench.stock()["P", None, "mug"] == 6


def test_a_pod_in_the_queue_of_a_busy_picker_has_not_stalled(bench):
    bench.shelve("P", a=1, b=1, c=1)
    bench.shelve("Q", z=1)
    bench.open()
    bench.order("A", a=1, b=1, c=1, z=1)
    moves = {move["pod"]: move for move in data_of(bench.plan(), "pod.move")}
    for move in moves.values():
        bench.send("pod.arrived", move=move["move"])
    for each in moves["P"]["picks"]:
        assert "move.stalled" not in kinds(bench.wait(500) + bench.confirm(each))
    assert [data["pod"] for data in data_of(bench.wait(600), "move.stalled")] == ["Q"]


@pytest.mark.parametrize("refill", ["batch", "rolling"])
def test_a_simulated_bad_day_ends_with_the_books_right(bench, refill):
    floor = FloorSettings(
        broken_pods=0.15, station_dies_s=20, terminal_clock_s=-40, fleet_clock_s=3_600, short_picks=0.05
    )
    sink = Collector()
    day = Scenario(timetable.from_documents(built_in_day(90, refill=refill)), replace(QUICK, tries=1), floor).play(
        bench.store, sink
    )
    assert all(kind in b"".join(sink.bodies) for kind in (b"pod.suspended", b"order.recalled"))
    assert all(times.is_at_rest for times in day.floors["demo"].history.orders.values())
    assert figures_of(day).picked > 60 and not figures_of(day).rejected
    assert bench.stock() == {key[:3]: units for key, units in day.floors["demo"].stores.units.items()}
