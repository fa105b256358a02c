"""A station's next call, or what it waits for. Nothing here changes the warehouse.

A free pod is never kept for anyone: it goes at once to the best of the stations that can call it now. And no more moves
are open than there are robots, since a move that waits for one has fixed its picks too early.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from podwave.domain.floor.moves import Placement
from podwave.domain.floor.open_lines import OpenLine, draws_from, is_idle, open_lines_at, stations_needing
from podwave.domain.floor.supply import free_units
from podwave.domain.planning import put_away, visits
from podwave.domain.planning.choice import distances
from podwave.domain.planning.dispatch import pod_choice
from podwave.domain.planning.dispatch.pod_choice import next_pod
from podwave.domain.planning.forecast import availability, waits
from podwave.domain.planning.forecast.estimates import Forecast
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.state.records import Move, Station, Visit
from podwave.domain.state.warehouse import Warehouse


class Call(NamedTuple):
    station: str
    pod: str
    visit: Visit | None = None
    puts: Sequence[Placement] = ()  # if it is for those. The pod may then be at the station already.


def next_call(warehouse: Warehouse, name: str) -> Call | list[Wait]:
    station = warehouse.walls.station(name)
    free = station.pods - len(warehouse.moves.at(name))
    if station.is_paused:
        return [waits.station_is_on_a_break(station, warehouse.now_us)]
    if station.rests_until_us is not None:
        return [waits.station_is_unreachable(station)]
    if free <= 0:
        return [waits.station_is_full(station)]
    open_lines, found = open_lines_at(warehouse, name), list[Wait]()
    call = _wanted_call(warehouse, station, open_lines, free, found)
    if call and not warehouse.moves.of_pod(call.pod):
        is_claimed = call.pod in station.claimed_pods
        if wait := robot_wait(warehouse, station, out_of_turn=is_claimed):
            call, found = None, [wait, *found]
    return call or [*found, *pod_waits(warehouse, open_lines)]


def _wanted_call(
    warehouse: Warehouse, station: Station, open_lines: Sequence[OpenLine], free: int, found: list[Wait]
) -> Call | None:
    """What it would call if a robot were free. The waits of all that it passes over are added to `found`."""
    name = station.station
    tight = Forecast(warehouse).tight_orders(station) if open_lines else []
    pod = _claimed_pod(warehouse, station, open_lines) or next_pod(warehouse, station, open_lines, tight)
    kept = [
        waits.move_is_kept(station, each) for each in pod_choice.pods_owed_to(warehouse, station, open_lines, tight)
    ]
    puts = visit = None
    if warehouse.receipts.waiting_at(name):
        if isinstance(choice := put_away.next_puts(warehouse, station, picking_can_call=pod is not None), Wait):
            found.append(choice)
        else:
            puts = Call(name, choice[0], puts=choice[1])
    for turn in visits.in_line(warehouse, station, open_lines, free, picking_can_call=bool(pod or puts)):
        if isinstance(turn, Wait):
            found.append(turn)
        elif is_idle(warehouse, turn.pod):
            visit = Call(name, turn.pod, turn)
            break
        else:
            found.append(waits.move_is_kept(station, turn.pod))
            free -= 1
    if not free:
        return None
    if visit or puts or pod is None:
        found += kept
        return visit or puts
    may_keep_it = free == 1 and not any(
        line.order in tight and free_units(warehouse, pod, line.sku) for line in open_lines
    )
    if may_keep_it and not kept and (wait := onward_wait(warehouse, station, open_lines)):
        kept = [wait]
    found += kept
    return None if may_keep_it and kept else Call(name, pod)


def pod_waits(warehouse: Warehouse, open_lines: Sequence[OpenLine]) -> Iterator[Wait]:
    """One for each pod that has what is needed, and cannot be called."""
    if skus := {line.sku for line in open_lines}:
        for pod in sorted(warehouse.stock.resting_pods | {move.pod for move in warehouse.moves.all()}):
            if not skus.isdisjoint(warehouse.stock.shelf(pod)) and (wait := availability.pod_wait(warehouse, pod)):
                yield wait


def _claimed_pod(warehouse: Warehouse, station: Station, open_lines: Sequence[OpenLine]) -> str | None:
    """One for which the station has kept a move, and which is now free."""
    free = (pod for pod in station.claimed_pods if is_idle(warehouse, pod))
    return next((pod for pod in free if draws_from(warehouse, pod, open_lines, in_parts=False)), None)


def next_for_its_robot(warehouse: Warehouse, move: Move) -> str | None:
    """The pod that the move's robot will probably fetch next, if that is only called once the robot is free."""
    if not warehouse.map.open_places or len(warehouse.moves.all()) != warehouse.head.robots:
        return None

    def turn(station: Station) -> tuple[int, int]:
        return warehouse.moves.count_at(station.station) - (station.station == move.station), station.last_move

    for station in sorted(
        map(warehouse.walls.station, sorted({move.station, *warehouse.walls.awaiting_robot})), key=turn
    ):
        open_lines = open_lines_at(warehouse, station.station)
        if pod := next_pod(warehouse, station, open_lines, Forecast(warehouse).tight_orders(station)):
            return pod
    return None


