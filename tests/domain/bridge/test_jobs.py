"""The rules of a job, with the fleet manager's answers given by hand."""

import pytest

from podwave.domain.bridge import commands, jobs
from podwave.domain.bridge.records import BRING, DROP, HOLD, LIFT, RELEASE, Load, Plant, Progress, State
from podwave.domain.bridge.state import BridgeState
from podwave.domain.contract.events import MoveFailed, PlaceClosed, PodPlaced
from podwave.domain.contract.messages import PodMove, PodReturn

PATIENCE_US = 10
PLACES = {f"A{number}": (number, 0) for number in range(1, 9)}
DONE, UNDER_WAY = Progress(State.DONE, "robot"), Progress(State.UNDER_WAY, "robot")
FAILED_THERE = Progress(State.FAILED, "robot", "it failed", reached_target=True)
FAILED_ON_THE_WAY = Progress(State.FAILED, "robot", "it failed")
NEVER_STARTED = Progress(State.FAILED, reason="it was withdrawn")


class Job:
    """Pod P is called from A1, and its lift is ordered."""

    def __init__(self):
        self.state = BridgeState([Load("P", "A1")], [])
        self.lock()
        self.call("M1")
        self.hear(DONE)

    @property
    def load(self):
        return self.state.loads["P"]

    @property
    def is_stuck(self):
        return self.load.is_stuck(self.state.now_us, PATIENCE_US)

    def lock(self, *names):
        self.state.set_plant(Plant(PLACES, {"S": (0, 0)}, frozenset(names)))

    def call(self, move):
        commands.on_move(self.state, PodMove(move=move, pod="P", station="S", priority=0, picks=[]))
        jobs.steer(self.state, self.load, "job")

    def hear(self, *answers):
        """Each comes a whole patience after the last. Returns the leg that follows."""
        for progress in answers:
            self.state.now_us += PATIENCE_US
            jobs.note_progress(self.state, self.load, progress, PATIENCE_US)
            if self.load.job or self.load.move:
                jobs.steer(self.state, self.load, "job")
        return self.load.action, self.load.target

    def visit(self, move="M1"):
        while not self.load.has_arrived:
            self.hear(DONE)
        commands.on_return(self.state, PodReturn(move=move, pod="P", station="S", place="A5"))
        return self.hear(UNDER_WAY)

    def said(self, kind):
        return [event for event in self.state.said if isinstance(event, kind)]

    def fail_every_drop(self, failure):
        targets = []
        while self.load.action == DROP and len(targets) < 50:
            targets.append(self.load.target)
            self.hear(failure)
        self.hear(UNDER_WAY)
        return targets


@pytest.mark.parametrize(("failure", "tries"), [(FAILED_THERE, 3), (FAILED_ON_THE_WAY, 1), (NEVER_STARTED, 1)])
def test_drops_that_fail_come_to_an_end(failure, tries):
    job = Job()
    job.visit()
    assert job.fail_every_drop(failure) == [place for place in ("A5", "A1", "A2", "A3") for _ in range(tries)]
    assert job.is_stuck and len(job.said(PlaceClosed)) == 3 and not job.said(PodPlaced)


def test_a_robot_that_was_given_up_on_gets_one_more_place_after_its_next_visit():
    job = Job()
    job.visit()
    job.fail_every_drop(FAILED_ON_THE_WAY)
    job.call("M2")
    assert job.load.action == BRING and not job.is_stuck
    job.visit("M2")
    assert job.fail_every_drop(FAILED_ON_THE_WAY) == ["A3"] and job.is_stuck


def test_a_pod_that_may_never_have_been_lifted_is_not_set_down_elsewhere():
    job = Job()
    job.hear(FAILED_THERE)
    assert job.fail_every_drop(FAILED_THERE) == ["A1"] * 3 and job.is_stuck
    job.call("M2")
    assert [event.move for event in job.said(MoveFailed)] == ["M1", "M2"]
    commands.on_placed(job.state, PodPlaced(pod="P", place="A1"), job.state.now_us)
    assert job.load.action == RELEASE and not job.is_stuck


def test_a_pod_that_may_be_aboard_is_lost_with_its_job():
    job = Job()
    job.hear(*[FAILED_THERE] * 4, Progress(State.LOST))
    assert job.load.is_lost and job.load.place == "A1"


def test_only_a_robot_that_will_not_unload_at_the_place_is_taken_to_be_empty():
    job = Job()
    elsewhere = Progress(State.BLOCKED, "robot", "no way")
    job.hear(FAILED_THERE, elsewhere, elsewhere)
    assert job.is_stuck and not job.load.is_withdrawn
    job.hear(elsewhere._replace(reached_target=True))
    assert job.load.is_withdrawn
    assert job.hear(FAILED_THERE) == (DROP, "A1") and not job.said(PodPlaced)  # it had started after all
    job.hear(*[elsewhere._replace(reached_target=True)] * 2)
    assert job.hear(NEVER_STARTED) == (RELEASE, None) and job.said(PodPlaced) == [PodPlaced(pod="P", place="A1")]


def test_an_unload_that_someone_else_withdraws_shows_nothing():
    job = Job()
    assert job.hear(FAILED_THERE, NEVER_STARTED) == (DROP, "A1") and not job.said(PodPlaced)


@pytest.mark.parametrize(("locked", "is_withdrawn"), [("A1", True), ("S", False)])
def test_a_lock_fails_a_move_whose_robot_is_on_its_way_to_the_pod(locked, is_withdrawn):
    job = Job()
    job.lock(locked)
    assert job.hear(UNDER_WAY) == (LIFT, "A1") and job.load.is_withdrawn == is_withdrawn
    assert f"{locked} is locked" in job.said(MoveFailed)[0].reason


def test_a_place_that_is_locked_under_way_is_left_for_another_and_opens_with_its_lock():
    job = Job()
    assert job.visit() == (DROP, "A5")
    job.lock("A5")
    job.hear(UNDER_WAY)
    assert job.load.is_withdrawn and job.hear(FAILED_ON_THE_WAY) == (DROP, "A1")
    job.lock()
    assert job.state.spots["A5"].is_open


def test_a_pod_without_a_free_place_is_stuck_until_there_is_one():
    job = Job()
    job.hear(DONE)
    job.lock(*PLACES)
    assert job.visit() == job.hear(UNDER_WAY) == (HOLD, None) and job.is_stuck
    job.lock()
    assert job.hear(UNDER_WAY) == (DROP, "A5") and not job.is_stuck
