"""The reasons for which work waits. A decision returns one of these in place of what to do.

The same value says what ends the wait, and is what `podwave explain` prints.
"""

import math
from typing import NamedTuple

from podwave.domain.contract.times import format_time
from podwave.domain.state.records import Move, Order, Station
from podwave.domain.state.walls import ANY_CHANGE, ROBOT, pod_key

UNKNOWN_US = math.inf


class Wait(NamedTuple):
    """A station is always woken by its own moves, orders and stock. Anything else needs a key or a time."""

    text: str
    until_us: float = UNKNOWN_US  # the latest at which it should end
    keys: tuple[str, ...] = ()
    is_open_ended: bool = False  # it ends when a person or a lost robot is ready, which may be never

    def __str__(self) -> str:
        return self.text


def claim_key(pod: str) -> str:
    """Of a wait in which a station keeps a move free for the pod, and has the right to get it next."""
    return f"claim on {pod}"


def until(time_us: float, reason: str) -> Wait:
    return Wait(f"it is held {reason} until about {_clock(time_us)}", time_us)


def pod_is_busy(move: Move, now_us: int) -> Wait:
    keys, where = (pod_key(move.pod),), f"pod {move.pod} is at {move.station}"
    if move.stalls_us is None:
        text = f"move {move.move} of pod {move.pod} to {move.station} stalled at {_clock(move.stalled_us or now_us)}"
        return Wait(text, UNKNOWN_US, keys, is_open_ended=True)
    if move.visit:
        return Wait(f"{where} for visit {move.visit}", move.stalls_us, keys, is_open_ended=True)
    return Wait(f"{where} for other picks", now_us, keys)


def pod_rests(pod: str, until_us: int) -> Wait:
    return Wait(f"pod {pod} rests after a failed move until {_clock(until_us)}", until_us, (pod_key(pod),))


def pod_is_suspended(pod: str) -> Wait:
    return Wait(f"pod {pod} is suspended until pod.unblocked", keys=(pod_key(pod),), is_open_ended=True)


def move_is_kept(station: Station, pod: str) -> Wait:
    text = f"{station.station} keeps a move free for pod {pod}, which is finishing its picks"
    return Wait(text, keys=(pod_key(pod), claim_key(pod), ANY_CHANGE))


def order_presses(order: Order, what: str) -> Wait:
    return Wait(f"order {order.order_id} needs {what}, and its due time presses", keys=(ANY_CHANGE,))


def no_robot_is_free(robots: int) -> Wait:
    text = f"none of the fleet's {robots} robots is free" if robots else "the fleet has no robot"
    return Wait(text, keys=(ROBOT,), is_open_ended=not robots)


def station_is_full(station: Station) -> Wait:
    return Wait(f"{station.station} has all of its {station.pods} moves open")


def station_has_no_room(station: Station) -> Wait:
    return Wait(f"{station.station} has no room")


def station_has_visits(station: Station, until_us: float) -> Wait:
    return Wait(f"{station.station} has no move to spare until a requested visit ends", until_us)


def station_is_stuck(move: Move) -> Wait:
    text = f"{move.station} has been stuck on {move.move} since {_clock(move.stalled_us or move.called_us)}"
    return Wait(text, is_open_ended=True)


def station_is_unreachable(station: Station) -> Wait:
    again = f", and is tried again at {_clock(station.rests_until_us)}" if station.rests_until_us else ""
    return Wait(f"{station.station} is unreachable{again}", keys=(ANY_CHANGE,), is_open_ended=True)


def station_is_needed(station: Station) -> Wait:
    return Wait(f"{station.station} has no time to spare from the orders that need what it offers")


def station_is_closed(station: Station) -> Wait:
    return Wait(f"{station.station} is not open", is_open_ended=True)


def no_bin_is_free() -> Wait:
    return Wait("no open bin that it fits is empty", keys=(ANY_CHANGE,), is_open_ended=True)


def bins_are_away() -> Wait:
    return Wait("the pods with a bin for it are in use or resting", keys=(ANY_CHANGE,))


def picking_goes_first(station: Station) -> Wait:
    return Wait(f"{station.station} needs its moves for picking", keys=(ANY_CHANGE,))


def other_station_is_better(station: Station, other: Station) -> Wait:
    return Wait(f"{other.station} would finish it sooner than {station.station}")


def _clock(time_us: float) -> str:
    return format_time(math.ceil(time_us / 10**6) * 10**6)
