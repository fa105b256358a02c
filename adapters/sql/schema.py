"""The tables. Those that hold the warehouse have a column for each field of the domain's record."""

from typing import Any, get_type_hints

import sqlalchemy as sa

from podwave.adapters.sql import cells
from podwave.domain.bridge.records import Load, Spot
from podwave.domain.state import put_away, records
from podwave.domain.state.plan import Schedule
from podwave.domain.state.totes import Tote, ToteGoods

REVISION = "0025"

metadata = sa.MetaData()

_SQL_TYPES: dict[type, Any] = {
    int: sa.BigInteger,
    float: sa.Double,
    str: sa.Text,
    bool: sa.Boolean,
    bytes: sa.LargeBinary,
}
# Released columns keep their names. A "place" here is a row of `stock`, not a place on the floor.
_COLUMN_NAMES = {
    ("stock", "serial"): "place",
    ("stock_changes", "stock_serial"): "place",
    ("warehouses", "stock_rows"): "places",
}


def _table(name: str, key: list[str], fields: dict[str, Any], *indexed: str) -> sa.Table:
    """Each of `indexed` gets an index after `warehouse`."""
    columns = []
    for field, hint in fields.items():
        kind, is_optional = cells.stored_type(hint)
        column = _COLUMN_NAMES.get((name, field), field)
        columns.append(sa.Column(column, _SQL_TYPES[kind], key=field, nullable=is_optional, autoincrement=False))
    indexes = [
        sa.Index(f"{name}_by_{_COLUMN_NAMES.get((name, field), field)}", "warehouse", field) for field in indexed
    ]
    return sa.Table(name, metadata, *columns, sa.PrimaryKeyConstraint(*key), *indexes)


def _record_table(name: str, record: type, key: list[str], *indexed: str) -> sa.Table:
    # `version` is the warehouse's when the row was last written: a worker that is behind reads only the newer.
    fields = {"warehouse": str, "version": int} | cells.columns(record)
    return _table(name, ["warehouse", *key], fields, *indexed)


warehouses = _table(
    "warehouses",
    ["warehouse"],
    {
        "warehouse": str,
        "version": int,
        "rules": str,
        "due_us": int | None,
        "pruned_us": int | None,
        "outbox_serial": int,
    }
    | get_type_hints(records.Head)
    | cells.columns(Schedule),
)
stock = _record_table("stock", records.Stock, ["serial"], "version")
for column in ("pod", "closed_us"):  # few bins are empty, so these cost intake nothing
    emptied = stock.c.closed_us.is_not(None)
    sa.Index(
        f"emptied_stock_by_{column}", stock.c.warehouse, stock.c[column], postgresql_where=emptied, sqlite_where=emptied
    )
stock_changes = _record_table("stock_changes", records.StockChange, ["serial"], "stock_serial")
lots = _record_table("lots", records.Lot, ["lot", "sku"])
skus = _record_table("skus", records.Description, ["sku"], "version")
pod_counts = _record_table("pod_counts", records.PodCount, ["pod", "bin"], "version")
pods = _record_table("pods", records.Pod, ["pod"], "version")
blocks = _record_table("blocks", records.Block, ["block"], "version")
visits = _record_table("visits", records.Visit, ["visit"], "version", "closed_us")
stations = _record_table("stations", records.Station, ["station"])
places = _record_table("places", records.Place, ["place"], "version")
positions = _record_table("positions", records.Position, ["pod"], "version")
planned_calls = _record_table("planned_calls", records.PlannedCall, ["station", "position"])
orders = _record_table("orders", records.Order, ["order_id"], "version", "closed_us")
ON_A_WALL = orders.c.closed_us.is_(None) & orders.c.station.is_not(None)
sa.Index("orders_on_walls", orders.c.warehouse, orders.c.station, postgresql_where=ON_A_WALL, sqlite_where=ON_A_WALL)
order_lines = _record_table("order_lines", records.Line, ["order_id", "number"], "version")
batches = _record_table("batches", records.Batch, ["batch"], "released_us")
moves = _record_table("moves", records.Move, ["move"], "version", "closed_us")
picks = _record_table("picks", records.Pick, ["pick"], "version", "closed_us")
slot_goods = _record_table("slot_goods", records.Goods, ["pick"], "version", "closed_us")
bins = _record_table("bins", put_away.Bin, ["pod", "bin"], "version")
receipts = _record_table("receipts", put_away.Receipt, ["receipt"], "version", "closed_us")
puts = _record_table("puts", put_away.Put, ["put"], "version", "closed_us")
totes = _record_table("totes", Tote, ["station", "slot"], "version")
tote_goods = _record_table("tote_goods", ToteGoods, ["pick"], "version", "closed_us")
doubts = _record_table("doubts", records.Doubt, ["cause"], "version", "told_us")

