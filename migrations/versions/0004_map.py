"""Storage places, the positions of pods and stations, and rounds that are spread over several steps."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("warehouses", sa.Column("round_effort", sa.BigInteger))
    op.add_column("warehouses", sa.Column("round_may_wait", sa.Boolean, nullable=False, server_default=sa.true()))
    for name in ("robots_seen", "earliness_pct"):
        op.add_column("warehouses", sa.Column(name, sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("stations", sa.Column("x_mm", sa.BigInteger))
    op.add_column("stations", sa.Column("y_mm", sa.BigInteger))
    op.add_column("stations", sa.Column("last_round", sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("stations", sa.Column("has_whole_wave", sa.Boolean, nullable=False, server_default=sa.false()))
    own_columns: dict[tuple[str, str], list[sa.Column[Any]]] = {
        ("places", "place"): [sa.Column("is_open", sa.Boolean, nullable=False)],
        ("positions", "pod"): [
            sa.Column("place", sa.Text),
            sa.Column("is_bound", sa.Boolean, nullable=False),
            sa.Column("is_lifted", sa.Boolean, nullable=False),
        ],
    }
    for (table, key), columns in own_columns.items():
        op.create_table(
            table,
            sa.Column("warehouse", sa.Text, primary_key=True),
            sa.Column("version", sa.BigInteger, nullable=False),
            sa.Column(key, sa.Text, primary_key=True),
            sa.Column("changed_us", sa.BigInteger, nullable=False),
            *columns,
            sa.Column("x_mm", sa.BigInteger),
            sa.Column("y_mm", sa.BigInteger),
        )
        op.create_index(f"{table}_by_version", table, ["warehouse", "version"])
