"""Partial orders, what orders need, and what stations offer."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    for table, column, empty in (
        ("orders", "needs", "[]"),
        ("stations", "offers", "[]"),
        ("warehouses", "pressing_by_needs", "{}"),
    ):
        op.add_column(table, sa.Column(column, sa.Text, nullable=False, server_default=empty))
    for column in ("told_no_station", "partial", "takes_less", "is_rushed"):
        op.add_column("orders", sa.Column(column, sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("orders", sa.Column("settles_us", sa.BigInteger))
    op.add_column("order_lines", sa.Column("forgone", sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("stations", sa.Column("is_dedicated", sa.Boolean, nullable=False, server_default=sa.false()))
