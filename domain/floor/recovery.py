"""Writing off the work that a restored database has no record of, so that none of it is commanded twice."""

from podwave.domain.contract.messages import PodReturn
from podwave.domain.contract.own_events import Recovered
from podwave.domain.floor import lots, moves, places, stations, totes
from podwave.domain.state.put_away import Put
from podwave.domain.state.records import NO_BIN, NO_LOT, MoveStatus, Order, OrderStatus, Pick, PickStatus
from podwave.domain.state.unsettled import Unsettled
from podwave.domain.state.warehouse import Warehouse


def on_recovered(warehouse: Warehouse, event: Recovered, time_us: int) -> None:
    now_us = warehouse.now_us
    for counter, last in event.last.items():
        setattr(warehouse.head, counter, max(last, getattr(warehouse.head, counter)))
    for pick in [pick for move in warehouse.moves.all() for pick in warehouse.moves.picks_of(move.move)]:
        warehouse.save(pick._replace(status=PickStatus.WRITTEN_OFF, closed_us=now_us))
    for move in list(warehouse.moves.all()):
        for put in warehouse.bins.puts_on(move.pod):
            moves.end_put(warehouse, put._replace(status=PickStatus.CANCELLED))
        warehouse.save(move._replace(status=MoveStatus.RETURNED, stalls_us=None, closed_us=now_us))

    for name in event.stations:
        warehouse.save(warehouse.walls.station(name)._replace(is_open=False, changed_us=now_us))
        for tote in sorted(warehouse.totes.at(name).values()):  # the operator clears the wall by hand
            totes.empty(warehouse, tote)
    stations.note_opening_hours(warehouse)
    for order_id, outcome in event.outcomes:
        order = warehouse.orders.get(order_id) or Order(order_id, 0, OrderStatus(outcome), now_us, now_us)
        warehouse.save(
            order._replace(
                status=OrderStatus(outcome), revised_us=now_us, gives_up_us=None, starts_us=None, closed_us=now_us
            )
        )
        lots.stop_watching(warehouse, order_id)
    for lost in event.picks:
        place = lost.pod, lost.bin or NO_BIN, lost.sku
        pick = Pick(lost.pick, int(lost.pick[1:]), lost.move, lost.order, *place, lost.quantity)
        warehouse.save(pick._replace(status=PickStatus.WRITTEN_OFF, closed_us=now_us, lot=lost.lot or NO_LOT))
    for each in event.puts:
        put = Put(each.put, int(each.put[1:]), each.move, each.receipt, each.pod, each.bin, each.quantity)
        warehouse.save(put._replace(status=PickStatus.CANCELLED, closed_us=now_us))
    for pod, promised, returned_us in event.places:
        places.lift(warehouse, pod, returned_us)
        if promised:
            for other in sorted(warehouse.map.takers_of(promised)):  # the place was free then, so these had left
                places.lift(warehouse, other.pod, returned_us)
            places.promise(warehouse, pod, promised)
    for move_id, pod, station in ((each.move, each.pod, each.station) for each in event.moves):
        warehouse.say(PodReturn(move=move_id, pod=pod, station=station, place=places.park(warehouse, pod, station)))
    warehouse.unsettled = (
        Unsettled()
    )  # the walls are half known until the last entry, so nothing may be called for them
