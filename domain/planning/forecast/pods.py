"""When a pod is free, and so when an order's goods can be had."""

from functools import cached_property

from podwave.domain.floor.supply import holders
from podwave.domain.planning.forecast import waits
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.state.warehouse import Warehouse


def pod_wait(warehouse: Warehouse, name: str) -> Wait | None:
    if move := warehouse.moves.of_pod(name):
        return waits.pod_is_busy(move, warehouse.now_us)
    pod = warehouse.stock.pod(name)
    if pod.suspended:
        return waits.pod_is_suspended(name)
    return None if pod.rests_until_us is None else waits.pod_rests(name, pod.rests_until_us)


def is_away(warehouse: Warehouse, pod: str) -> bool:
    """It rests, has stalled or is on a requested visit. A pod that is being picked from will soon be free."""
    move = warehouse.moves.of_pod(pod)
    return warehouse.stock.is_resting(pod) if move is None else bool(move.visit or move.is_stalled)


class AwayPods:
    """Holds for one moment."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._warehouse = warehouse

    @cached_property
    def by_sku(self) -> dict[str, list[tuple[Wait, str]]]:
        """The first to be free comes first."""
        warehouse = self._warehouse
        by_sku: dict[str, list[tuple[Wait, str]]] = {}
        pods = warehouse.stock.resting_pods | {move.pod for move in warehouse.moves.held_up()}
        found = [(wait, pod) for pod in pods if (wait := pod_wait(warehouse, pod))]
        for wait, pod in sorted(found, key=lambda each: (each[0].is_open_ended, each[0].until_us, each[1])):
            for sku in warehouse.stock.skus_in(pod):
                by_sku.setdefault(sku, []).append((wait, pod))
        return by_sku

    def of_order(self, order_id: str) -> Wait | None:
        """The longest wait for a pod that the order cannot do without."""
        lines = self._warehouse.orders.lines_by_sku(order_id).values() if self.by_sku else ()
        found = (self.wait_for(line.sku, line.needed - line.uncovered) for line in lines if line.sku in self.by_sku)
        return max(filter(None, found), key=lambda wait: (wait.is_open_ended, wait.until_us, wait.text), default=None)

    def wait_for(self, sku: str, units: int) -> Wait | None:
        warehouse, away = self._warehouse, self.by_sku.get(sku, [])
        held = warehouse.stock.pods_with(sku)
        missing = units - warehouse.stock.usable(sku) + sum(held[pod] for _, pod in away)
        in_turn = holders(warehouse, sku) if away and units > 0 else None
        if in_turn and all(is_away(warehouse, pod) for pod in in_turn):  # later lots must wait for these
            missing, away = max(missing, 1), [each for each in away if each[1] in in_turn]
        last = None
        for wait, pod in away:
            if missing > 0:
                last, missing = wait, missing - held[pod]
        return last
