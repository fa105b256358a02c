"""Totes, the sizes of slots and orders, and breaks."""

import sqlalchemy as sa
from alembic import op

revision = "0023"
down_revision = "0022"


def upgrade() -> None:
    op.add_column("orders", sa.Column("size", sa.Double))
    op.add_column("orders", sa.Column("group", sa.Text))
    for column in ("has_totes", "is_paused"):
        op.add_column("stations", sa.Column(column, sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("stations", sa.Column("sizes", sa.Text, nullable=False, server_default="[]"))
    op.add_column("stations", sa.Column("clear_us", sa.BigInteger, nullable=False, server_default="15000000"))
    op.add_column("stations", sa.Column("paused_until_us", sa.BigInteger))
    op.add_column("stations", sa.Column("pause_changed_us", sa.BigInteger, nullable=False, server_default="-1"))
    op.create_table(
        "totes",
        sa.Column("warehouse", sa.Text, primary_key=True),
        sa.Column("station", sa.Text, primary_key=True),
        sa.Column("slot", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("has_goods", sa.Boolean, nullable=False),
        sa.Column("group", sa.Text),
        sa.Column("sizes", sa.Text, nullable=False),
        *(sa.Column(name, sa.BigInteger) for name in ("due_us", "first_closed_us", "finished_us")),
    )
    op.create_table(
        "tote_goods",
        *(sa.Column(name, sa.Text, primary_key=True) for name in ("warehouse", "pick")),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("station", "order_id", "sku", "lot")),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("version", "slot", "quantity")),
        sa.Column("tote", sa.Text),
        sa.Column("closed_us", sa.BigInteger),
    )
    for table, column in (("totes", "version"), ("tote_goods", "version"), ("tote_goods", "closed_us")):
        op.create_index(f"{table}_by_{column}", table, ["warehouse", column])
