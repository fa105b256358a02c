"""When robots are scarce, a pod is called only when one can fetch it."""

from podwave.simulator.settings import FloorSettings
from tests.support.bench import data_of, picks_in
from tests.support.days import order, play, shelves, stations


def stations_called(messages):
    return [move["station"] for move in data_of(messages, "pod.move")]


def two_busy_stations(bench, robots):
    """Each has one order of four lines, and each line needs a pod of its own."""
    bench.send("fleet.counted", robots=robots)
    for name in "AB":
        skus = [f"{name}{number}" for number in range(4)]
        for sku in skus:
            bench.shelve(sku, **{sku: 1})
        bench.order(name, **dict.fromkeys(skus, 1))
        bench.open(name, slots=1)
        bench.plan()


def test_no_more_moves_are_open_than_there_are_robots(bench):
    two_busy_stations(bench, robots=3)
    assert stations_called(bench.said) == ["A", "A", "A"]
    assert "none of the fleet's 3 robots is free" in "\n".join(bench.explain("B"))


def test_a_free_robot_goes_to_the_station_with_the_fewest_moves_also_after_a_restart(bench):
    two_busy_stations(bench, robots=3)
    bench.restart()
    first, second, _ = picks_in(bench.said)
    assert stations_called(bench.confirm(first)) == ["B"]
    assert stations_called(bench.confirm(second)) == ["A"]


def test_one_robot_serves_the_stations_in_turn(bench):
    two_busy_stations(bench, robots=1)
    bench.pick_all()
    assert stations_called(bench.said) == list("ABABABAB")


def test_more_robots_are_used_at_once_and_an_older_count_is_ignored(bench):
    bench.now_s = 60
    two_busy_stations(bench, robots=0)
    assert not stations_called(bench.said + bench.send("fleet.counted", at=30, robots=8))
    assert sorted(stations_called(bench.send("fleet.counted", robots=4))) == list("AABB")


def test_a_stalled_move_keeps_no_other_from_being_called(bench):
    two_busy_stations(bench, robots=1)
    assert stations_called(bench.wait(601)) == ["B"]


def test_the_simulator_counts_its_robots():
    open_moves = [0]

    def observe(outcome):
        for _, message in outcome.messages:
            open_moves.append(open_moves[-1] + (message.type == "pod.move") - (message.type == "pod.return"))

    day = stations(2, 8, "rolling") + shelves(20) + [order(number, [number], at=10) for number in range(20)]
    play(day, FloorSettings(robots=3), observe)
    assert max(open_moves) == 3
