"""Keeping a station supplied: which pod to call next, what to pick from it, and when to let it go."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from functools import cache
from itertools import islice

from podwave.domain.floor import moves
from podwave.domain.floor.needs import Need, draws_from, has_workable_plan, is_idle, needs_at
from podwave.domain.floor.supply import free_units, holders
from podwave.domain.planning import distances, hurry, onward, visit_turns
from podwave.domain.planning.turns import Turns
from podwave.domain.state.records import Move, PlannedCall, Station
from podwave.domain.state.warehouse import Warehouse

_LINES_WEIGHED = 1_000  # bounds the work of one choice, however large the orders
_STAND_INS_PER_SKU = 50
_SERVICE_BONUS = 100

IsFree = Callable[[str], bool]


def serve(warehouse: Warehouse, station: Station) -> None:
    needs = needs_at(warehouse, station.station)
    for move in warehouse.moves.picking_at(station.station):
        is_in_the_way = visit_turns.room_for_picking(warehouse, station) < 0
        draws = [] if is_in_the_way else draws_from(warehouse, move.pod, needs, in_parts=False)
        if draws and not hurry.is_owed_elsewhere(warehouse, move.pod, station, move):
            moves.add_picks(warehouse, move, draws)
            needs = needs_at(warehouse, station.station)
        elif not warehouse.moves.picks_of(move.move):
            _let_go(warehouse, move)
    _call_visits(warehouse, station)
    _call_for_picking(warehouse, station.station, needs)


def _call_visits(warehouse: Warehouse, station: Station) -> None:
    for visit in visit_turns.next_visits(warehouse, station):
        queued = len(warehouse.moves.at(station.station))
        if queued < station.pods and is_idle(warehouse, visit.pod):
            moves.call_pod(warehouse, visit.pod, station.station, _priority(visit.priority > 0, queued), visit)


def _call_for_picking(warehouse: Warehouse, name: str, needs: Sequence[Need]) -> None:
    @cache
    def is_owed_elsewhere(pod: str) -> bool:
        return hurry.is_owed_elsewhere(warehouse, pod, warehouse.walls.station(name), None)

    passed: set[str] = set()
    while needs and visit_turns.room_for_picking(warehouse, station := warehouse.walls.station(name)) > 0:
        queued = len(warehouse.moves.picking_at(name))
        pod = _next_pod(warehouse, station, needs, queued, lambda pod: is_idle(warehouse, pod) and pod not in passed)
        if pod is None:
            return
        if is_owed_elsewhere(pod):
            passed.add(pod)
            continue
        if onward.keeps_room(warehouse, station, needs):
            return
        _call(warehouse, station, pod, needs)
        needs = needs_at(warehouse, station.station)


def _let_go(warehouse: Warehouse, move: Move) -> None:
    station = onward.next_station(warehouse, move)
    moves.return_pod(warehouse, move, onward=station is not None)
    if station:
        _call(warehouse, station, move.pod, needs_at(warehouse, station.station))
        warehouse.unsettled.stations.add(station.station)


def _call(warehouse: Warehouse, station: Station, pod: str, needs: Sequence[Need]) -> None:
    name = station.station
    if positions := [position for position, planned in warehouse.plan.calls_of(name).items() if planned == pod]:
        warehouse.save(PlannedCall(name, positions[0], None))
    draws = draws_from(warehouse, pod, needs, in_parts=False) or draws_from(warehouse, pod, needs, in_parts=True)
    turns = Turns(warehouse)
    is_hurried = any(draw.order.priority > 0 or not turns.tier(draw.order).is_young for draw in draws)
    moves.call_pod(warehouse, pod, name, _priority(is_hurried, len(warehouse.moves.at(name))), draws)
    _call_visits(warehouse, warehouse.walls.station(name))  # it may now be a visit's turn


def _next_pod(
    warehouse: Warehouse, station: Station, needs: Sequence[Need], queued: int, is_free: IsFree
) -> str | None:
    """First for the orders that are in a hurry, and then as the plan has it."""
    for group in hurry.first_needs(warehouse, station, needs):
        if pod := _in_sequence(warehouse, station, group, is_free) or _for_lines(warehouse, group, 0, is_free):
            return pod
    return _in_sequence(warehouse, station, needs, is_free) or _for_lines(warehouse, needs, queued, is_free)


def _in_sequence(warehouse: Warehouse, station: Station, needs: Sequence[Need], is_free: IsFree) -> str | None:
    """The first pod in a rolling station's plan that is free and has something to give."""
    for pod in warehouse.plan.calls_of(station.station).values():
        if is_free(pod) and draws_from(warehouse, pod, needs, in_parts=False):
            return pod
    return None


def _for_lines(warehouse: Warehouse, needs: Sequence[Need], queued: int, is_free: IsFree) -> str | None:
    """Follow the lines' planned pods where that still works. A pod that is at another station is worth waiting for
    only while this picker has something else to do."""
    planned: list[Need] = []
    unplanned: list[Need] = []
    for need in needs:
        (planned if has_workable_plan(warehouse, need) else unplanned).append(need)
    ready = {need.planned_pod for need in planned if need.planned_pod and is_free(need.planned_pod)}
    if len(ready) > 1 and warehouse.rules.looks_ahead:  # the last pod can stay for the next batch
        ready.remove(max(ready, key=lambda pod: (_pending_lines(warehouse, pod), pod)))
    if ready:
        return _most_useful(warehouse, needs, ready)
    stranded = unplanned if queued else needs
    return _most_useful(warehouse, needs, _stand_ins(warehouse, stranded, is_free))


def _pending_lines(warehouse: Warehouse, pod: str) -> int:
    return sum(warehouse.backlog.count_wanting(sku) for sku in warehouse.stock.skus_in(pod))


def _stand_ins(warehouse: Warehouse, needs: Sequence[Need], is_free: IsFree) -> set[str]:
    pods: set[str] = set()
    for sku in dict.fromkeys(need.sku for need in needs):
        held = holders(warehouse, sku)
        fullest = sorted(sorted(held), key=held.__getitem__, reverse=True)
        pods.update(islice(filter(is_free, fullest), _STAND_INS_PER_SKU))
        if len(pods) >= _LINES_WEIGHED:
            break
    return pods


def _most_useful(warehouse: Warehouse, needs: Sequence[Need], pods: set[str]) -> str | None:
    """The pod that meets the most lines for its cost. A line counts for more the nearer its order is to the end."""
    lines_left = Counter(need.order.order_id for need in needs)
    # Small orders first, so that one with hundreds of lines cannot crowd them out of the weighing.
    weighed = sorted(needs, key=lambda need: lines_left[need.order.order_id])[:_LINES_WEIGHED]
    use: defaultdict[str, float] = defaultdict(float)
    for need in weighed:
        weight = 1 + 1 / lines_left[need.order.order_id]
        for pod in pods & warehouse.stock.pods_with(need.sku).keys():
            use[pod] += weight * min(1, free_units(warehouse, pod, need.sku) / need.quantity)
    if needs and distances.is_mapped(warehouse, station := warehouse.walls.station(needs[0].order.station or "")):
        for pod, cost in zip(sorted(pods), distances.visit_costs(warehouse, sorted(pods), station), strict=True):
            use[pod] /= cost or 1
    return min(pods, key=lambda pod: (-use[pod], pod), default=None)


def _priority(is_hurried: bool, queued: int) -> int:
    """From 99 for a station with no pod, down by one for each pod ahead; 100 more for work in a hurry."""
    return _SERVICE_BONUS * is_hurried + max(0, _SERVICE_BONUS - 1 - queued)
