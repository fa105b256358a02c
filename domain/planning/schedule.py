"""When the planner looks: every change to a warehouse's `Schedule` is made here.

A *review* brings the forecast of the due times up to date. A *round* begins with one, and then plans one station at a
time, each on a tick of its own, so that events are answered in between. On a live worker's tick the station's search is
only set up, and runs *beside* the events. The round then stands still until its proposal is used.

    BETWEEN_ROUNDS --(a change or a wait's end, once a station wants a round)--> IN_A_ROUND
    any phase      --(planning.requested)--------------------------------------> ON_REQUEST
    either round   --(no station or no order is left)--------------------------> BETWEEN_ROUNDS
"""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from podwave.domain.contract.times import to_us
from podwave.domain.floor import orders
from podwave.domain.planning import review
from podwave.domain.planning.choice import distances
from podwave.domain.planning.forecast import pace
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.planning.turns import Turns
from podwave.domain.planning.walls import wall_of
from podwave.domain.planning.walls.wall import Wall
from podwave.domain.state.plan import Phase, Proposal, Search
from podwave.domain.state.records import NEVER_US, PLAIN, Order, Station
from podwave.domain.state.warehouse import RoundReport, Warehouse

_LEAST_EFFORT_SHARE = 0.08
_LONGEST_SEARCH_US = to_us(2)


def _change(warehouse: Warehouse, **fields: Any) -> None:
    warehouse.schedule = warehouse.schedule._replace(**fields)


def note_change(warehouse: Warehouse) -> None:
    schedule, now_us = warehouse.schedule, warehouse.now_us
    if schedule.last_round_us == NEVER_US:
        _change(warehouse, last_round_us=now_us)
    if schedule.next_round_us is None or schedule.next_round_us > now_us:
        _change(warehouse, next_round_us=now_us)
    if schedule.next_review_us is None:
        if (
            warehouse.backlog.has_due_times()
            or warehouse.walls.has_due_times()
            or warehouse.backlog.untold_by_tags
            or warehouse.orders.at_risk
        ):
            _change(warehouse, next_review_us=now_us)
    elif schedule.next_review_us > now_us:
        _change(warehouse, next_review_us=now_us)


def due_us(warehouse: Warehouse) -> float:
    return min(_review_due_us(warehouse), _round_due_us(warehouse))


def _review_due_us(warehouse: Warehouse) -> float:
    schedule = warehouse.schedule
    if schedule.next_review_us is None:
        return math.inf
    return max(schedule.next_review_us, schedule.last_review_us + to_us(warehouse.rules.interval_s))


def _round_due_us(warehouse: Warehouse) -> float:
    schedule = warehouse.schedule
    if schedule.phase is not Phase.BETWEEN_ROUNDS:
        return schedule.search_ends_us or warehouse.now_us
    if schedule.next_round_us is None or not warehouse.backlog:
        return math.inf
    after_interval_us, earliest_us = schedule.last_round_us + to_us(warehouse.rules.interval_s), math.inf
    for wall in _walls_to_plan(warehouse):
        if after_interval_us <= schedule.next_round_us or wall.wants_it_at_once():
            return schedule.next_round_us
        earliest_us = after_interval_us
    return earliest_us


def on_tick(warehouse: Warehouse, *, in_background: bool) -> None:
    if _review_due_us(warehouse) <= warehouse.now_us:
        _review(warehouse)
    if _round_due_us(warehouse) <= warehouse.now_us:
        _plan_next(warehouse, in_background=in_background)


def running_search(warehouse: Warehouse) -> Search | None:
    """The search that the round waits for, if this process has it."""
    search = warehouse.search
    return search if search and search.serial == warehouse.schedule.search else None


def on_searched(warehouse: Warehouse, *, is_lost: bool) -> None:
    search = None if is_lost else running_search(warehouse)
    _give_up_the_search(warehouse)
    if search:
        _finish_plan(warehouse, wall_of(warehouse, warehouse.walls.station(search.station)), search.work())


def on_request(warehouse: Warehouse) -> None:
    _begin_round(warehouse, Phase.ON_REQUEST)
    _plan_next(warehouse)


def follow_up(warehouse: Warehouse, station: Station) -> None:
    """Something has changed at the station."""
    if (wall := wall_of(warehouse, station)).follow_up():
        _plan_next(warehouse, wall)
    elif warehouse.schedule.is_working_off:
        _note_patience(warehouse)


def _review(warehouse: Warehouse) -> None:
    now_us, schedule, tickets = warehouse.now_us, warehouse.schedule, len(warehouse.backlog.queue.tickets)
    pressing, spare_us = review.review(warehouse)
    _change(warehouse, pressing_until_us=pressing.pop(PLAIN), pressing_by_tags=pressing)
    if warehouse.schedule != schedule:
        warehouse.wake(warehouse.walls.awaiting_change)
    if warehouse.schedule != schedule or len(warehouse.backlog.queue.tickets) > tickets:
        _change(warehouse, next_round_us=now_us)
    _change(
        warehouse, last_review_us=now_us, next_review_us=None if spare_us == math.inf else now_us + int(spare_us) + 1
    )


def _begin_round(warehouse: Warehouse, phase: Phase) -> None:
    _review(warehouse)
    rounds = warehouse.schedule.rounds + 1
    _change(warehouse, phase=phase, rounds=rounds, last_round_us=warehouse.now_us, next_round_us=None)


