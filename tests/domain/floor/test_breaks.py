"""A picker's break."""

import pytest

from tests.support.bench import START_S, data_of, kinds, picks_in, released


def pause(bench, until=None, at=None):
    return bench.send("station.paused", at, station="ST", until=until and START_S + until)


def at_work(bench, due=None):
    bench.open(refill="rolling")
    bench.shelve("P", mug=5, jug=5)
    bench.order("A", due, mug=1, jug=1)
    return picks_in(bench.plan())


@pytest.mark.parametrize("ending", [{"kind": "station.resumed"}, {"kind": "station.opened", "slots": 2}])
def test_a_break_frees_the_robots_and_keeps_the_wall(bench, ending):
    bench.confirm(at_work(bench)[0])
    assert kinds(pause(bench)) == ["picks.cancel", "pod.return"]
    assert bench.order("B", mug=1) + bench.wait(3_600) == []
    assert "is on a break" in bench.explain("ST")[0]
    assert [pick["order"] for pick in picks_in(bench.send(station="ST", **ending))] == ["A"]


def test_no_order_closes_short_during_a_break(bench):
    bench.confirm(at_work(bench)[0])
    pause(bench)
    assert bench.send("pod.blocked", pod="P") + bench.wait(3_600) == []
    assert data_of(bench.send("station.resumed", station="ST"), "order.closed")[0]["outcome"] == "short"


def test_the_latest_word_on_a_break_wins(bench):
    at_work(bench)
    bench.send("station.resumed", at=20, station="ST")
    assert pause(bench, at=10) == []


@pytest.mark.parametrize(("until", "is_recalled"), [(300, False), (1_500, True)])
def test_an_order_is_recalled_only_if_the_break_would_make_it_late(bench, until, is_recalled):
    at_work(bench, due=1_200)
    bench.open("other", refill="rolling")
    said = pause(bench, until) + bench.wait(10)
    assert released(said) == (["A"] if is_recalled else [])


def test_an_order_is_recalled_from_a_break_without_an_end_when_its_due_time_presses(bench):
    at_work(bench, due=5_000)
    bench.open("other", refill="rolling")
    assert "order.recalled" not in kinds(pause(bench) + bench.wait(3_199))
    assert "order.recalled" in kinds(bench.wait(1))


def test_an_order_stays_until_there_is_a_station_that_can_save_it(bench):
    at_work(bench, due=1_200)
    assert kinds(pause(bench, 1_500) + bench.wait(10))[2:] == ["order.at_risk"]
    assert "order.recalled" in kinds(bench.open("other"))


@pytest.mark.parametrize(("until", "warnings"), [(3_000, []), (4_100, ["order.at_risk"])])
def test_the_forecast_counts_the_break(bench, until, warnings):
    bench.open()
    bench.shelve("P", mug=5)
    pause(bench, until)
    assert kinds(bench.order("A", 4_000, mug=1) + bench.wait(200)) == warnings
