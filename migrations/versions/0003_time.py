"""The floor's pace, the due times ahead, and orders that start later or reserve stock."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_NUMBERS: dict[str, dict[str, int | None]] = {  # with their first values; None for a column that may be empty
    "warehouses": {
        "shut_since_us": None,
        "shut_for_us": 0,
        "travel_us": 60_000_000,
        "arrivals": 0,
        "last_review_us": -1,
        "next_review_us": None,
        "pressing_until_us": -1,
    },
    "stations": {"pick_us": 12_000_000, "picks": 0, "picked_us": -1},
    "orders": {"not_before_us": None, "starts_us": None, "waiting_from_us": 0},
}
_FLAGS = {"warehouses": ["is_holding", "in_wave"], "orders": ["reserve", "told_at_risk"]}


def upgrade() -> None:
    for table, columns in _NUMBERS.items():
        for name, first in columns.items():
            default = None if first is None else str(first)
            op.add_column(table, sa.Column(name, sa.BigInteger, nullable=first is None, server_default=default))
    for table, names in _FLAGS.items():
        for name in names:
            op.add_column(table, sa.Column(name, sa.Boolean, nullable=False, server_default=sa.false()))
    op.create_table(
        "cut_offs",
        sa.Column("warehouse", sa.Text, primary_key=True),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("position", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("due_us", sa.BigInteger),
        sa.Column("orders", sa.BigInteger, nullable=False),
        sa.Column("lines", sa.BigInteger, nullable=False),
        sa.Column("finish_us", sa.BigInteger),
    )
    # When stations were open is not on record, so the orders that wait keep their whole age.
    op.execute("UPDATE orders SET waiting_from_us = accepted_us WHERE closed_us IS NULL")
    op.execute(
        "UPDATE warehouses SET shut_since_us = now_us"
        " WHERE warehouse NOT IN (SELECT warehouse FROM stations WHERE is_open)"
    )
