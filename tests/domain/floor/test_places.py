from random import Random

import pytest

from podwave.domain.state.places import FreePlaces, distance_mm
from tests.support.bench import Bench, data_of, kinds, picks_in


def lay_out(bench, **places):
    """Each is a place's x and y, and perhaps its pod, which holds mugs."""
    for place, (x, y, *pods) in places.items():
        bench.send("place.opened", place=place, x=x, y=y)
        for pod in pods:
            bench.send("pod.placed", pod=pod, place=place)
            bench.shelve(pod, mug=9)


def call_for_a_mug(bench, **settings):
    bench.open(slots=1, x=0, y=0, **settings)
    bench.order("A", mug=1)
    [move] = data_of(bench.plan(), "pod.move")
    return move


@pytest.mark.parametrize("planner", ["search", "greedy", "similarity"])
@pytest.mark.parametrize("refill", ["batch", "rolling"])
@pytest.mark.parametrize("near", ["P1", "P2"])
def test_the_nearer_pod_is_called(planner, refill, near):
    with Bench(planner=planner, effort=3_000) as bench:
        lay_out(bench, near=(0, 5, near), far=(0, 60, "P1" if near == "P2" else "P2"))
        move = call_for_a_mug(bench, refill=refill)
        assert (move["pod"], move["from"]) == (near, "near")


def test_a_batch_goes_to_the_station_that_its_pods_are_near(bench):
    lay_out(bench, L=(80, 5, "P"))
    bench.open("Z", x=80, y=0)
    assert call_for_a_mug(bench)["station"] == "Z"


def test_a_pod_is_parked_on_a_near_place_that_is_open_and_free(bench):
    lay_out(bench, closed=(0, 1), taken=(0, 2), near=(0, 3), far=(0, 50, "P"))
    bench.send("place.closed", place="closed")
    bench.send("pod.placed", pod="other", x=0, y=2)
    move = call_for_a_mug(bench)
    bench.send("pod.arrived", move=move["move"])
    bench.restart()
    assert data_of(bench.confirm(move["picks"][0]), "pod.return")[0]["place"] == "near"


def test_a_pod_that_is_called_off_keeps_its_place(bench):
    lay_out(bench, near=(0, 3), far=(0, 50, "P"))
    call_for_a_mug(bench)
    assert data_of(bench.send("order.cancelled", order="A"), "pod.return")[0]["place"] == "far"


def test_with_no_free_place_the_fleet_chooses(bench):
    lay_out(bench, only=(0, 3, "P"))
    move = call_for_a_mug(bench)
    bench.send("pod.arrived", move=move["move"])
    bench.send("pod.placed", pod="other", place="only")
    assert "place" not in data_of(bench.confirm(move["picks"][0]), "pod.return")[0]


def test_a_late_report_does_not_move_a_pod_back(bench):
    lay_out(bench, old=(0, 3, "P"), new=(0, 4))
    bench.send("pod.placed", at=20, pod="P", place="new")
    bench.send("pod.placed", at=10, pod="P", place="old")
    assert call_for_a_mug(bench)["from"] == "new"


def test_a_pod_that_another_station_wants_goes_onward(bench):
    lay_out(bench, L=(0, 5, "P"))
    move = call_for_a_mug(bench)
    bench.open("other", slots=1, x=9, y=0)
    bench.order("B", mug=1)
    bench.plan()
    bench.send("pod.arrived", move=move["move"])
    said = bench.confirm(move["picks"][0])
    assert kinds(said) == ["order.closed", "pod.return", "pod.move"]
    assert said[1]["data"]["onward"] and "place" not in said[1]["data"] and picks_in(said)[0]["order"] == "B"


@pytest.mark.parametrize(
    ("kind", "data", "reason"),
    [
        ("place.opened", {"place": "L", "x": 1}, "data.y"),
        ("place.opened", {"place": "L", "x": "far", "y": 1}, "data.x"),
        ("pod.placed", {"pod": "P"}, "either place, or x and y"),
        ("station.opened", {"station": "S", "slots": 1, "x": 1}, "x and y must be given together"),
    ],
)
def test_a_bad_position_is_rejected_with_its_cause(bench, kind, data, reason):
    assert reason in data_of(bench.send(kind, **data), "event.rejected")[0]["reason"]


def test_the_nearest_free_place_is_found_among_many_by_looking_at_few(monkeypatch):
    random, free, looks = Random(1), FreePlaces(), []
    points = {f"L{n}": (random.randrange(400_000), random.randrange(400_000)) for n in range(50_000)}
    for place, point in points.items():
        free.file(place, point)
    monkeypatch.setattr("podwave.domain.state.places.distance_mm", lambda *way: looks.append(1) or distance_mm(*way))
    start = 123_456, 0
    assert free.near(start, 24)[0][1] == min(points.values(), key=lambda point: distance_mm(start, point))
    assert len(looks) < 1_000
