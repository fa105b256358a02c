"""The search that runs beside the events."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    for column in ("search", "search_ends_us"):
        op.add_column("warehouses", sa.Column(column, sa.BigInteger))
