"""What a station waits for, in a column for each kind of wait."""

import sqlalchemy as sa
from alembic import op

revision = "0018"
down_revision = "0017"


def upgrade() -> None:
    op.drop_column("stations", "waits_for")
    for column in ("awaited_pods", "claimed_pods"):
        op.add_column("stations", sa.Column(column, sa.Text, nullable=False, server_default="[]"))
    for column in ("awaits_robot", "awaits_change"):
        op.add_column("stations", sa.Column(column, sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("stations", sa.Column("wakes_us", sa.BigInteger))
    # The first step then looks at every station, and notes its waits anew.
    op.execute("UPDATE warehouses SET is_upgraded = TRUE, due_us = now_us WHERE events > 0")
