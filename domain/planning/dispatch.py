"""Keeping a station supplied: which pod to call next, what to pick from it, and when to let it go."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import islice

from podwave.domain.floor import moves
from podwave.domain.floor.needs import Need, draws_from, free_units, has_workable_plan, is_idle, needs_at
from podwave.domain.state.records import PlannedCall, Station
from podwave.domain.state.warehouse import Warehouse

_LINES_WEIGHED = 1_000  # bounds the work of one choice, however large the orders
_STAND_INS_PER_SKU = 50
_SERVICE_BONUS = 100


def serve(warehouse: Warehouse, station: Station) -> None:
    needs = needs_at(warehouse, station.station)
    for move in warehouse.moves.at(station.station):
        if draws := draws_from(warehouse, move.pod, needs, in_parts=False):
            moves.add_picks(warehouse, move, draws)
            needs = needs_at(warehouse, station.station)
        elif not warehouse.moves.picks_of(move.move):
            moves.return_pod(warehouse, move)

    while needs and (queued := len(warehouse.moves.at(station.station))) < station.pods:
        pod = _next_in_sequence(warehouse, station.station, needs) or _next_pod(warehouse, needs, queued)
        if pod is None:
            return
        draws = draws_from(warehouse, pod, needs, in_parts=False) or draws_from(warehouse, pod, needs, in_parts=True)
        moves.call_pod(warehouse, pod, station.station, _priority(warehouse, draws, queued), draws)
        needs = needs_at(warehouse, station.station)


def _next_in_sequence(warehouse: Warehouse, station: str, needs: Sequence[Need]) -> str | None:
    """Takes the first pod off a rolling station's plan that is free and has something to give."""
    for position, pod in warehouse.plan.calls_of(station).items():
        if is_idle(warehouse, pod) and draws_from(warehouse, pod, needs, in_parts=False):
            warehouse.save(PlannedCall(station, position, None))
            return pod
    return None


def _next_pod(warehouse: Warehouse, needs: Sequence[Need], queued: int) -> str | None:
    """Follow the plan where it still works. A pod that is at another station is worth waiting for
    only while this picker has something else to do."""
    planned: list[Need] = []
    unplanned: list[Need] = []
    for need in needs:
        (planned if has_workable_plan(warehouse, need) else unplanned).append(need)
    ready = {need.planned_pod for need in planned if need.planned_pod and is_idle(warehouse, need.planned_pod)}
    if len(ready) > 1 and warehouse.rules.looks_ahead:  # the last pod can stay for the next batch
        ready.remove(max(ready, key=lambda pod: (_pending_lines(warehouse, pod), pod)))
    if ready:
        return _most_useful(warehouse, needs, ready)
    stranded = unplanned if queued else needs
    return _most_useful(warehouse, needs, _stand_ins(warehouse, stranded))


def _pending_lines(warehouse: Warehouse, pod: str) -> int:
    return sum(warehouse.backlog.count_wanting(sku) for sku in warehouse.stock.skus_in(pod))


def _stand_ins(warehouse: Warehouse, needs: Sequence[Need]) -> set[str]:
    pods: set[str] = set()
    for sku in dict.fromkeys(need.sku for need in needs):
        holders = warehouse.stock.pods_with(sku)
        fullest = sorted(sorted(holders), key=holders.__getitem__, reverse=True)
        pods.update(islice((pod for pod in fullest if is_idle(warehouse, pod)), _STAND_INS_PER_SKU))
        if len(pods) >= _LINES_WEIGHED:
            break
    return pods


def _most_useful(warehouse: Warehouse, needs: Sequence[Need], pods: set[str]) -> str | None:
    """The pod that meets the most lines. A line counts for more the nearer its order is to the end."""
    lines_left = Counter(need.order.order_id for need in needs)
    # Small orders first, so that one with hundreds of lines cannot crowd them out of the weighing.
    weighed = sorted(needs, key=lambda need: lines_left[need.order.order_id])[:_LINES_WEIGHED]
    use: defaultdict[str, float] = defaultdict(float)
    for need in weighed:
        weight = 1 + 1 / lines_left[need.order.order_id]
        for pod in pods & warehouse.stock.pods_with(need.sku).keys():
            use[pod] += weight * min(1, free_units(warehouse, pod, need.sku) / need.quantity)
    return min(pods, key=lambda pod: (-use[pod], pod), default=None)


def _priority(warehouse: Warehouse, draws: Sequence[moves.Draw], queued: int) -> int:
    """From 99 for a picker with no pod, down by one for each pod ahead; 100 more for an order in a hurry."""
    hurried = any(
        draw.order.priority > 0 or warehouse.backlog.deadline_us(draw.order) <= warehouse.now_us for draw in draws
    )
    return _SERVICE_BONUS * hurried + max(0, _SERVICE_BONUS - 1 - queued)
