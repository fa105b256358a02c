"""Which pod a station calls next."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import islice

from podwave.domain.floor.needs import Need, draws_from, has_workable_plan
from podwave.domain.floor.stock.supply import free_units, holders
from podwave.domain.planning import distances, hurry
from podwave.domain.state.records import Station
from podwave.domain.state.warehouse import Warehouse

_LINES_WEIGHED = 1_000  # bounds the work of one choice, however large the orders
_STAND_INS_PER_SKU = 50

IsFree = Callable[[str], bool]


def next_pod(warehouse: Warehouse, station: Station, needs: Sequence[Need], queued: int, is_free: IsFree) -> str | None:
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
