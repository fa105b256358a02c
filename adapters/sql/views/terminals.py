"""What each station's terminal must know. All stations are read at once, since all their screens ask together."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa
from pydantic import BaseModel, Field

from podwave.adapters.sql import cells, schema
from podwave.adapters.sql.lookups import Among, in_warehouse
from podwave.adapters.sql.store import loading
from podwave.domain.contract.messages import OrderAffected, PickStray, PickTask, PutTask
from podwave.domain.contract.times import format_time, to_us
from podwave.domain.planning.forecast.availability import Activity, activity_of
from podwave.domain.state.put_away import Put, Receipt
from podwave.domain.state.records import Move, Order, Pick, PickStatus, Station, Visit
from podwave.domain.state.totes import Tote

_LATELY_US = to_us(10 * 60)
_MOST_MESSAGES_BACK = 20_000
_MOST_EMPTY_SLOTS = 1_000  # a station may claim a billion
_outbox, _picks = schema.outbox, schema.picks


class Slot(BaseModel):
    slot: int
    orders: list[str] = Field(description="The open ones.")
    finished: bool = Field(description="Its tote waits to be taken away.")
    finished_at: str | None = None


class OpenMove(BaseModel):
    move: str
    pod: str
    arrived: bool
    picks: list[PickTask]
    puts: list[PutTask]
    visit: str | None = None
    face: str | None = Field(None, description="That of the visit, or of the latest pick.")


class Sku(BaseModel):
    name: str | None = None
    barcodes: list[str]


class Stray(BaseModel):
    """Goods that must be taken out of a slot again, by pick.stray or order.affected."""

    id: str
    slot: int
    order: str
    sku: str
    quantity: int
    lot: str | None = None
    reason: str | None = None


class StationState(BaseModel):
    """All that a terminal needs after a restart."""

    station: str
    state: Activity
    slots: list[Slot]
    moves: list[OpenMove] = Field(description="Those that have arrived come first, in the order in which they did.")
    totes: bool = Field(description="Whether a slot stays taken until slot.cleared.")
    paused: bool
    paused_until: str | None = None
    skus: dict[str, Sku] = Field(description="What sku.described has said of those that are named here.")
    strays: list[Stray] = Field(description="Of the last ten minutes.")
    called_off: list[str] = Field(description="The picks and puts that were cancelled in the last ten minutes.")
    digest: str = Field("", description="It changes when anything else here does.")


class Told(NamedTuple):
    time_us: int
    station: str
    stray: Stray


class Terminals(NamedTuple):
    """Of one warehouse, at one version."""

    version: int = -1
    outbox_serial: int = 0
    stations: Sequence[StationState] = ()
    told: Sequence[Told] = ()


def read(connection: sa.Connection, name: str, earlier: Terminals) -> Terminals:
    """Only what has been sent since the `earlier` reading is searched for strays."""
    row = connection.execute(sa.select(schema.warehouses).where(schema.warehouses.c.warehouse == name)).first()
    if row is None:
        return Terminals(0)
    if row.version == earlier.version:
        return earlier
    earlier = earlier if earlier.version < row.version else Terminals()
    reader = _Reader(connection, name, row.now_us - _LATELY_US)
    told = [*earlier.told, *reader.strays(max(earlier.outbox_serial, row.outbox_serial - _MOST_MESSAGES_BACK))]
    told = [each for each in told if each.time_us > reader.since_us]
    return Terminals(row.version, row.outbox_serial, list(reader.stations(told)), told)


def stations_of(connection: sa.Connection, name: str, field: str, ids: Collection[str]) -> dict[str, str]:
    """By the ids of picks, puts or visits, as the `field` says. Those that are unknown are left out."""
    table = {"pick": _picks, "put": schema.puts, "visit": schema.visits}[field]
    owner = schema.receipts if field == "put" else table
    query = sa.select(table.c[field], owner.c.station).where(Among(table.c[field]))
    if owner is not table:
        query = query.where(owner.c.warehouse == table.c.warehouse, owner.c.receipt == table.c.receipt)
    return dict(connection.execute(query, {"name": name, "keys": list(ids)}).all())


def _by(field: str, records: list[Any]) -> defaultdict[Any, list[Any]]:
    found = defaultdict(list)
    for record in records:
        found[getattr(record, field)].append(record)
    return found


class _Reader:
    def __init__(self, connection: sa.Connection, name: str, since_us: int) -> None:
        self._connection, self._name, self.since_us = connection, name, since_us

    def _rows(self, query: sa.Select[Any], keys: Collection[str] | None = None) -> list[Any]:
        if keys is not None and not keys:
            return []
        return list(self._connection.execute(query, {"name": self._name, "keys": list(keys or ())}))

    def _records(self, kind: Any, condition: Any, keys: Collection[str] | None = None) -> list[Any]:
        return [cells.to_record(kind, row[1:]) for row in self._rows(loading.select(kind).where(condition), keys)]

    def _open(self, kind: Any) -> list[Any]:
        table = schema.RECORD_TABLES[kind]
        found = self._records(kind, in_warehouse(table) & table.c.closed_us.is_(None))
        return sorted(found, key=lambda each: each.serial)

    def strays(self, after_serial: int) -> Iterator[Told]:
        kinds = (_outbox.c.body.contains(f'"type":"{model.type}"') for model in (PickStray, OrderAffected))
        query = sa.select(*_outbox.c["created_us", "body"]).order_by(_outbox.c.serial)
        for time_us, body in self._rows(
            query.where(in_warehouse(_outbox), _outbox.c.serial > after_serial, sa.or_(*kinds))
        ):
            message = json.loads(body)
            data = message["data"]
            for pick in self._records(Pick, Among(_picks.c.pick), [data["pick"]] if "pick" in data else []):
                data |= {"station": pick.station, "slot": pick.slot}
            if data.get("slot"):
                yield Told(time_us, data["station"], Stray(id=message["id"], **data))

    def stations(self, told: list[Told]) -> Iterator[StationState]:
        moves, picks, puts = self._open(Move), self._open(Pick), self._open(Put)
        visits = self._records(Visit, Among(schema.visits.c.visit), [move.visit for move in moves if move.visit])
        receipts = self._records(Receipt, Among(schema.receipts.c.receipt), [put.receipt for put in puts])
        tasks = _by("move", picks), self._put_tasks(puts, receipts), {each.visit: each.face for each in visits}
        skus = self._skus({each.sku for each in (*picks, *receipts, *(each.stray for each in told))})
        orders = _by("station", self._records(Order, in_warehouse(schema.orders) & schema.ON_A_WALL))
        totes = _by("station", self._records(Tote, in_warehouse(schema.totes) & schema.totes.c.has_goods))
        moves_at, told_at, called_off = _by("station", moves), _by("station", told), self._called_off()
        for station in self._records(Station, in_warehouse(schema.stations)):
            name = station.station
            in_turn = sorted(moves_at[name], key=lambda move: (move.arrived_us is None, move.arrived_us or 0))
            shown = [_move(move, *tasks) for move in in_turn]
            strays = [each.stray for each in told_at[name]]
            named: list[Any] = [*(task for move in shown for task in (*move.picks, *move.puts)), *strays]
            until_us = station.paused_until_us if station.is_paused else None
            yield StationState(
                station=name,
                state=activity_of(station, moves_at[name], orders[name], totes[name]),
                slots=_slots(station, orders[name], totes[name]),
                moves=shown,
                totes=station.has_totes,
                paused=station.is_paused,
                paused_until=format_time(until_us) if until_us else None,
                skus={each.sku: skus[each.sku] for each in named if each.sku in skus},
                strays=strays,
                called_off=sorted(called_off[name]),
            )

    def _put_tasks(self, puts: list[Put], receipts: list[Receipt]) -> defaultdict[str, list[PutTask]]:
        """By move."""
        table, by_name = schema.bins, {receipt.receipt: receipt for receipt in receipts}
        rows = self._rows(sa.select(*table.c["pod", "bin", "face"]).where(Among(table.c.pod)), {x.pod for x in puts})
        faces, tasks = {(pod, name): face for pod, name, face in rows}, defaultdict(list)
        for put in puts:
            receipt, face = by_name[put.receipt], faces.get((put.pod, put.bin))
            tasks[put.move].append(PutTask(**put._asdict(), sku=receipt.sku, lot=receipt.lot or None, face=face))
        return tasks

    def _skus(self, names: Collection[str]) -> dict[str, Sku]:
        rows = self._rows(sa.select(*schema.skus.c["sku", "name", "barcodes"]).where(Among(schema.skus.c.sku)), names)
        return {sku: Sku(name=name, barcodes=json.loads(barcodes)) for sku, name, barcodes in rows}

    def _called_off(self) -> defaultdict[str, list[str]]:
        """By station."""
        found = defaultdict(list)
        for field, table in ("pick", _picks), ("put", schema.puts):
            lately = table.c.closed_us > self.since_us, table.c.status == PickStatus.CANCELLED
            ids = [row[0] for row in self._rows(sa.select(table.c[field]).where(in_warehouse(table), *lately))]
            for name, station in stations_of(self._connection, self._name, field, ids).items() if ids else ():
                found[station].append(name)
        return found


def _move(
    move: Move, picks: dict[str, list[Pick]], puts: dict[str, list[PutTask]], visit_faces: dict[str, str | None]
) -> OpenMove:
    tasks = [
        PickTask(**pick._asdict() | {"order": pick.order_id, "bin": pick.bin or None, "lot": pick.lot or None})
        for pick in picks[move.move]
    ]
    face = visit_faces.get(move.visit or "", move.face)
    is_here = move.arrived_us is not None
    return OpenMove(
        move=move.move, pod=move.pod, arrived=is_here, picks=tasks, puts=puts[move.move], visit=move.visit, face=face
    )


def _slots(station: Station, orders: list[Order], totes: list[Tote]) -> list[Slot]:
    in_slot, finished_us = _by("slot", orders), {tote.slot: tote.finished_us for tote in totes}
    return [
        Slot(
            slot=slot,
            orders=sorted(order.order_id for order in in_slot[slot]),
            finished=(time_us := finished_us.get(slot)) is not None,
            finished_at=None if time_us is None else format_time(time_us),
        )
        for slot in sorted({*range(1, min(station.slots, _MOST_EMPTY_SLOTS) + 1), *in_slot, *finished_us})
    ]
