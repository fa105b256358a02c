"""The reasons for which work waits. A decision returns one of these in place of what to do.

The same value says what ends the wait, and is what `podwave explain` prints.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from podwave.domain.contract import events
from podwave.domain.contract.times import format_time
from podwave.domain.contract.values import NAME_MARK, named
from podwave.domain.state.records import Move, Order, Station
from podwave.domain.state.totes import Tote

UNKNOWN_US = math.inf


class Remedy(NamedTuple):
    """The event with which a person can end a wait, and the values of its first fields."""

    event: type[events.Event]
    values: tuple[str | int, ...] = ()


class Wait(NamedTuple):
    """A station is always woken by its own moves, orders and stock. The other fields name what else ends the wait."""

    text: str  # in which ids are marked
    until_us: float = UNKNOWN_US  # the latest at which it should end
    pod: str | None = None  # it ends when this pod is free
    claims_pod: bool = False  # the station keeps a move free for that pod, and has the right to get it next
    for_robot: bool = False
    for_any_change: bool = False  # it depends on too many things to name
    is_open_ended: bool = False  # it ends when a person or a lost robot is ready, which may be never
    remedy: Remedy | None = None

    def __str__(self) -> str:
        return self.text.replace(NAME_MARK, "")


def noted(station: Station, found: Sequence[Wait], now_us: int) -> Station:
    """The station, with all that must wake it from these waits."""
    until_us = min((wait.until_us for wait in found if wait.until_us > now_us), default=UNKNOWN_US)
    return station._replace(
        awaited_pods=tuple(sorted({wait.pod for wait in found if wait.pod})),
        claimed_pods=tuple(sorted({wait.pod for wait in found if wait.pod and wait.claims_pod})),
        awaits_robot=any(wait.for_robot for wait in found),
        awaits_change=any(wait.for_any_change for wait in found),
        wakes_us=None if until_us == UNKNOWN_US else math.ceil(until_us),
    )


def until(time_us: float, reason: str) -> Wait:
    return Wait(f"it is held {reason} until about {_clock(time_us)}", time_us)


def pod_is_busy(move: Move, now_us: int) -> Wait:
    where = f"pod {named(move.pod)} is at {named(move.station)}"
    if move.stalls_us is None:
        what = f"move {named(move.move)} of pod {named(move.pod)} to {named(move.station)}"
        text = f"{what} stalled at {_clock(move.stalled_us or now_us)}"
        return Wait(text, pod=move.pod, is_open_ended=True, remedy=_end_of(move))
    if move.visit:
        return Wait(
            f"{where} for visit {named(move.visit)}", move.stalls_us, move.pod, is_open_ended=True, remedy=_end_of(move)
        )
    return Wait(f"{where} for other picks", now_us, move.pod)


def _end_of(move: Move) -> Remedy:
    if move.visit and (move.arrived_us is not None or not move.is_stalled):
        return Remedy(events.VisitFinished, (move.visit,))
    if move.arrived_us is not None:
        return Remedy(events.StationClosed, (move.station, True))
    return Remedy(events.MoveFailed, (move.move,))


def pod_rests(pod: str, until_us: int) -> Wait:
    return Wait(f"pod {named(pod)} rests after a failed move until {_clock(until_us)}", until_us, pod)


def pod_is_suspended(pod: str) -> Wait:
    text = f"pod {named(pod)} is suspended until pod.unblocked"
    return Wait(text, pod=pod, is_open_ended=True, remedy=Remedy(events.PodUnblocked, (pod,)))


def move_is_kept(station: Station, pod: str) -> Wait:
    text = f"{named(station.station)} keeps a move free for pod {named(pod)}, which is finishing its picks"
    return Wait(text, pod=pod, claims_pod=True, for_any_change=True)


def pod_comes_onward(station: Station, move: Move) -> Wait:
    text = f"{named(station.station)} keeps a move for pod {named(move.pod)} to come on from {named(move.station)}"
    return Wait(text, for_any_change=True)


def order_presses(order: Order, what: str) -> Wait:
    text = f"order {named(order.order_id)} needs {what}, and its due time presses"
    return Wait(text, order.due_us or UNKNOWN_US, for_any_change=True)


def stock_is_lacking() -> Wait:
    return Wait("stock does not cover it", is_open_ended=True)


def no_station_is_working() -> Wait:
    return Wait("no station that can take it is working", is_open_ended=True)


def no_robot_is_free(robots: int) -> Wait:
    text = f"none of the fleet's {robots} robots is free" if robots else "the fleet has no robot"
    return Wait(text, for_robot=True, is_open_ended=not robots, remedy=None if robots else Remedy(events.FleetCounted))


def station_is_full(station: Station) -> Wait:
    return Wait(f"{named(station.station)} has all of its {station.pods} moves open")


def station_has_no_room(station: Station) -> Wait:
    return Wait(f"{named(station.station)} has no room")


def station_has_visits(station: Station, until_us: float) -> Wait:
    return Wait(f"{named(station.station)} has no move to spare until a requested visit ends", until_us)


def station_is_stuck(move: Move) -> Wait:
    text = (
        f"{named(move.station)} has been stuck on {named(move.move)} since {_clock(move.stalled_us or move.called_us)}"
    )
    return Wait(text, is_open_ended=True, remedy=_end_of(move))


def station_is_unreachable(station: Station) -> Wait:
    again = f", and is tried again at {_clock(station.rests_until_us)}" if station.rests_until_us else ""
    text = f"{named(station.station)} is unreachable{again}"
    return Wait(text, for_any_change=True, is_open_ended=True, remedy=_opening_of(station))


def station_is_needed(station: Station) -> Wait:
    return Wait(f"{named(station.station)} has no time to spare from the orders that need what it offers")


def station_is_closed(station: Station) -> Wait:
    return Wait(f"{named(station.station)} is not open", is_open_ended=True, remedy=_opening_of(station))


def _opening_of(station: Station) -> Remedy:
    return Remedy(events.StationOpened, (station.station,))


def station_is_on_a_break(station: Station, now_us: int) -> Wait:
    """Nobody can tell when a break ends that has overrun."""
    if station.paused_until_us is None or station.paused_until_us <= now_us:
        text = f"{named(station.station)} is on a break until station.resumed"
        return Wait(text, is_open_ended=True, remedy=Remedy(events.StationResumed, (station.station,)))
    return Wait(
        f"{named(station.station)} is on a break until {_clock(station.paused_until_us)}", station.paused_until_us
    )


def order_may_be_recalled(order: Order, until_us: float) -> Wait:
    text = f"order {named(order.order_id)} is recalled if the break would make it late, and another station can save it"
    return Wait(text, until_us, for_any_change=True)


def totes_are_not_cleared(oldest: Tote, until_us: float) -> Wait:
    text = (
        f"{named(oldest.station)} waits for packing: the tote in slot {oldest.slot} has been finished since"
        f" {_clock(oldest.finished_us or 0)}, and no slot.cleared has come"
    )
    remedy = Remedy(events.SlotCleared, (oldest.station, oldest.slot))
    return Wait(text, until_us, is_open_ended=until_us == UNKNOWN_US, remedy=remedy)


def tote_takes_more(tote: Tote, until_us: float) -> Wait:
    return Wait(f"the tote in slot {tote.slot} takes more orders of its group until {_clock(until_us)}", until_us)


def no_slot_is_large_enough(station: Station) -> Wait:
    return Wait(f"{named(station.station)} has no free slot that is large enough")


def no_bin_is_free() -> Wait:
    return Wait(
        "no open bin that it fits is empty", for_any_change=True, is_open_ended=True, remedy=Remedy(events.BinOpened)
    )


def goods_are_unfit(until_us: int) -> Wait:
    text = f"orders cannot use its goods, so other loads may go first until {_clock(until_us)}"
    return Wait(text, until_us, for_any_change=True)


def bins_are_away() -> Wait:
    return Wait("the pods with a bin for it are in use or resting", for_any_change=True)


def picking_goes_first(station: Station, until_us: float) -> Wait:
    return Wait(f"{named(station.station)} needs its moves for picking", until_us, for_any_change=True)


def other_station_is_better(station: Station, other: Station) -> Wait:
    return Wait(f"{named(other.station)} would finish it sooner than {named(station.station)}")


def _clock(time_us: float) -> str:
    return format_time(math.ceil(time_us / 10**6) * 10**6)
