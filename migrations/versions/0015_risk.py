"""Whether an order is at risk now, apart from whether the WMS was ever told so."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    op.add_column("orders", sa.Column("is_at_risk", sa.Boolean, nullable=False, server_default=sa.false()))
    op.execute("UPDATE orders SET is_at_risk = TRUE WHERE told_at_risk AND closed_us IS NULL")
