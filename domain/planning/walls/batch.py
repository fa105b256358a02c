"""A batch station gets a whole wall of orders once its last one is done."""

from functools import partial

from podwave.domain.contract.times import to_us
from podwave.domain.floor import orders
from podwave.domain.planning.choice import batching, window
from podwave.domain.planning.forecast import waits
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.planning.turns import Turns
from podwave.domain.planning.walls import spreading
from podwave.domain.planning.walls.wall import Wall
from podwave.domain.state.plan import Proposal, Work
from podwave.domain.state.records import Order


class BatchWall(Wall):
    """With a planner that divides the backlog afresh for each batch."""

    def wait_of(self, turns: Turns, first: Order) -> Wait | None:
        return super().wait_of(turns, first) or self._linger(turns)

    def _linger(self, turns: Turns) -> Wait | None:
        """A batch that would leave slots empty waits a little for more orders."""
        warehouse = self.warehouse
        if len(found := window.first_few(warehouse, turns, self.room)) in (0, self.room):
            return None
        linger_us = 0 if turns.is_on_request else to_us(warehouse.rules.linger_s)
        until_us = min(min(order.ready_us + linger_us, turns.urgent_from_us(order)) for order in found)
        return waits.until(until_us, "for its batch to fill (--linger)") if until_us > warehouse.now_us else None

    def search(self, effort: int) -> Work | None:
        warehouse, turns = self.warehouse, self.turns()
        if (first := turns.first()) is None or self.wait_of(turns, first):
            return None
        candidates = window.select(warehouse, turns, self.station, self.room)
        if (size := spreading.batch_size(warehouse, self.station, candidates.orders, self.room)) < self.room:
            candidates = window.select(warehouse, turns, self.station, size)
        return self._choose(turns, candidates, size, effort)

    def _choose(self, turns: Turns, candidates: window.Window, size: int, effort: int) -> Work:
        return batching.afresh(self.warehouse, self.station, candidates, size)

    def fill(self, proposal: Proposal | None) -> None:
        """An order that can no longer go makes way for the next in turn."""
        if proposal:
            batching.keep(self.warehouse, proposal)
            size = min(self.room, len(proposal.release))
            if chosen := window.first_few(self.warehouse, self.turns(), size, proposal.release):
                orders.release(self.warehouse, self.station.station, [order.order_id for order in chosen])


class InTurnBatchWall(BatchWall):
    """Needs nothing that is compiled."""

    def _choose(self, turns: Turns, candidates: window.Window, size: int, effort: int) -> Work:
        return partial(Proposal, release=[order.order_id for order in candidates.orders[:size]])


class PlannedBatchWall(BatchWall):
    """With the search, which keeps a plan of the later batches."""

    def follow_up(self) -> bool:
        """If a batch has just ended on a pod and a full one can follow, that may use the pod too."""
        return 0 < self.room <= len(self.warehouse.backlog.queue.tickets) and self.has_pods

    def _choose(self, turns: Turns, candidates: window.Window, size: int, effort: int) -> Work:
        return batching.from_the_plan(self.warehouse, self.station, turns, candidates, size, effort)
