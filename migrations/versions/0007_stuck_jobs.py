"""How often a bridge's robot has failed to set a pod down, and why a job is stuck."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("bridge_pods", sa.Column("failed_drops", sa.BigInteger, nullable=False, server_default="0"))
    op.add_column("bridge_pods", sa.Column("stuck_reason", sa.Text))
