"""Read-only views of the tables, for people and their tools."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa

from podwave.adapters.sql import schema
from podwave.adapters.sql.database import by_code_point
from podwave.domain.contract.times import format_time
from podwave.domain.state.history import History
from podwave.domain.state.indexes import folded
from podwave.domain.state.records import Block
from podwave.domain.state.stock import Blocks

_ROWS_PER_FETCH = 5_000


def stock_rows(connection: sa.Connection) -> Iterator[dict[str, Any]]:
    """`reserved` is what open picks will take from the bin. What a site does not use is left out."""
    stock, picks = schema.stock, schema.picks
    key = ("warehouse", "pod", "bin", "sku", "lot")
    open_picks = sa.select(*picks.c[key], sa.func.sum(picks.c.quantity)).where(picks.c.closed_us.is_(None))
    reserved = {tuple(row[:5]): int(row[5]) for row in connection.execute(open_picks.group_by(*picks.c[key]))}
    blocks: defaultdict[str, Blocks] = defaultdict(lambda: Blocks(History()))
    for warehouse, _, *block in connection.execute(sa.select(*schema.blocks.c).where(schema.blocks.c.is_active)):
        blocks[warehouse].file(Block._make(block))
    query = sa.select(*stock.c[key], *stock.c["quantity", "expires_us", "face"])
    query = query.order_by(*by_code_point(connection, *stock.c[key])).execution_options(yield_per=_ROWS_PER_FETCH)
    for warehouse, pod, bin_name, sku, lot, quantity, expires_us, face in connection.execute(query):
        row = {"warehouse": warehouse, "pod": pod, "bin": bin_name or None, "sku": sku, "quantity": quantity}
        row["reserved"] = reserved.get((warehouse, pod, bin_name, sku, lot), 0)
        names = [block.block for block in blocks[warehouse].on((pod, bin_name, sku, lot))]
        expires = format_time(expires_us) if expires_us and (quantity or lot) else None
        optional = {"lot": lot, "expires": expires, "face": face, "blocks": names}
        yield row | {name: value for name, value in optional.items() if value}


def lot_rows(connection: sa.Connection, lot: str, sku: str | None) -> Iterator[dict[str, Any]]:
    """What was taken of a lot for each order. Stray units count, since they may have left with it.

    The lot and the SKU match as a block's do, whatever their spelling.
    """
    picks, orders = schema.picks, schema.orders
    known = connection.execute(sa.select(picks.c.lot, picks.c.sku).where(picks.c.lot != "").distinct())
    lots = [tuple(row) for row in known if folded(row.lot) == folded(lot) and folded(row.sku) == folded(sku or row.sku)]
    of_order = (orders.c.warehouse == picks.c.warehouse) & (orders.c.order_id == picks.c.order_id)
    key = picks.c["warehouse", "order_id", "sku", "lot"]
    query = sa.select(*key, sa.func.sum(picks.c.picked), orders.c.status, sa.func.max(picks.c.closed_us))
    query = query.select_from(picks.outerjoin(orders, of_order))
    query = query.where(sa.tuple_(picks.c.lot, picks.c.sku).in_(lots), picks.c.picked > 0)
    rows = connection.execute(query.group_by(*key, orders.c.status).order_by(*by_code_point(connection, *key)))
    for row in rows:
        warehouse, order, own_sku, own_lot, quantity, status, picked_us = list(row)
        taken = {"sku": own_sku, "lot": own_lot, "quantity": int(quantity), "picked": format_time(picked_us)}
        yield {"warehouse": warehouse, "order": order, "status": status} | taken


def pruned_until_us(connection: sa.Connection) -> int | None:
    pruned_us: int | None = connection.scalar(sa.select(sa.func.max(schema.warehouses.c.pruned_us)))
    return pruned_us
