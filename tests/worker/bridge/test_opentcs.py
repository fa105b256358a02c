"""The bridge against a stand-in, or against the kernel at PODWAVE_TEST_OPENTCS, whose plant model they replace."""

import time

import pytest

from servers.deployment import PODWAVE
from servers.processes import free_port, wait_until
from tests.support.commands import documents, failure
from tests.support.opentcs import DROP, EXAMPLES, LIFT, Talk

pytestmark = pytest.mark.xdist_group("opentcs")


def test_each_command_is_carried_out_once_through_repeats_and_kills(talk):
    bridge = talk.start()
    assert talk.wait_for("place.opened", 14) == {"place": "B7", "x": 13, "y": 6}
    talk.command("pod.move", "M1", "P1")
    talk.kernel.wait_for_order("lift", "FINISHED")
    bridge.kill()
    bridge = talk.start()
    talk.wait_for("pod.arrived")
    talk.command("pod.return", "M1", "P1", onward=True)
    talk.bring("M2", "P1", "ST2")
    talk.command("pod.return", "M2", "P1", "ST2", place="B3")
    talk.command("pod.move", "M1", "P1")
    assert talk.wait_for("pod.placed") == {"pod": "P1", "place": "B3"}
    talk.ends_with(P1="B3")
    assert [leg[1] for leg in talk.kernel.finished_legs()] == ["A1", "ST1", "ST2", "B3"]
    assert len(talk.events("place.opened")) == 14
    assert (
        bridge.get("/readyz")[0] == 200
        and 'podwave_bridge_events_total{type="pod.placed"} 1' in bridge.get("/metrics")[1]
    )
    bridge.stop()
    assert talk.kernel.key not in bridge.text()


def test_a_pod_that_is_called_again_on_its_way_back_is_fetched_from_where_it_was_set_down(talk):
    talk.start()
    talk.bring("M1", "P1")
    talk.kernel.switch("vehicles/robot1/paused", True)
    talk.command("pod.return", "M1", "P1", place="A2")  # which is taken
    target = talk.kernel.wait_for_order("drop", "BEING_PROCESSED")["destinations"][0]["locationName"]
    talk.command("pod.move", "M2", "P1", **{"from": "A2"})
    talk.kernel.switch("vehicles/robot1/paused", False)
    talk.wait_for("pod.arrived", 2)
    talk.report("move.failed", move="M2")
    talk.ends_with(P1=talk.wait_for("pod.placed", 2)["place"])
    assert [leg[:2] for leg in talk.kernel.finished_legs()][2:4] == [(DROP, target), (LIFT, target)]


@pytest.mark.parametrize("action", ["lift", "bring"])
def test_a_move_that_is_called_off_under_way_leaves_the_pod_on_its_place(talk, action):
    bridge = talk.start()
    talk.command("pod.move", "M1", "P1")
    talk.kernel.wait_for_order(action, "BEING_PROCESSED")
    talk.kernel.switch("vehicles/robot1/paused", True)
    talk.command("pod.return", "M1", "P1", place="A1")
    bridge.wait_for("pod.return")
    talk.kernel.switch("vehicles/robot1/paused", False)
    assert talk.wait_for("pod.placed")["place"] == "A1"
    talk.ends_with()


def test_a_move_that_has_no_robot_yet_waits_and_can_be_called_off(talk):
    talk.start("--stuck-after", "0.5")
    talk.bring("M1", "P1")
    talk.command("pod.move", "M2", "P2")
    talk.kernel.wait_for_order("lift", "DISPATCHABLE")
    talk.command("pod.return", "M2", "P2", place="A2")
    talk.kernel.wait_for_order("lift", "FAILED")
    talk.command("pod.return", "M1", "P1", place="A1")
    talk.ends_with()
    assert len(talk.kernel.finished_legs()) == 3 and not talk.events("move.failed")


@pytest.mark.parametrize("action", ["lift", "bring", "drop"])
def test_an_order_that_an_operator_withdraws_leaves_no_pod_on_a_robot(talk, action):
    talk.start()
    if action == "drop":
        talk.bring("M1", "P1")
    talk.command("pod.return" if action == "drop" else "pod.move", "M1", "P1")
    order = talk.kernel.wait_for_order(action, "BEING_PROCESSED")
    talk.kernel.ask("POST", f"transportOrders/{order['name']}/withdrawal")
    talk.command("pod.return", "M1", "P1")
    talk.kernel.wait_until_idle()
    legs = talk.kernel.finished_legs()
    was_there = talk.kernel.ask("GET", "vehicles/robot1")["currentPosition"] == "under-A1"
    if action == "drop" and legs[-1][0] != DROP:  # it came too late, and the robot unloaded all the same
        assert talk.wait_for("pod.placed")["place"] == order["destinations"][0]["locationName"]
    elif legs or was_there:
        assert legs[-1][:2] == (DROP, talk.wait_for("pod.placed")["place"])
    talk.bring("M2", "P2")  # which a loaded robot would refuse


def test_moves_that_cannot_be_made_fail_with_their_reasons(talk):
    talk.kernel.load_plant(cut_off=["under-A2", "at-ST2"], robots=["robot1"])
    talk.kernel.switch("locations/A3/locked", True)
    talk.report("pod.placed", pod="locked in", place="A3")
    talk.start()
    moves = [("P1", "ST9", "no station ST9"), ("stranger", "ST1", "not known"), ("locked in", "ST1", "A3 is locked")]
    moves += [("P2", "ST1", "can get to A2"), ("P1", "ST2", "can get to ST2")]
    for number, (pod, station, reason) in enumerate(moves, 1):
        talk.command("pod.move", f"M{number}", pod, station)
        assert reason in talk.wait_for("move.failed", number)["reason"]
    talk.ends_with()