def _effort(warehouse: Warehouse, station: Station) -> int:
    """Each station earns --effort in each --interval, so the work is bounded and in proportion to the site."""
    rules = warehouse.rules
    if station.planned_us is None or warehouse.schedule.phase is Phase.ON_REQUEST:
        return rules.effort
    share = (warehouse.now_us - station.planned_us) / to_us(rules.interval_s)
    return round(rules.effort * min(1, max(share, _LEAST_EFFORT_SHARE)))


def _plan_next(warehouse: Warehouse, wall: Wall | None = None, *, in_background: bool = False) -> None:
    """Plan this wall, or else the round's next. A search that is running would want the same orders."""
    _give_up_the_search(warehouse)
    if warehouse.schedule.phase is Phase.BETWEEN_ROUNDS:
        _begin_round(warehouse, Phase.IN_A_ROUND)
    _note_patience(warehouse)
    wall = wall or _next_wall(warehouse)
    work = wall.search(_effort(warehouse, wall.station)) if wall else None
    if wall and work and in_background:
        warehouse.search = Search(warehouse.head.events, wall.station.station, work)
        _change(warehouse, search=warehouse.head.events, search_ends_us=warehouse.now_us + _LONGEST_SEARCH_US)
    else:
        _finish_plan(warehouse, wall, work() if work else None)


def _give_up_the_search(warehouse: Warehouse) -> None:
    warehouse.search = None
    _change(warehouse, search=None, search_ends_us=None)


def _finish_plan(warehouse: Warehouse, wall: Wall | None, proposal: Proposal | None) -> None:
    backlog, releases = len(warehouse.backlog), warehouse.head.releases
    if wall:
        planned_us = warehouse.now_us if proposal else wall.station.planned_us
        warehouse.save(wall.station._replace(last_round=warehouse.schedule.rounds, planned_us=planned_us))
        wall.fill(proposal)
        _note_patience(warehouse)
    warehouse.rounds.append(
        RoundReport(
            wall.station.station if wall else None,
            backlog,
            warehouse.head.releases - releases,
            proposal.cost if proposal else 0.0,
        )
    )
    turns = Turns(warehouse)
    if warehouse.head.releases > releases:
        # A station that has had its turn may have left the first order to this one, and could take the next.
        passed = [each for each in _walls_to_plan(warehouse) if each.station.last_round == warehouse.schedule.rounds]
        if any(wait is None for wait in _release_waits(passed, turns)):
            _change(warehouse, next_round_us=warehouse.now_us)
    if not _walls_left(warehouse, turns):
        _end_round(warehouse)


def _note_patience(warehouse: Warehouse) -> None:
    """Working off ends short of the orders that came during the last wall's work, as those few would share little."""
    limits_us: list[float] = [to_us(warehouse.rules.patience_s)]
    if warehouse.schedule.is_working_off:
        limits_us += (pace.wall_us(warehouse, each) for each in warehouse.walls.stations() if each.takes_orders)
    elif not warehouse.rules.patience_s:
        return
    _change(warehouse, is_working_off=Turns(warehouse).one_has_waited(min(limits_us)))


def _end_round(warehouse: Warehouse) -> None:
    """What still waits for a time gets a round then."""
    _change(warehouse, phase=Phase.BETWEEN_ROUNDS)
    found = _release_waits(_walls_to_plan(warehouse), Turns(warehouse))
    times_us = [wait.until_us for wait in found if wait and wait.until_us < math.inf]
    if times_us and warehouse.schedule.next_round_us is None:
        _change(warehouse, next_round_us=max(warehouse.now_us + 1, math.ceil(min(times_us))))
    orders.report_waiting(warehouse)


def _walls_to_plan(warehouse: Warehouse) -> Iterator[Wall]:
    walls = (wall_of(warehouse, station) for station in warehouse.walls.stations())
    return (wall for wall in walls if wall.wants_a_round())


def _with_work(walls: Iterable[Wall], turns: Turns) -> Iterator[tuple[Wall, Turns, Order]]:
    """Those for which an order waits, each with its own view of the backlog and the first in that."""
    first_of = cache(Turns.first)
    for wall in walls:
        if first := first_of(own := turns.at(wall.station)):
            yield wall, own, first


def _release_waits(walls: Iterable[Wall], turns: Turns) -> Iterator[Wait | None]:
    return (wall.release_wait(own, first) for wall, own, first in _with_work(walls, turns) if wall.room)


def _walls_left(warehouse: Warehouse, turns: Turns) -> dict[Wall, Order]:
    """Those that this round has still to plan. While orders are held, only a called pod can take one along."""
    walls = [wall for wall in _walls_to_plan(warehouse) if wall.station.last_round < warehouse.schedule.rounds]
    return {wall: first for wall, own, first in _with_work(walls, turns) if wall.has_pods or not wall.patience(own)}


def _next_wall(warehouse: Warehouse) -> Wall | None:
    """The emptiest, and then the nearest. But with --patience, work that goes to one station shares more pods."""
    turns = Turns(warehouse)
    firsts = _walls_left(warehouse, turns)

    def turn(wall: Wall) -> tuple[int, bool, float, str]:
        taken = len(warehouse.walls.taken_slots(wall.station.station))
        metres = distances.to_order(warehouse, firsts[wall], wall.station)
        return -taken if turns.is_patient else taken, not wall.has_pods, metres, wall.station.station

    return min(firsts, key=turn, default=None)
