"""A batch station gets a whole wall of orders once its last one is done."""

from collections.abc import Iterable, Sequence
from functools import partial
from itertools import chain, islice, takewhile

from podwave.domain.contract.times import to_us
from podwave.domain.floor import orders
from podwave.domain.planning.choice import batch, window
from podwave.domain.planning.forecast import waits
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.planning.totes import Seating
from podwave.domain.planning.turns import Turns
from podwave.domain.planning.walls import wall
from podwave.domain.planning.walls.wall import Wall
from podwave.domain.state.plan import Proposal, Work
from podwave.domain.state.records import NextBatch, Order
from podwave.domain.state.stations import MAX_BATCH_ORDERS

_DRAFTS_PER_PLAN = 10  # in effort


class BatchWall(Wall):
    """With a planner that divides the backlog afresh for each batch."""

    def release_wait(self, turns: Turns, first: Order) -> Wait | None:
        return super().release_wait(turns, first) or self._linger(turns)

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
        if (first := turns.first()) is None or self.release_wait(turns, first):
            return None
        candidates = window.select(warehouse, turns, self.station, self.room)
        if (size := wall.batch_size(warehouse, self.station, candidates.orders, self.room)) < self.room:
            candidates = window.select(warehouse, turns, self.station, size)
        return self._choose(turns, candidates, size, effort)

    def _choose(self, turns: Turns, candidates: window.Window, size: int, effort: int) -> Work:
        return batch.afresh(self.warehouse, self.station, candidates, size)

    def fill(self, proposal: Proposal | None) -> None:
        """An order that can no longer go makes way for the next in turn."""
        if proposal:
            batch.keep(self.warehouse, proposal)
            size = min(self.room, len(proposal.release))
            if chosen := window.first_few(self.warehouse, self.turns(), size, proposal.release):
                slots = self._seated(chosen) if self.station.sizes else {}
                orders.release(
                    self.warehouse, self.station.station, list(slots) or [each.order_id for each in chosen], slots
                )

    def _seated(self, chosen: list[Order]) -> dict[str, int]:
        """Where slots have sizes, the largest orders choose first. What is left goes to those that share their pods."""
        warehouse, turns, seating = self.warehouse, self.turns(), Seating(self.warehouse, self.station)
        candidates: Iterable[Order] = sorted(
            chosen, key=lambda each: (turns.rank(each), not turns.cannot_wait(each), -each.bulk)
        )
        if len(chosen) == self.room:
            lines = (line for order in chosen for line in warehouse.orders.lines_of(order.order_id))
            pods, last_rank = {line.planned_pod for line in lines if line.planned_pod}, max(map(turns.rank, chosen))
            matches = window.matches(
                warehouse, pods, lambda each: turns.includes(each) and turns.rank(each) <= last_rank
            )
            served = (order for share, order in matches if share == 1)
            others = chain((order for _, order in matches), islice(turns.in_turn(), warehouse.rules.window))
            candidates = chain(candidates, served, takewhile(lambda _: seating.free, others))
        for order in islice(window.in_stock(warehouse, filter(seating.slot_for, candidates)), MAX_BATCH_ORDERS):
            seating.seat(order)
        return seating.seated


class InTurnBatchWall(BatchWall):
    """Needs nothing that is compiled."""

    def _choose(self, turns: Turns, candidates: window.Window, size: int, effort: int) -> Work:
        return partial(Proposal, release=[order.order_id for order in candidates.orders[:size]])


class PlannedBatchWall(BatchWall):
    """With the search, which keeps a plan of the later batches.

    A batch that ends on a pod must be followed in that very step, or the pod leaves. So that no picker waits for a
    search, the next batch is planned ahead: as a draft once all pods are called, and in full when the last has arrived.
    With totes there is no need, since the pod leaves before the wall is cleared.
    """

    def wants_a_round(self) -> bool:
        return self.room > 0 or self._plan_due() is not None

    def wants_it_at_once(self) -> bool:
        return self._could_use_its_pod or self._plan_due() is not None

    def _plan_due(self) -> NextBatch | None:
        warehouse, station = self.warehouse, self.station
        if not station.takes_orders or station.has_totes or station.next_batch is NextBatch.FINAL:
            return None
        moves = warehouse.moves.picking_at(station.station)
        due = NextBatch.FINAL if len(moves) == 1 and moves[0].arrived_us is not None else NextBatch.DRAFT
        if due is station.next_batch:
            return None
        picks = sum(len(warehouse.moves.picks_of(move.move)) for move in moves)
        lines = sum(warehouse.walls.lines_left(each.order_id) for each in warehouse.walls.on_wall(station.station))
        return due if 0 < lines <= picks and 0 < self._size <= len(warehouse.backlog.queue.tickets) else None

    @property
    def _size(self) -> int:
        return min(self.station.slots, MAX_BATCH_ORDERS)

    @property
    def _could_use_its_pod(self) -> bool:
        return 0 < self.room <= len(self.warehouse.backlog.queue.tickets) and self.has_pods

    def search(self, effort: int) -> Work | None:
        if self.room:
            return super().search(effort)
        if (turns := self.turns()).is_patient:
            return Proposal
        candidates = window.select(self.warehouse, turns, self.station, self._size)
        return self._choose(turns, candidates, self._size, effort) if candidates.orders else Proposal

    def _choose(self, turns: Turns, candidates: window.Window, size: int, effort: int) -> Work:
        """With an empty wall and a pod in hand, a picker waits for this search, so it is only a draft."""
        is_draft = self.has_pods if self.room else self._plan_due() is NextBatch.DRAFT
        effort = min(effort, self.warehouse.rules.effort // _DRAFTS_PER_PLAN) if is_draft else effort
        return batch.from_the_plan(self.warehouse, self.station, turns, candidates, size, effort, is_draft=is_draft)

    def fill(self, proposal: Proposal | None) -> None:
        if self.room:
            self._note_next_batch((), NextBatch.UNPLANNED)
            super().fill(proposal)
        elif proposal and (due := self._plan_due()):
            batch.keep(self.warehouse, proposal)
            self._note_next_batch(proposal.release, due)

    def _note_next_batch(self, order_ids: Sequence[str], stage: NextBatch) -> None:
        warehouse, name = self.warehouse, self.station.station
        warehouse.save(warehouse.walls.station(name)._replace(next_batch=stage))
        for order_id in sorted(warehouse.plan.orders_for(name).keys() ^ set(order_ids)):
            if order := warehouse.backlog.get(order_id):
                warehouse.save(order.with_plan(station=name if order_id in order_ids else None))

    def follow_up(self) -> bool:
        """If a batch has just ended on a pod and a full one can follow, that may use the pod too."""
        if not self._could_use_its_pod:
            return False
        if not (planned := self._next_batch()):
            return True
        self.fill(Proposal(release=planned))
        return False

    def _next_batch(self) -> list[str]:
        """The one that was planned ahead, unless something has changed that the search would have weighed."""
        warehouse, turns = self.warehouse, self.turns()
        planned = sorted(filter(turns.includes, warehouse.plan.orders_for(self.station.station).values()))
        if len(planned) != self.room or self.release_wait(turns, planned[0]):
            return []
        last_rank, planned_us = max(map(turns.rank, planned)), self.station.planned_us or 0
        for order in islice(turns.in_turn(), self.room):
            is_news = order.ready_us >= planned_us and turns.cannot_wait(order)
            if order not in planned and (turns.rank(order) < last_rank or is_news):
                return []
        if wall.batch_size(warehouse, self.station, planned, self.room) < self.room:
            return []
        return [order.order_id for order in planned]
