"""Each station has its own budget for planning."""

import sqlalchemy as sa
from alembic import op

revision = "0020"
down_revision = "0019"


def upgrade() -> None:
    for column in ("effort", "earliness_pct"):
        op.drop_column("warehouses", column)
    op.add_column("stations", sa.Column("planned_us", sa.BigInteger))
