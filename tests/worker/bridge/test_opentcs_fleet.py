"""Which kernels and which vehicles the bridge counts on."""

import pytest

from podwave.adapters.errors import Unavailable
from podwave.adapters.fleets.opentcs import OpenTcs, OpenTcsSettings
from podwave.domain.bridge import records
from podwave.domain.bridge.records import Leg, State
from servers.processes import wait_until
from tests.support import opentcs_stand_in
from tests.support.http import answering
from tests.support.opentcs import DROP, LIFT, Kernel

pytestmark = pytest.mark.xdist_group("opentcs")


def fleet_at(url, key, order_type="*"):
    return OpenTcs(OpenTcsSettings(url, key, "storage", "station", LIFT, DROP, "Present", 60, order_type))


def open_job(fleet, job, place):
    """Returns its lift."""
    fleet.plant()
    fleet.pursue(Leg(job, 0, records.RESERVE, None, "P", 0, False))
    return Leg(job, 1, records.LIFT, place, "P", 0, False)


def state_of(fleet, leg, busy=()):
    fleet.look(set(busy))
    return fleet.pursue(leg).state


def pursue_until(state, fleet, leg, busy=()):
    wait_until(lambda: state_of(fleet, leg, busy) is state, f"{leg} to be {state}", 60, 0.02)


def hold_for_another_client(kernel, robot):
    own = {"intendedVehicle": robot}
    kernel.ask("POST", "orderSequences/theirs", own | {"orderTypes": ["*"]})
    trip = {"wrappingSequence": "theirs", "destinations": [{"locationName": "ST2", "operation": "Present"}]}
    kernel.ask("POST", "transportOrders/their-trip", own | trip)
    kernel.ask("POST", "transportOrders/dispatcher/trigger")
    wait_until(lambda: kernel.ask("GET", "transportOrders/their-trip")["state"] == "FINISHED", "their trip")


@pytest.mark.parametrize("hindrance", ["other type", "other client", "loaded", "flat", "no route"])
def test_an_idle_vehicle_that_could_not_take_the_job_does_not_count(kernel, hindrance):
    kernel.load_plant(robots=["robot2"], cut_off=["south1"] if hindrance == "no route" else [])
    fleet = fleet_at(kernel.url, kernel.key)
    pursue_until(State.DONE, fleet, open_job(fleet, "first", "A7"))
    kernel.employ("robot1")
    match hindrance:
        case "other type":
            kernel.accept("robot1", "Clean")
        case "other client":
            hold_for_another_client(kernel, "robot1")
        case "loaded":
            kernel.tell("robot1", "setLoaded", loaded="true")
        case "flat":
            kernel.tell("robot1", "setEnergyLevel", energyLevel="5")
    lift = open_job(fleet, "second", "A2")
    assert {state_of(fleet, lift, ["robot2"]) for _ in range(10)} == {State.WAITING}
    assert kernel.ask("GET", "transportOrders/second-1-lift")["state"] == "DISPATCHABLE"


def test_a_vehicle_counts_again_once_another_client_lets_it_go(kernel):
    kernel.load_plant(robots=["robot1"], cut_off=["under-A2"])
    hold_for_another_client(kernel, "robot1")
    fleet = fleet_at(kernel.url, kernel.key)
    lift = open_job(fleet, "job", "A2")
    assert {state_of(fleet, lift) for _ in range(5)} == {State.WAITING}
    kernel.ask("PUT", "orderSequences/theirs/complete")
    pursue_until(State.BLOCKED, fleet, lift)


def test_a_job_keeps_its_type_when_the_flag_changes(kernel):
    kernel.load_plant(robots=["robot1"])
    lift = open_job(fleet_at(kernel.url, kernel.key, "Pods"), "job", "A1")
    pursue_until(State.DONE, fleet_at(kernel.url, kernel.key, "Shelves"), lift)
    assert kernel.ask("GET", "transportOrders/job-1-lift")["type"] == "Pods"


def test_a_lift_that_ends_with_the_vehicle_in_error_is_not_trusted(kernel):
    kernel.load_plant(robots=["robot1"])
    fleet = fleet_at(kernel.url, kernel.key)
    lift = open_job(fleet, "job", "A1")
    pursue_until(State.DONE, fleet, lift)
    kernel.set_state("robot1", "ERROR")
    pursue_until(State.FAILED, fleet, lift)
    assert fleet.pursue(lift).reached_target


def test_a_driver_that_refuses_is_told_from_a_place_without_a_route(kernel):
    kernel.load_plant(robots=["robot1"], cut_off=["under-B2"])
    fleet = fleet_at(kernel.url, kernel.key)
    lift = open_job(fleet, "job", "A1")
    pursue_until(State.DONE, fleet, lift)
    kernel.tell("robot1", "setLoaded", loaded="false")
    for number, place, reason in ((2, "B1", f"does not accept '{DROP}'"), (3, "B2", "can get to B2")):
        drop = lift._replace(number=number, action=records.DROP, target=place)
        pursue_until(State.BLOCKED, fleet, drop)
        progress = fleet.pursue(drop)
        assert reason in progress.reason and not progress.reached_target
        pursue_until(State.FAILED, fleet, drop._replace(is_withdrawn=True))


def test_robots_that_list_their_types_need_the_flag_and_the_log_says_so(talk):
    talk.kernel.accept("robot1", "Pods", "Park")
    bridge = talk.start("--stuck-after", "0.3")
    talk.command("pod.move", "M1", "P1")
    assert "--order-type" in bridge.wait_for("bridge.job_stuck")["reason"]
    bridge.stop()
    talk.start("--order-type", "Pods")
    talk.command("pod.return", "M1", "P1", place="A1")
    talk.bring("M2", "P2")
    talk.command("pod.return", "M2", "P2", place="A2")
    talk.ends_with()
    assert not talk.events("move.failed")


@pytest.mark.parametrize("version", ["6.7.0", "7.1.0"])
def test_an_old_kernel_is_refused_with_the_lowest_version(version):
    with opentcs_stand_in.serving("key", version) as url:
        with pytest.raises(Unavailable, match=rf"needs openTCS 7\.2 or later, and .* is {version}"):
            fleet_at(url, "key").plant()
        with pytest.raises(Unavailable, match=r"needs openTCS 7\.2 or later"):
            fleet_at(url, "key").pursue(Leg("job", 0, records.RESERVE, None, "P", 0, False))


def test_a_kernel_that_is_too_old_to_tell_its_version_is_refused():
    def answer(request):
        return (200, [{"allowedOrderTypes": ["*"]}]) if request.path == "/v1/vehicles" else (404, None)

    with answering(answer) as url, pytest.raises(Unavailable, match=r"needs openTCS 7\.2 or later"):
        fleet_at(url, None).plant()


@pytest.mark.parametrize("version", ["7.2.0", "7.10.1-SNAPSHOT", "unknown version"])
def test_later_kernels_are_accepted(version):
    with opentcs_stand_in.serving("key", version) as url:
        Kernel(url, "key").load_plant()
        assert len(fleet_at(url, "key").plant().places) == 14
