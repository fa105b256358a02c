"""Opening and ending moves, picks and puts, with the commands that tell the fleet."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from podwave.domain.contract.messages import (
    PicksAdd,
    PicksCancel,
    PickTask,
    PodMove,
    PodReturn,
    PutsAdd,
    PutsCancel,
    PutTask,
)
from podwave.domain.contract.times import to_us
from podwave.domain.floor import places
from podwave.domain.state.put_away import Bin, Put, Receipt
from podwave.domain.state.records import Move, MoveStatus, Order, Pick, PickStatus, Stock, Visit
from podwave.domain.state.warehouse import Warehouse


class Draw(NamedTuple):
    """A pick that has no id yet."""

    order: Order
    stock: Stock
    quantity: int


class Placement(NamedTuple):
    """A put that has no id yet."""

    receipt: Receipt
    bin: Bin


def was_issued(warehouse: Warehouse, move: str) -> bool:
    """Moves are numbered in turn, so an ended one is known by its id alone, even once it is pruned."""
    digits = move.removeprefix("M")
    return digits.isdecimal() and move == f"M{int(digits)}" and 1 <= int(digits) <= warehouse.head.moves


def stall_time_us(warehouse: Warehouse) -> int:
    return warehouse.now_us + to_us(warehouse.rules.stall_s)


def call_pod(
    warehouse: Warehouse,
    pod: str,
    station: str,
    priority: int,
    work: Sequence[Draw] | Visit,
    placements: Sequence[Placement] = (),
) -> None:
    visit, draws = (work, ()) if isinstance(work, Visit) else (None, work)
    warehouse.head.moves += 1
    serial = warehouse.head.moves
    move = Move(f"M{serial}", serial, pod, station, priority, warehouse.now_us, stall_time_us(warehouse))
    warehouse.save(move._replace(visit=visit.visit) if visit else move)
    warehouse.save(warehouse.walls.station(station)._replace(called_without_picks=not draws, last_move=serial))
    faces = dict.fromkeys([visit.face] if visit else (draw.stock.face for draw in draws))
    faces |= dict.fromkeys(each.bin.face for each in placements)
    command = PodMove(
        move=move.move,
        pod=pod,
        station=station,
        priority=priority,
        picks=_open_picks(warehouse, move, draws),
        from_place=warehouse.map.place_of(pod),
        faces=[face for face in faces if face] or None,
        visit=visit.visit if visit else None,
        puts=_open_puts(warehouse, move, placements) or None,
    )
    warehouse.say(command)


def add_picks(warehouse: Warehouse, move: Move, draws: Sequence[Draw]) -> None:
    warehouse.say(PicksAdd(move=move.move, picks=_open_picks(warehouse, move, draws)))


def _open_picks(warehouse: Warehouse, move: Move, draws: Sequence[Draw]) -> list[PickTask]:
    tasks = []
    for order, stock, quantity in draws:
        warehouse.head.picks += 1
        serial = warehouse.head.picks
        pick = Pick(f"K{serial}", serial, move.move, order.order_id, move.pod, stock.bin, stock.sku, quantity)
        pick = pick._replace(station=move.station, slot=order.slot, lot=stock.lot, face=stock.face)
        warehouse.save(pick._replace(asked_after_us=warehouse.head.latest_event_us))
        tasks.append(
            PickTask(
                pick=pick.pick,
                order=order.order_id,
                slot=order.slot or 0,
                sku=stock.sku,
                quantity=quantity,
                bin=stock.bin or None,
                lot=stock.lot or None,
                face=stock.face,
            )
        )
    return tasks


def cancel_picks(warehouse: Warehouse, picks: Iterable[Pick]) -> None:
    by_move: dict[str, list[str]] = {}
    for pick in sorted(picks, key=lambda pick: pick.serial):
        by_move.setdefault(pick.move, []).append(pick.pick)
        _end_pick(warehouse, pick)
    for move, pick_ids in by_move.items():
        warehouse.say(PicksCancel(move=move, picks=pick_ids))


def _end_pick(warehouse: Warehouse, pick: Pick) -> None:
    warehouse.save(pick._replace(status=PickStatus.CANCELLED, closed_us=warehouse.now_us))


def add_puts(warehouse: Warehouse, move: Move, placements: Sequence[Placement]) -> None:
    warehouse.say(PutsAdd(move=move.move, puts=_open_puts(warehouse, move, placements)))


def _open_puts(warehouse: Warehouse, move: Move, placements: Sequence[Placement]) -> list[PutTask]:
    tasks, head = [], warehouse.head
    for receipt, own in placements:
        head.puts += 1
        put = Put(f"U{head.puts}", head.puts, move.move, receipt.receipt, move.pod, own.bin, receipt.left)
        warehouse.save(put._replace(asked_after_us=head.latest_event_us))
        warehouse.save(receipt._replace(put=put.put))
        goods = {"sku": receipt.sku, "quantity": put.quantity, "lot": receipt.lot or None}
        tasks.append(PutTask(put=put.put, receipt=receipt.receipt, bin=own.bin, face=own.face, **goods))
    return tasks


def cancel_puts(warehouse: Warehouse, puts: Sequence[Put]) -> None:
    """Of one move."""
    for put in puts:
        end_put(warehouse, put._replace(status=PickStatus.CANCELLED))
    if puts:
        warehouse.say(PutsCancel(move=puts[0].move, puts=[put.put for put in puts]))


def end_put(warehouse: Warehouse, put: Put) -> None:
    """Its receipt waits again, unless the caller closes it."""
    receipt = warehouse.receipts[put.receipt]
    warehouse.save(put._replace(closed_us=warehouse.now_us))
    warehouse.save(receipt._replace(put=None))


def has_work(warehouse: Warehouse, move: Move) -> bool:
    return bool(warehouse.moves.picks_of(move.move) or warehouse.bins.puts_on(move.pod))


def return_pod(warehouse: Warehouse, move: Move, *, onward: bool = False, next_pod: str | None = None) -> None:
    """If `onward`, the caller must call the pod again at once."""
    cancel_picks(warehouse, warehouse.moves.picks_of(move.move))
    cancel_puts(warehouse, warehouse.bins.puts_on(move.pod))
    place = None if onward else places.park(warehouse, move.pod, move.station, next_pod)
    warehouse.say(PodReturn(move=move.move, pod=move.pod, station=move.station, place=place, onward=onward or None))
    end_move(warehouse, move, MoveStatus.RETURNED)
    if move.arrived_us is not None:
        note_success(warehouse, move.pod)


def note_work(warehouse: Warehouse, station: str) -> None:
    """Someone is at work there, so no pod in the station's queue has stalled."""
    for move in warehouse.moves.at(station):
        if move.arrived_us is not None:
            warehouse.save(move._replace(stalls_us=stall_time_us(warehouse)))


def note_success(warehouse: Warehouse, name: str) -> None:
    if (pod := warehouse.stock.pod(name)).failures:
        warehouse.save(pod._replace(failures=0))


def end_move(warehouse: Warehouse, move: Move, status: MoveStatus) -> None:
    for pick in warehouse.moves.picks_of(move.move):
        _end_pick(warehouse, pick)
    for put in warehouse.bins.puts_on(move.pod):
        end_put(warehouse, put._replace(status=PickStatus.CANCELLED))
    warehouse.save(move._replace(status=status, stalls_us=None, closed_us=warehouse.now_us))
