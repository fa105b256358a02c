"""What a bridge remembers, what it asks of a fleet manager, and what it hears back.

A *job* has one robot from before it lifts a pod until after it has set it down. It is done one *leg* at a time.
"""

from enum import Enum, auto
from typing import NamedTuple

from podwave.domain.state.records import NEVER_US, Point

RESERVE, LIFT, BRING, DROP, HOLD, RELEASE = "reserve", "lift", "bring", "drop", "hold", "release"


class Plant(NamedTuple):
    places: dict[str, Point]
    stations: dict[str, Point]
    locked: frozenset[str]


class Leg(NamedTuple):
    """RESERVE opens the job and RELEASE ends it. In HOLD the robot waits. The others take it to `target`."""

    job: str
    number: int
    action: str
    target: str | None
    pod: str
    wanted_us: int  # the earliest should go first
    is_withdrawn: bool


class State(Enum):
    WAITING = auto()  # for a robot
    BLOCKED = auto()  # not started, although a robot could start it
    UNDER_WAY = auto()
    BROKEN = auto()  # its robot is, or is offline or out of service
    HALTED = auto()  # by people, who have paused its robot or put none in service; no pod or station is to blame
    DONE = auto()
    FAILED = auto()
    LOST = auto()  # the fleet manager no longer knows the job


class Progress(NamedTuple):
    state: State
    robot: str | None = None  # a failed leg has none if it was never started
    reason: str = ""
    reached_target: bool = False  # the robot is there, so if the leg failed, it may have done its work


class Load(NamedTuple):
    """One pod: where it is, what podwave wants of it, and its job."""

    pod: str
    place: str | None = None  # where it stands, or stood until it first arrived at a station
    changed_us: int = NEVER_US
    is_aboard: bool = False
    unsure_at: str | None = None  # it is either on this place or aboard; `is_aboard` is what was last sure
    is_lost: bool = False
    move: str | None = None
    station: str | None = None
    wanted_us: int = 0
    has_arrived: bool = False
    return_to: str | None = None
    goes_onward: bool = False
    job: str | None = None
    leg_number: int = 0
    action: str = HOLD
    target: str | None = None
    leg_move: str | None = None  # the move for which the leg was begun
    is_withdrawn: bool = False
    robot: str | None = None
    stuck_since_us: int | None = None
    is_broken: bool = False  # whether it is stuck because its robot is
    refused_drops: int = 0  # places that were given up
    failed_drops: int = 0  # at `unsure_at`
    stuck_reason: str | None = None

    @property
    def may_be_aboard(self) -> bool:
        return self.is_aboard or self.unsure_at is not None

    def is_stuck(self, now_us: int, patience_us: int) -> bool:
        return self.stuck_since_us is not None and now_us - self.stuck_since_us >= patience_us

    @property
    def leg(self) -> Leg:
        return Leg(
            self.job or "", self.leg_number, self.action, self.target, self.pod, self.wanted_us, self.is_withdrawn
        )


class Spot(NamedTuple):
    """A place, as podwave was last told of it."""

    place: str
    x_mm: int
    y_mm: int
    is_open: bool
    shunned_until_us: int = NEVER_US  # a robot could not get there
