"""A rolling station gets an order whenever a slot is free."""

from collections.abc import Callable
from itertools import islice

from podwave.domain.contract.times import to_us
from podwave.domain.floor import orders
from podwave.domain.floor.open_lines import draws_from, is_idle
from podwave.domain.planning import totes
from podwave.domain.planning.choice import rolling, window
from podwave.domain.planning.forecast.waits import Wait
from podwave.domain.planning.totes import Seating
from podwave.domain.planning.turns import Turns
from podwave.domain.planning.walls import wall
from podwave.domain.planning.walls.wall import Wall
from podwave.domain.state.plan import Proposal, Work
from podwave.domain.state.records import Order

_PLANNED_PODS_MATCHED = 4  # bounds the work of one choice
_STALE_US = to_us(120)  # one pod can keep a station busy for long, while urgent orders come

MayGo = Callable[[Order], bool]


class RollingWall(Wall):
    """With a planner that keeps no plan. It takes the order that the called pods serve best."""

    def wants_a_round(self) -> bool:
        return self.room > 0 or totes.has_shared_totes(self.warehouse, self.station)

    def wants_it_at_once(self) -> bool:
        if self.station.sizes:
            return bool(self.room or not self.has_pods) and self._next_seated(self.turns()) is not None
        return self.room > 0 and (turns := self.turns()).first() is not None and not self.patience(turns)

    def follow_up(self) -> bool:
        """A station with no pod is left to the round that is due at once, which sees all of this moment's orders."""
        if (self.room or self.station.sizes) and self.has_pods:
            self.fill(None)
        return False

    def _holds_orders(self, turns: Turns) -> bool:
        """A rolling wall pays only while it keeps rolling, so the held orders are worked off all at once."""
        return turns.is_patient and not self.warehouse.schedule.is_working_off

    def patience(self, turns: Turns) -> Wait | None:
        return turns.patience() if self._holds_orders(turns) else None

    def fill(self, proposal: Proposal | None) -> None:
        """One order at a time, since each changes what stock is left for the next."""
        warehouse, name = self.warehouse, self.station.station
        if self.station.sizes:
            while slots := self._next_seated(turns := self.turns()):
                orders.release(warehouse, name, list(slots), slots)
            totes.make_way(warehouse, self.station, turns)
        else:
            while self.room and (order := self._next_order(self.turns())):
                orders.release(warehouse, name, [order.order_id])

    def _next_seated(self, turns: Turns) -> dict[str, int] | None:
        """Where slots have sizes: the next order, with its slot."""
        seating = Seating(self.warehouse, self.station)
        for_a_slot = self._next_order(seating.for_a_free_slot(turns)) if seating.free else None
        to_share = self._next_to_share(seating.to_share(turns), seating) if seating.shared else None
        if order := min(filter(None, (for_a_slot, to_share)), key=turns.rank, default=None):
            seating.seat(order)
        return seating.seated or None

    def _next_to_share(self, turns: Turns, seating: Seating) -> Order | None:
        """A tote has room for many, so it is filled with what the coming pods serve, and not with whatever waits."""
        first = turns.first()
        if first is None or wall.wait_for_another_station(self.warehouse, self.station, turns, first):
            return None

        def may_go(order: Order) -> bool:
            return turns.includes(order) and turns.rank(order) == turns.rank(first)

        if served := self._best_match(may_go, whole=True):
            return served
        if self._holds_orders(turns):
            return first if turns.is_urgent(first) else None
        if sum(tote.open_lines for tote in seating.shared.values()) >= self.station.pods and not turns.is_on_request:
            return None
        if turns.cannot_wait(first):
            return first
        if (pod := self._next_pod()) and (seating.open_lines or self.has_pods) and not turns.is_on_request:
            # A pod is called only for an order with a slot. One that joined any sooner would keep the tote waiting.
            is_wanted = draws_from(self.warehouse, pod, seating.open_lines, in_parts=False)
            return (
                None if is_wanted else next((each for _, each in window.matches(self.warehouse, [pod], may_go)), None)
            )
        has_room_to_spare = seating.free or not seating.open_lines or turns.is_on_request
        return self._planned(turns, may_go) or (self._best_match(may_go) or first if has_room_to_spare else None)

    def _next_pod(self) -> str | None:
        """The first in the station's plan that is free."""
        planned = self.warehouse.plan.calls_of(self.station.station).values()
        return next((pod for pod in planned if is_idle(self.warehouse, pod)), None)

    def _next_order(self, turns: Turns) -> Order | None:
        first = turns.first()
        if first is None or wall.wait_for_another_station(self.warehouse, self.station, turns, first):
            return None
        rank, is_urgent = turns.rank(first), turns.is_urgent(first)

        def may_go(order: Order) -> bool:
            return turns.includes(order) and turns.rank(order) == rank

        def goes_first(order: Order) -> bool:
            """Where no plan has weighed the prices."""
            return may_go(order) and (not is_urgent or turns.is_urgent(order))

        if self._holds_orders(turns):  # then only an urgent order goes, or one that costs no move at all
            return (self._best_match(goes_first) or first) if is_urgent else self._best_match(may_go, whole=True)
        return self._choose(turns, may_go, goes_first) or first

    def _choose(self, turns: Turns, may_go: MayGo, goes_first: MayGo) -> Order | None:
        """Bulky orders go first, the largest first: they bring many pods, which all smaller orders can share."""
        warehouse, tuning = self.warehouse, self.warehouse.tuning
        tickets = warehouse.backlog.queue.tickets
        if max(warehouse.backlog.queue.sizes) <= tuning.bulky_lines or rolling.has_whole_wave(
            warehouse, self.station, turns
        ):
            return self._planned(turns, may_go) or self._best_match(goes_first)

        def is_small(order: Order) -> bool:
            return tickets[order.order_id].lines <= tuning.bulky_lines

        in_sight = list(filter(goes_first, islice(turns.in_turn(), warehouse.rules.window)))
        largest = max(in_sight, key=lambda order: tickets[order.order_id].lines)
        has_its_share = self._bulky_orders() >= max(1, int(tuning.bulky_slot_share * self.station.slots))
        if not is_small(largest) and (not has_its_share or not any(map(is_small, in_sight))):
            return largest
        planned = self._planned(turns, lambda order: may_go(order) and is_small(order))
        matching = planned or self._best_match(lambda order: goes_first(order) and is_small(order))
        return matching or next(filter(is_small, in_sight))

    def _bulky_orders(self) -> int:
        wall, most = self.warehouse.walls.on_wall(self.station.station), self.warehouse.tuning.bulky_lines
        sizes = (
            (line for line in self.warehouse.orders.lines_by_sku(each.order_id).values() if line.quantity)
            for each in wall
        )
        return sum(any(islice(lines, most, None)) for lines in sizes)

    def _planned(self, turns: Turns, may_go: MayGo) -> Order | None:
        return None

    def _best_match(self, may_go: MayGo, *, whole: bool = False) -> Order | None:
        """The order of which the station's pods can serve the largest share."""
        warehouse, name = self.warehouse, self.station.station
        pods = [move.pod for move in warehouse.moves.picking_at(name) if not (move.is_leaving or move.is_stalled)]
        pods += list(warehouse.plan.calls_of(name).values())[: 0 if whole else _PLANNED_PODS_MATCHED]
        for share, order in window.matches(warehouse, pods, may_go):
            return order if share == 1 or not whole else None
        return None


