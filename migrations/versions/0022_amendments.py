"""When each of an order's terms was last amended."""

import sqlalchemy as sa
from alembic import op

revision = "0022"
down_revision = "0021"


def upgrade() -> None:
    op.add_column("orders", sa.Column("amended_us", sa.Text, nullable=False, server_default="[]"))
