"""Lots, expiry, faces, blocks and requested visits."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    for table in ("stock", "picks"):
        op.add_column(table, sa.Column("lot", sa.Text, nullable=False, server_default=""))
    op.add_column("stock", sa.Column("expires_us", sa.BigInteger))
    op.add_column("order_lines", sa.Column("lots", sa.Text))
    op.add_column("moves", sa.Column("visit", sa.Text))
    for table in ("stock", "picks", "moves"):
        op.add_column(table, sa.Column("face", sa.Text))
    op.add_column("stations", sa.Column("called_a_visit", sa.Boolean, nullable=False, server_default=sa.false()))
    op.create_table(
        "blocks",
        sa.Column("warehouse", sa.Text, primary_key=True),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("block", sa.Text, primary_key=True),
        sa.Column("is_active", sa.Boolean, nullable=False),
        sa.Column("changed_us", sa.BigInteger, nullable=False),
        *(sa.Column(name, sa.Text) for name in ("sku", "lot", "pod", "bin", "reason")),
    )
    op.create_table(
        "visits",
        sa.Column("warehouse", sa.Text, primary_key=True),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("visit", sa.Text, primary_key=True),
        sa.Column("serial", sa.BigInteger, nullable=False),
        sa.Column("pod", sa.Text, nullable=False),
        sa.Column("station", sa.Text, nullable=False),
        sa.Column("face", sa.Text),
        sa.Column("priority", sa.BigInteger, nullable=False),
        sa.Column("requested_us", sa.BigInteger, nullable=False),
        sa.Column("closed_us", sa.BigInteger),
    )
    for table, column in (("blocks", "version"), ("visits", "version"), ("visits", "closed_us")):
        op.create_index(f"{table}_by_{column}", table, ["warehouse", column])
