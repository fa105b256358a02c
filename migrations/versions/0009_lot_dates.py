"""What is known of each lot, the goods in the slots, counts of whole pods, and doubts."""

import json
from collections import Counter, defaultdict
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("warehouses", sa.Column("is_upgraded", sa.Boolean, nullable=False, server_default=sa.false()))
    op.execute("UPDATE warehouses SET is_upgraded = TRUE, due_us = now_us WHERE events > 0")
    _add_lots()
    _add_slot_goods()
    _create("pod_counts", _key("pod", "bin"), sa.Column("counted_us", sa.BigInteger, nullable=False))
    op.create_index("pod_counts_by_version", "pod_counts", ["warehouse", "version"])
    _create("doubts", _key("cause"), sa.Column("told_us", sa.BigInteger, nullable=False))
    for column in ("version", "told_us"):
        op.create_index(f"doubts_by_{column}", "doubts", ["warehouse", column])


def _create(name: str, key: list[sa.Column[str]], *columns: sa.Column[Any]) -> sa.Table:
    return op.create_table(
        name,
        sa.Column("warehouse", sa.Text, primary_key=True),
        sa.Column("version", sa.BigInteger, nullable=False),
        *key,
        *columns,
    )


def _key(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text, primary_key=True) for name in names]


def _add_lots() -> None:
    op.add_column("stock", sa.Column("own_expires_us", sa.BigInteger))
    op.add_column("stock", sa.Column("dated_us", sa.BigInteger, nullable=False, server_default="-1"))
    # Which event gave a date is not on record. The last count knew it, or was older than it.
    op.execute("UPDATE stock SET own_expires_us = expires_us, dated_us = counted_us WHERE expires_us IS NOT NULL")
    lots = _create(
        "lots",
        _key("lot", "sku"),
        sa.Column("bin_dates", sa.Text, nullable=False),
        sa.Column("expires_us", sa.BigInteger),
        sa.Column("dated_us", sa.BigInteger, nullable=False),
    )
    connection = op.get_bind()
    dates: defaultdict[tuple[str, str, str], Counter[int]] = defaultdict(Counter)
    dated = "SELECT warehouse, lot, sku, expires_us FROM stock WHERE lot <> '' AND expires_us IS NOT NULL"
    for warehouse, lot, sku, expires_us in connection.execute(sa.text(dated)):
        dates[warehouse, lot, sku][expires_us] += 1
    rows = [
        {"warehouse": warehouse, "version": 0, "lot": lot, "sku": sku, "dated_us": -1}
        | {"bin_dates": json.dumps(dict(sorted(bins.items())))}
        for (warehouse, lot, sku), bins in dates.items()
    ]
    if rows:
        connection.execute(sa.insert(lots), rows)
    op.execute(
        "UPDATE stock SET expires_us = known.earliest_us FROM"
        " (SELECT warehouse, sku, lot, min(expires_us) AS earliest_us FROM stock WHERE lot <> ''"
        " GROUP BY warehouse, sku, lot) AS known"
        " WHERE stock.expires_us IS NULL AND known.earliest_us IS NOT NULL"
        " AND (stock.warehouse, stock.sku, stock.lot) = (known.warehouse, known.sku, known.lot)"
    )


def _add_slot_goods() -> None:
    _create(
        "slot_goods",
        _key("pick"),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("order_id", "pod", "bin", "sku", "lot")),
        sa.Column("quantity", sa.BigInteger, nullable=False),
        sa.Column("expires_us", sa.BigInteger),
        sa.Column("closed_us", sa.BigInteger),
    )
    for column in ("version", "closed_us"):
        op.create_index(f"slot_goods_by_{column}", "slot_goods", ["warehouse", column])
    op.execute(
        "INSERT INTO slot_goods SELECT p.warehouse, p.version, p.pick, p.order_id, p.pod, p.bin, p.sku, p.lot,"
        " CASE WHEN p.picked < p.quantity THEN p.picked ELSE p.quantity END, s.expires_us, NULL"
        " FROM picks p JOIN orders o ON (o.warehouse, o.order_id) = (p.warehouse, p.order_id)"
        " LEFT JOIN stock s ON (s.warehouse, s.pod, s.bin, s.sku, s.lot) = (p.warehouse, p.pod, p.bin, p.sku, p.lot)"
        " WHERE o.status = 'released' AND p.status = 'confirmed' AND p.picked > 0"
        " AND (p.lot <> '' OR s.expires_us IS NOT NULL)"
    )