def test_a_place_that_cannot_be_reached_is_closed_and_another_is_taken(talk):
    talk.kernel.load_plant(cut_off=["under-B5"], robots=["robot1"])
    talk.start("--plant-interval", "0.2")
    talk.bring("M1", "P1")
    talk.kernel.switch("locations/B6/locked", True)
    assert talk.wait_for("place.closed") == {"place": "B6"}
    talk.command("pod.return", "M1", "P1", place="B5")
    place = talk.wait_for("pod.placed")["place"]
    assert place not in ("B5", "B6") and talk.events("place.closed")[1:] == [{"place": "B5"}]
    talk.ends_with(P1=place)


def test_a_robot_that_can_get_nowhere_does_not_close_every_place(talk):
    talk.kernel.load_plant(
        cut_off=[f"under-{row}{n}" for row in "AB" for n in range(2, 8)] + ["under-B1"], robots=["robot1"]
    )
    bridge = talk.start("--stuck-after", "0.3")
    talk.bring("M1", "P1")
    talk.report("pod.placed", pod="P2", place="A1")
    wait_until(lambda: talk.site.rows("SELECT 1 FROM bridge_pods WHERE pod = 'P2' AND place = 'A1'"), "the report")
    talk.command("pod.return", "M1", "P1")
    talk.wait_for("place.closed", 3)
    talk.kernel.wait_for_order("6-drop", "DISPATCHABLE")
    talk.command("pod.move", "M2", "P1")
    assert "no vehicle can get to" in talk.wait_for("move.failed")["reason"]
    assert len(talk.events("place.closed")) == 3 and "podwave_bridge_jobs 1" in bridge.get("/metrics")[1]


def test_a_broken_robot_fails_its_move_and_sets_the_pod_down_once_it_is_mended(talk):
    bridge = talk.start()
    talk.command("pod.move", "M1", "P1", "ST2")
    talk.kernel.wait_for_order("bring", "BEING_PROCESSED")
    talk.kernel.switch("vehicles/robot1/paused", True)
    talk.kernel.set_state("robot1", "ERROR")
    assert "robot1 reports an error" in talk.wait_for("move.failed")["reason"]
    talk.command("pod.move", "M2", "P1")
    assert talk.wait_for("move.failed", 2)["move"] == "M2"
    wait_until(lambda: "podwave_bridge_stuck_jobs 1" in bridge.get("/metrics")[1], "the metric")
    talk.kernel.switch("vehicles/robot1/paused", False)
    time.sleep(1)  # the kernel's simulated vehicle first ends the step that it had begun
    talk.kernel.set_state("robot1", "IDLE")
    assert talk.wait_for("pod.placed")["place"] == "A1"
    talk.ends_with()


def test_after_a_restart_a_pod_is_not_fetched_until_someone_has_found_it(talk):
    bridge = talk.start()
    talk.bring("M1", "P1")
    talk.kernel.load_plant()
    assert talk.wait_for("move.failed")["move"] == "M1" and talk.wait_for("stock.blocked")["pod"] == "P1"
    assert bridge.wait_for("bridge.pod_lost")["robot"] == "robot1"
    talk.command("pod.move", "M2", "P1", **{"from": "A1"})
    assert "send pod.placed" in talk.wait_for("move.failed", 2)["reason"]
    talk.report("pod.placed", pod="P1", place="B2")
    talk.wait_for("stock.unblocked")
    talk.bring("M3", "P1")
    assert talk.kernel.finished_legs()[0][:2] == (LIFT, "B2")


def test_wrong_settings_are_named(talk, tmp_path):
    (tmp_path / "wrong").write_text("not-the-key")
    for flags, cause in (
        (("--access-key-file", tmp_path / "wrong"), "refuses the access key"),
        (("--place-type", "rack"), "no location type 'rack' (--place-type), only ['station', 'storage']"),
        (("--lift-operation", "Lift"), "does not allow 'Lift'"),
        (("--url", f"http://127.0.0.1:{free_port()}"), "no answer from"),
    ):
        assert cause in failure("bridge", "opentcs", *talk.flags, *flags)


def test_a_whole_day_with_the_bridge_killed_along_the_way(site, kernel, tmp_path):
    kernel.load_plant()
    talk, worker, day = Talk(site, kernel, tmp_path), site.start(), EXAMPLES / "day.jsonl"
    bridge = talk.start("--stuck-after", "30")
    worker.wait_for("worker.ready")
    simulator = site.spawn([*PODWAVE, "simulate", str(day), *site.kafka_flags, "--no-fleet", "--speed", "30"])
    for closed in (5, 12, 20):
        worker.wait_for("order.closed", closed)
        bridge.kill()
        bridge = talk.start("--stuck-after", "30")
    assert simulator.process.wait(300) == 0, simulator.text()
    kernel.wait_until_idle()

    assert [entry["outcome"] for entry in worker.logged("order.closed")] == ["picked"] * 30
    homes = {
        each["data"]["pod"]: each["data"]["place"]
        for each in documents(day.read_text())
        if each["type"] == "pod.placed"
    }
    places = kernel.where_pods_end(homes)
    known = "SELECT pod, place FROM positions WHERE NOT is_bound"
    wait_until(lambda: dict(site.rows(known)) == places, lambda: f"{places} in {site.rows(known)}")
    assert not worker.logged("event.rejected") and not talk.events("move.failed")
