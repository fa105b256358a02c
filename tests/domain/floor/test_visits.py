import pytest

from tests.support.bench import data_of, kinds


def request(bench, visit, pod="P", station="IN", **more):
    return bench.send("visit.requested", visit=visit, pod=pod, station=station, **more)


def visits_in(messages):
    return [move["visit"] for move in data_of(messages, "pod.move") if "visit" in move]


def test_a_blocked_pod_is_brought_and_parked(bench):
    bench.send("place.opened", place="L", x=1, y=1)
    bench.send("pod.blocked", pod="P")
    assert kinds(request(bench, "V", face="B")) == ["event.doubted"]
    [move] = data_of(bench.open("IN", slots=0), "pod.move")
    assert (move["visit"], move["picks"], move["faces"]) == ("V", [], ["B"])
    assert data_of(bench.send("visit.finished", visit="V"), "pod.return")[0]["place"] == "L"
    assert "has finished" in request(bench, "V", face="B", at=9)[0]["data"]["reason"]


def test_visits_go_by_priority_within_the_stations_pods(bench):
    for visit, priority in (("low", 0), ("high", 1), ("withdrawn", 2)):
        request(bench, visit, pod=visit, priority=priority)
    assert not bench.send("visit.finished", visit="withdrawn")
    assert visits_in(bench.open("IN", slots=0, pods=1)) == ["high"]
    assert visits_in(bench.send("visit.finished", visit="high")) == ["low"]


def test_a_finish_that_overtakes_its_request_withdraws_it(bench):
    bench.open("IN", slots=0)
    bench.send("visit.finished", visit="V")
    assert not request(bench, "V")


def test_a_failed_visit_is_tried_again_until_its_pod_is_suspended(bench):
    bench.restart(tries=2, rest_s=10)
    bench.open("IN", slots=0)
    request(bench, "V")
    assert not bench.send("move.failed", move="M1") and visits_in(bench.wait(10)) == ["V"]
    assert kinds(bench.send("move.failed", move="M2") + bench.wait(60)) == ["pod.suspended"]
    assert visits_in(bench.send("pod.unblocked", pod="P")) == ["V"]


@pytest.mark.parametrize(("pod", "station"), [("P", "IN"), ("P", "ST"), ("other", "ST")])
def test_endless_picking_does_not_starve_a_visit(bench, pod, station):
    bench.shelve("P", mug=99)
    bench.open("IN", slots=0)
    bench.open("ST", slots=2, pods=1, refill="rolling")
    for number in range(20):
        bench.order(f"O{number}", mug=1)
    bench.plan()
    assert not request(bench, "V", pod, station)
    said = bench.pick_all()
    assert visits_in(said) == ["V"] and len(data_of(said, "order.closed")) == 2
    bench.send("visit.finished", visit="V")
    bench.plan()
    assert len(data_of(bench.pick_all(), "order.closed")) == 18


@pytest.mark.parametrize("pods", [1, 4])
def test_endless_visits_do_not_starve_picking(bench, pods):
    bench.shelve("P", mug=9)
    bench.open("ST", slots=1, pods=pods)
    for number in range(20):
        request(bench, f"V{number}", f"Q{number}", "ST")
    bench.order("A", mug=1)
    bench.plan()
    assert data_of(bench.send("visit.finished", visit="V0"), "pod.move")[0]["pod"] == "P"


def test_a_stalled_pod_does_not_hold_up_other_visits(bench):
    bench.shelve("P", mug=1)
    bench.open("ST", slots=1)
    bench.order("A", mug=1)
    bench.plan()
    bench.open("IN", slots=0, pods=1)
    assert not request(bench, "first") + request(bench, "second", "Q")
    assert visits_in(bench.wait(600)) == ["second"]