class FirstComeWall(RollingWall):
    def _choose(self, turns: Turns, may_go: MayGo, goes_first: MayGo) -> Order | None:
        return None


class PlannedRollingWall(RollingWall):
    """With the search, which plans the station's next pods and the orders that they will serve."""

    def wants_a_round(self) -> bool:
        return self._wants_a_plan() or super().wants_a_round()

    def _wants_a_plan(self) -> bool:
        """Also when it has called a pod since it was last planned, which leaves a gap, or its plan is stale."""
        if self.room or not self.station.takes_orders:
            return self.room > 0
        if (self.station.planned_us or 0) + _STALE_US <= self.warehouse.now_us:
            return True
        calls = self.warehouse.plan.calls_of(self.station.station)
        return max(calls) >= len(calls) if calls else not self._is_full_of_bulky_orders()

    def search(self, effort: int) -> Work | None:
        if self._holds_orders(turns := self.turns()) or not self._wants_a_plan():
            return None
        return rolling.search(self.warehouse, self.station, turns, effort, is_bulky=self._is_full_of_bulky_orders())

    def fill(self, proposal: Proposal | None) -> None:
        if proposal:
            rolling.keep(self.warehouse, self.station.station, proposal)
        super().fill(proposal)

    def _is_full_of_bulky_orders(self) -> bool:
        return 2 * self._bulky_orders() >= self.station.slots

    def _planned(self, turns: Turns, may_go: MayGo) -> Order | None:
        planned = self.warehouse.plan.orders_for(self.station.station).values()
        in_turn = sorted(
            planned,
            key=lambda order: (
                not turns.cannot_wait(order),
                order.planned.start or 0,
                order.planned.end or 0,
                order.serial,
            ),
        )
        return next(filter(may_go, in_turn), None)
