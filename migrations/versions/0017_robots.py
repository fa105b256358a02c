"""The size of the fleet, and each station's turn for a robot."""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.add_column("warehouses", sa.Column("robots", sa.BigInteger))
    op.add_column("warehouses", sa.Column("robots_counted_us", sa.BigInteger, nullable=False, server_default="-1"))
    op.add_column("stations", sa.Column("last_move", sa.BigInteger, nullable=False, server_default="0"))