def claimants(warehouse: Warehouse, pod: str) -> list[str]:
    """The stations that keep a move free for this busy pod, and have the right to get it next."""
    decisions = ((name, next_call(warehouse, name)) for name in warehouse.walls.awaiting_pod(pod))
    waiting = ((name, found) for name, found in decisions if not isinstance(found, Call))
    return [name for name, found in waiting if any(wait.claims_pod and wait.pod == pod for wait in found)]


def best_for(warehouse: Warehouse, pod: str, own: Call | None = None, but_not: str | None = None) -> Call | None:
    """Of the calls that stations would make for a free pod. One that has just failed to get this pod goes last."""
    names = [name for name in warehouse.walls.awaiting_pod(pod) if name not in (but_not, own and own.station)]
    rivals = [call for name in names if isinstance(call := next_call(warehouse, name), Call) and call.pod == pod]

    def turn(call: Call) -> tuple[bool, pod_choice.Claim, str]:
        station = warehouse.walls.station(call.station)
        if call.visit:  # it would not be in line if it took the pod from a pressing order of no lower priority
            claim = pod_choice.Claim(-math.inf if call.visit.priority > 0 else math.inf, 0, call.visit.requested_us)
        else:
            claim = (
                pod_choice.claim_on(warehouse, pod, station, open_lines_at(warehouse, call.station))
                or pod_choice.NO_CLAIM
            )
        return pod in station.failed_pods, claim, call.station

    return min([*rivals, *filter(None, [own])], key=turn) if rivals else own


def robot_wait(warehouse: Warehouse, station: Station, *, out_of_turn: bool = False) -> Wait | None:
    """A free robot goes to the station with the fewest moves, and among those to the one that called longest ago."""
    robots, moves = warehouse.head.robots, warehouse.moves
    if robots is None:
        return None
    # A stalled move may have lost its robot for good, and must not keep the others idle.
    free = robots - len(moves.all()) + sum(move.is_stalled for move in moves.held_up())
    if free > 0 and not out_of_turn:
        for other in map(warehouse.walls.station, warehouse.walls.awaiting_robot):
            wins_a_tie = (other.last_move, other.station) < (station.last_move, station.station)
            free -= max(0, moves.count_at(station.station) - moves.count_at(other.station) + wins_a_tie)
    return None if free > 0 else waits.no_robot_is_free(robots)


def onward_station(warehouse: Warehouse, move: Move, claimants: Callable[[], list[str]]) -> Station | None:
    """The nearest that has a free move and picks for the pod. Those that have a right to it come first."""
    pod = move.pod
    if not warehouse.map or move.arrived_us is None or warehouse.map.place_of(pod):
        return None

    def can_take_it(station: Station) -> bool:
        if len(warehouse.moves.at(station.station)) >= station.pods or availability.station_wait(warehouse, station):
            return False
        open_lines = open_lines_at(warehouse, station.station)
        has_picks = bool(draws_from(warehouse, pod, open_lines, in_parts=False))
        return has_picks and not visits.has_one_in_line(warehouse, station, open_lines)

    names = set(claimants() or stations_needing(warehouse, set(warehouse.stock.skus_in(pod)))) - {move.station}
    takers = filter(can_take_it, map(warehouse.walls.station, names))
    return min(takers, key=lambda station: (distances.metres(warehouse, pod, station) or 0, station), default=None)


def onward_wait(warehouse: Warehouse, station: Station, open_lines: Sequence[OpenLine]) -> Wait | None:
    """A picker who has enough to do can leave the last move for a planned pod that is about to leave another."""
    if not warehouse.map or len(warehouse.moves.picking_at(station.station)) < warehouse.tuning.least_queue_for_onward:
        return None
    planned = {line.planned_pod for line in open_lines} | set(warehouse.plan.calls_of(station.station).values())
    for move in sorted(filter(None, (warehouse.moves.of_pod(pod) for pod in planned if pod))):
        is_leaving_soon = move.arrived_us is not None and not availability.is_away(warehouse, move.pod)
        if (
            is_leaving_soon
            and move.station != station.station
            and draws_from(warehouse, move.pod, open_lines, in_parts=False)
        ):
            return waits.pod_comes_onward(station, move)
    return None
