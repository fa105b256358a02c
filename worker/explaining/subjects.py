"""Finding what an id names, and explaining it."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, tzinfo
from functools import partial

import sqlalchemy as sa

from podwave.adapters.errors import PodwaveError
from podwave.adapters.sql import schema
from podwave.domain.contract.values import NAME_MARK
from podwave.worker.explaining import floor, orders, put_away, stock
from podwave.worker.explaining.advice import Advice, Item
from podwave.worker.explaining.questions import Present

_MOST_STEPS, _MOST_HINTS = 6, 5
_TIME = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z")
_KINDS = {
    "order": (orders.explain, [schema.orders.c.order_id]),
    "station": (floor.explain_station, [schema.stations.c.station, schema.visits.c.station, schema.receipts.c.station]),
    "pod": (
        floor.explain_pod,
        [table.c.pod for table in (schema.pods, schema.positions, schema.bins, schema.stock, schema.visits)],
    ),
    "receipt": (put_away.explain, [schema.receipts.c.receipt]),
    "move": (floor.explain_move, [schema.moves.c.move]),
    "pick": (floor.explain_pick, [schema.picks.c.pick]),
    "put": (put_away.explain_put, [schema.puts.c.put]),
    "batch": (orders.explain_batch, [schema.batches.c.batch]),
    "visit": (floor.explain_visit, [schema.visits.c.visit]),
    "block": (stock.explain_block, [schema.blocks.c.block]),
    "bin": (stock.explain_bin, [schema.bins.c.bin, schema.stock.c.bin]),
    "place": (floor.explain_place, [schema.places.c.place]),
    "tote": (orders.explain_tote, [schema.tote_goods.c.tote]),
    "SKU": (
        stock.explain_sku,
        [table.c.sku for table in (schema.skus, schema.stock, schema.order_lines, schema.receipts, schema.blocks)],
    ),
    "lot": (stock.explain_lot, [table.c.lot for table in (schema.lots, schema.stock, schema.receipts, schema.blocks)]),
}


class NotFound(PodwaveError):
    def __init__(self, name: str, hints: list[tuple[str, str]]) -> None:
        """The `hints` are similar ids, each after its warehouse."""
        self.hints = hints
        self.sentence = (
            f"there is no order {name!r}, nor anything else of that name:"
            " it has not come or been read yet, was rejected, or has been pruned"
        )
        super().__init__(self.sentence + f". Is it {' or '.join(repr(each) for _, each in hints)}?" * bool(hints))


def explain(present: Present, name: str, only_in: str | None = None) -> list[tuple[str, str]]:
    """Each thing of that name, in each warehouse. Each line comes after its warehouse, and has its ids marked."""
    warehouses, lines = sorted(each for each in present.versions if only_in in (None, each)), []
    for warehouse in warehouses:
        for tell, columns in _KINDS.values():
            if any(_find(present.connection, warehouse, column, column == name) for column in columns):
                items = tell(present.connection, warehouse, name, partial(present.ask, warehouse))
                lines += [(warehouse, line) for line in _ending_with_advice(items)]
    if not lines:
        raise NotFound(name, _hints(present.connection, warehouses, name))
    return lines


def parts_of(line: str, zone: tzinfo, separator: str = "T") -> Iterator[tuple[str, bool]]:
    """Each with whether it is an id. Times are given in the zone, to the second."""

    def in_the_zone(found: re.Match[str]) -> str:
        time = datetime.fromisoformat(found[0]).astimezone(zone)
        if separator == "T":
            return time.isoformat(timespec="seconds").replace("+00:00", "Z")
        return f"{time:%Y-%m-%d}{separator}{time:%H:%M:%S}"

    for number, part in enumerate(line.split(NAME_MARK)):
        yield (part, True) if number % 2 else (_TIME.sub(in_the_zone, part), False)


def in_plain_text(line: str, zone: tzinfo = UTC) -> str:
    return "".join(part for part, _ in parts_of(line, zone))


def _ending_with_advice(items: Iterable[Item]) -> Iterator[str]:
    steps: dict[Advice, None] = {}
    for item in items:
        if isinstance(item, Advice):
            steps[item] = None
        else:
            yield item
    yield "What to do:" if steps else "Nothing needs to be done about it."
    for text, event in list(steps)[:_MOST_STEPS]:
        yield f"  {text}"
        if event:
            yield f"    {event}"


def _find(
    connection: sa.Connection, warehouse: str, column: sa.Column[str], condition: sa.ColumnElement[bool]
) -> str | None:
    return connection.scalar(sa.select(column).where(column.table.c.warehouse == warehouse, condition).limit(1))


def _hints(connection: sa.Connection, warehouses: list[str], name: str) -> list[tuple[str, str]]:
    """Ids that differ only in case or padding."""
    columns = [column for _, own in _KINDS.values() for column in own]
    wanted = sa.func.lower(name.strip())
    found = (
        (warehouse, _find(connection, warehouse, column, sa.func.lower(sa.func.trim(column)) == wanted))
        for warehouse in warehouses
        for column in columns
    )
    return list(dict.fromkeys((warehouse, other) for warehouse, other in found if other))[:_MOST_HINTS]
