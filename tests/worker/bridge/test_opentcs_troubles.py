"""Drivers that refuse or fail, vehicles that are away, and locks. The robot goes one step at a time, when told to."""

import pytest

from servers.processes import wait_until
from tests.support.opentcs import DROP, LIFT

pytestmark = pytest.mark.xdist_group("opentcs")
STEP, FAIL = "triggerSingleStep", "currentMovementCommandFailed"


def call_pod(talk, *flags, robot_at="under-A1"):
    """Returns the bridge. The robot is put into use last, or it would go and park."""
    talk.kernel.load_plant(robots=[], robot1_at=robot_at)
    talk.kernel.tell("robot1", "setSingleStepModeEnabled", enabled="true")
    bridge = talk.start("--stuck-after", "1", *flags)
    talk.command("pod.move", "M1", "P1")
    talk.kernel.wait_for_order("lift", "DISPATCHABLE")
    talk.kernel.employ("robot1")
    talk.kernel.wait_for_order("lift", "BEING_PROCESSED")
    return bridge


def lift_and_call_off(talk):
    """The robot then is to set the pod down where it stands."""
    bridge = call_pod(talk)
    talk.command("pod.return", "M1", "P1", place="A1")
    bridge.wait_for("pod.return")
    talk.kernel.end_order("lift", STEP)
    return bridge


def let_go(talk):
    talk.kernel.tell("robot1", "setSingleStepModeEnabled", enabled="false")


def drops(talk):
    orders = sorted(talk.kernel.orders(), key=lambda order: int(order["name"].split("-")[2]))
    return [order["destinations"][0]["locationName"] for order in orders if order["name"].endswith("drop")]


def stuck_robots(bridge):
    return [entry for entry in bridge.logged("bridge.job_stuck") if entry["robot"]]


def wait_for_stuck_jobs(bridge, count):
    wait_until(lambda: f"podwave_bridge_stuck_jobs {count}" in bridge.get("/metrics")[1], f"{count} stuck jobs")


@pytest.mark.parametrize("mishap", ["failed lift", "late withdrawal of a drop"])
def test_a_robot_that_is_empty_after_all_is_freed_and_the_pod_is_reported(talk, mishap):
    if mishap == "failed lift":
        bridge = call_pod(talk)
        talk.kernel.end_order("lift", FAIL)
    else:
        bridge = lift_and_call_off(talk)
        order = talk.kernel.wait_for_order("drop", "BEING_PROCESSED")
        wait_until(lambda: talk.kernel.ask("GET", "vehicles/robot1")["procState"] != "IDLE", "the command")
        talk.kernel.ask("POST", f"transportOrders/{order['name']}/withdrawal")
        talk.kernel.end_order("drop", STEP)
    let_go(talk)
    assert talk.wait_for("pod.placed") == {"pod": "P1", "place": "A1"}
    talk.kernel.wait_until_idle()
    talk.bring("M2", "P1")
    assert not talk.events("place.closed") and not stuck_robots(bridge)


def test_a_robot_that_rolls_on_after_its_order_has_ended_does_not_leave_with_the_pod(talk):
    call_pod(talk, robot_at="north1")
    talk.kernel.switch("vehicles/robot1/paused", True)

    def is_rolling():
        talk.kernel.tell("robot1", STEP)
        return talk.kernel.ask("GET", "vehicles/robot1")["state"] == "EXECUTING"

    wait_until(is_rolling, "the last step")
    talk.kernel.end_order("lift", FAIL)
    assert "has not stopped" in talk.wait_for("move.failed")["reason"]
    let_go(talk)
    talk.kernel.switch("vehicles/robot1/paused", False)
    assert talk.wait_for("pod.placed")["place"] == "A1"
    assert talk.kernel.finished_legs() == [(DROP, "A1", "robot1")]


def test_a_drop_that_keeps_failing_is_tried_again_then_elsewhere_and_then_left_to_people(talk):
    bridge = lift_and_call_off(talk)
    for _ in range(6):
        talk.kernel.end_order("drop", FAIL)
    stuck = wait_until(lambda: stuck_robots(bridge), "the log")
    assert [(each["pod"], each["robot"]) for each in stuck] == [("P1", "robot1")] and "pod.placed" in stuck[0]["reason"]
    wait_for_stuck_jobs(bridge, 1)
    assert drops(talk)[:3] == ["A1"] * 3 and len(drops(talk)) == 6 and len(set(drops(talk))) == 4
    talk.report("pod.placed", pod="P1", place="B7")
    talk.kernel.wait_until_idle()
    wait_for_stuck_jobs(bridge, 0)
    assert len(talk.events("place.closed")) == 3


@pytest.mark.parametrize(
    ("trouble", "words"), [("UNKNOWN", "offline"), ("UNAVAILABLE", "automatic"), ("TO_BE_RESPECTED", "TO_BE_RESPECTED")]
)
def test_a_robot_that_is_away_fails_its_move_but_keeps_its_way_clear(talk, trouble, words):
    bridge = call_pod(talk)
    talk.kernel.end_order("lift", STEP)
    talk.kernel.wait_for_order("bring", "BEING_PROCESSED")
    if trouble.startswith("TO_BE"):
        talk.kernel.ask("PUT", f"vehicles/robot1/integrationLevel?newValue={trouble}")
    else:
        talk.kernel.set_state("robot1", trouble)
    assert words in talk.wait_for("move.failed")["reason"]
    wait_for_stuck_jobs(bridge, 1)
    talk.kernel.wait_for_order("bring", "WITHDRAWN")  # an immediate withdrawal would have ended it
    talk.kernel.set_state("robot1", "IDLE")
    talk.kernel.employ("robot1")
    let_go(talk)
    assert talk.wait_for("pod.placed")["place"] == "A1"
    talk.ends_with()


def test_a_paused_robot_is_stuck_but_its_move_goes_on_afterwards(talk):
    bridge = call_pod(talk)
    talk.kernel.switch("vehicles/robot1/paused", True)
    assert wait_until(lambda: stuck_robots(bridge), "the log")[0]["reason"] == "vehicle robot1 is paused"
    talk.kernel.switch("vehicles/robot1/paused", False)
    let_go(talk)
    assert talk.wait_for("pod.arrived") == {"move": "M1"} and not talk.events("move.failed")


def test_no_pod_is_brought_to_a_locked_station(talk):
    call_pod(talk, "--plant-interval", "0.1")
    talk.kernel.end_order("lift", STEP)
    talk.kernel.wait_for_order("bring", "BEING_PROCESSED")
    talk.kernel.switch("locations/ST1/locked", True)
    assert talk.wait_for("move.failed") == {"move": "M1", "reason": "the station ST1 is locked"}
    talk.kernel.wait_for_order("bring", "WITHDRAWN")
    let_go(talk)
    talk.command("pod.move", "M2", "P2")
    assert talk.wait_for("move.failed", 2) == {"move": "M2", "reason": "the station ST1 is locked"}
    talk.ends_with()
    assert [leg[:2] for leg in talk.kernel.finished_legs()] == [(LIFT, "A1"), (DROP, "A1")]