journal = _table(
    "journal",
    ["warehouse", "serial"],
    {
        "warehouse": str,
        "serial": int,
        "clock_us": int,
        "identity": str,
        "source": str,
        "event_id": str,
        "type": str,
        "time_us": int,
        "order_id": str | None,
        "data": str,
    },
)
sa.Index("journal_by_identity", journal.c.warehouse, journal.c.identity, unique=True)

outbox = _table(
    "outbox", ["warehouse", "serial"], {"warehouse": str, "serial": int, "created_us": int, "channel": str, "body": str}
)
# Serials are given under the warehouse's lock, so they commit in order and one number says what is sent.
outbox_cursors = _table("outbox_cursors", ["warehouse"], {"warehouse": str, "sent_serial": int})
offsets = _table("offsets", ["topic", "partition"], {"topic": str, "partition": int, "next_offset": int})
topics = _table("topics", ["topic"], {"topic": str, "topic_id": str})
workers = _table("workers", ["kafka_group"], {"kafka_group": str, "commands_topic": str, "notices_topic": str})
dead_letters = _table(
    "dead_letters",
    ["letter_id"],
    {
        "letter_id": str,
        "warehouse": str,
        "time_us": int,
        "position": str,
        "event_id": str | None,
        "reason": str,
        "value": bytes | None,
        "headers": str,
        "timestamp_us": int | None,
        "settled_us": int | None,  # when it was sent again or discarded
    },
    "time_us",
)

# A checkpoint is the warehouse as it was after the event with this serial, without what had ended by then.
checkpoints = _table(
    "checkpoints",
    ["warehouse", "serial"],
    {"warehouse": str, "serial": int, "clock_us": int, "version": int, "outbox_serial": int, "is_upgrade": bool},
)
checkpoint_parts = _table(
    "checkpoint_parts",
    ["warehouse", "serial", "number"],
    {"warehouse": str, "serial": int, "number": int, "body": bytes},
)
# The ended rows that a step fetched, as they were then. With these, a replay needs nothing older than its checkpoint.
recalls = _table("recalls", ["warehouse", "serial"], {"warehouse": str, "serial": int, "clock_us": int, "body": str})

# A bridge to a fleet manager keeps these. It may share the worker's database, or have its own.
bridges = _table("bridges", ["warehouse"], {"warehouse": str, "version": int})
bridge_pods = _table("bridge_pods", ["warehouse", "pod"], {"warehouse": str} | get_type_hints(Load))
bridge_places = _table("bridge_places", ["warehouse", "place"], {"warehouse": str} | get_type_hints(Spot))
bridge_offsets = _table(
    "bridge_offsets",
    ["warehouse", "topic", "partition"],
    {"warehouse": str, "topic": str, "partition": int, "next_offset": int},
)
bridge_commands = _table(
    "bridge_commands", ["warehouse", "message_id"], {"warehouse": str, "message_id": str, "taken_us": int}, "taken_us"
)
bridge_outbox = _table(
    "bridge_outbox", ["warehouse", "version", "number"], {"warehouse": str, "version": int, "number": int, "body": str}
)

RECORD_TABLES: dict[Any, sa.Table] = {
    records.Stock: stock,
    records.StockChange: stock_changes,
    records.Lot: lots,
    records.Description: skus,
    records.PodCount: pod_counts,
    records.Pod: pods,
    records.Block: blocks,
    records.Visit: visits,
    records.Station: stations,
    records.Place: places,
    records.Position: positions,
    records.PlannedCall: planned_calls,
    records.Order: orders,
    records.Line: order_lines,
    records.Batch: batches,
    records.Move: moves,
    records.Pick: picks,
    put_away.Bin: bins,
    put_away.Receipt: receipts,
    put_away.Put: puts,
    Tote: totes,
    ToteGoods: tote_goods,
    records.Doubt: doubts,
    records.Goods: slot_goods,
}
