"""When a station last opened."""

import sqlalchemy as sa
from alembic import op

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    op.add_column("warehouses", sa.Column("station_opened_us", sa.BigInteger))
