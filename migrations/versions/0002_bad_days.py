"""Suspended pods, emptied bins and late confirmations; and healing what wrong clocks left behind."""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_CLOCK = "(SELECT now_us FROM warehouses WHERE warehouses.warehouse = {table}.warehouse)"
_YEAR_1971_US, _YEAR_9999_US = 31_536_000 * 10**6, 253_370_764_800 * 10**6


def upgrade() -> None:
    _add_columns()
    connection = op.get_bind()
    for statement in (
        "UPDATE warehouses SET latest_event_us = now_us",
        "UPDATE picks SET (station, slot) = (SELECT station, slot FROM orders"
        " WHERE orders.warehouse = picks.warehouse AND orders.order_id = picks.order_id) WHERE picked IS NULL",
        "UPDATE picks SET asked_after_us = coalesce((SELECT called_us FROM moves"
        " WHERE moves.warehouse = picks.warehouse AND moves.move = picks.move), -1) WHERE picked IS NULL",
        "UPDATE orders SET revised_us = closed_us WHERE status IN ('picked', 'short')",
        "UPDATE orders SET due_us = NULL WHERE closed_us IS NULL"
        f" AND due_us NOT BETWEEN {_YEAR_1971_US} AND {_YEAR_9999_US}",
    ):
        op.execute(statement)
    for warehouse in connection.execute(sa.text("SELECT warehouse, now_us FROM warehouses")).all():
        _thaw_bins(connection, *warehouse)
    for table, column in (
        ("stock", "counted_us"),
        ("stock", "changed_us"),
        ("stock_changes", "time_us"),
        ("pods", "changed_us"),
        ("stations", "changed_us"),
        ("orders", "revised_us"),
    ):
        clock = _CLOCK.format(table=table)
        op.execute(f"UPDATE {table} SET {column} = {clock} WHERE {column} > {clock}")
    op.execute(f"UPDATE stock SET closed_us = {_CLOCK.format(table='stock')} WHERE quantity = 0 AND deficit = 0")


def _add_columns() -> None:
    op.add_column("warehouses", sa.Column("latest_event_us", sa.BigInteger, nullable=False, server_default="-1"))
    op.add_column("stock", sa.Column("closed_us", sa.BigInteger))
    op.add_column("pods", sa.Column("failures", sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("pods", sa.Column("suspended", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("picks", sa.Column("station", sa.Text))
    op.add_column("picks", sa.Column("slot", sa.BigInteger))
    op.add_column("picks", sa.Column("asked_after_us", sa.BigInteger, nullable=False, server_default="-1"))
    emptied = sa.text("closed_us IS NOT NULL")
    for column in ("pod", "closed_us"):
        op.create_index(
            f"emptied_stock_by_{column}", "stock", ["warehouse", column], postgresql_where=emptied, sqlite_where=emptied
        )


def _thaw_bins(connection: sa.Connection, name: str, now_us: int) -> None:
    """A bin that was counted in the future has ignored every event since. Book them from the journal."""

    def rows(query: str, **values: object) -> Any:
        return connection.execute(sa.text(query), {"name": name, "now": now_us, **values})

    frozen = rows("SELECT pod, bin, sku, place FROM stock WHERE warehouse = :name AND counted_us > :now")
    places = {(pod, bin_name, sku): place for pod, bin_name, sku, place in frozen}
    first = places and rows("SELECT min(serial) FROM journal WHERE warehouse = :name AND time_us > :now").scalar()
    if not first:
        return
    picks = {
        row.pick: row
        for row in rows(
            "SELECT pick, pod, bin, sku, quantity, status FROM picks WHERE warehouse = :name"
            " AND pod IN (SELECT pod FROM stock WHERE warehouse = :name AND counted_us > :now)"
        )
    }
    books: dict[int, tuple[int, int]] = {}  # place: the balance, and its time
    for kind, clock_us, text in rows(
        "SELECT type, clock_us, data FROM journal WHERE warehouse = :name AND serial >= :first"
        " AND type IN ('stock.counted', 'stock.adjusted', 'pick.confirmed') ORDER BY serial",
        first=first,
    ):
        data = json.loads(text)
        pick = picks.get(data.get("pick"))
        place = places.get(pick[1:4] if pick else (data.get("pod"), data.get("bin", ""), data.get("sku")))
        if place is not None and kind == "stock.counted":
            books[place] = data["quantity"], clock_us
        elif place in books and pick and pick.status == "confirmed" and data["quantity"] < pick.quantity:
            books[place] = 0, clock_us
        elif place in books:
            books[place] = books[place][0] + (-data["quantity"] if pick else data["delta"]), clock_us
    for place, (balance, time_us) in books.items():
        rows(
            "UPDATE stock SET quantity = :quantity, deficit = :deficit, counted_us = :time"
            " WHERE warehouse = :name AND place = :place",
            quantity=max(balance, 0),
            deficit=max(-balance, 0),
            time=time_us,
            place=place,
        )
