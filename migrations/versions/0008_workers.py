"""The note that a live worker leaves as it starts."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    columns = [sa.Column(name, sa.Text, nullable=False) for name in ("kafka_group", "commands_topic", "notices_topic")]
    op.create_table("workers", *columns, sa.PrimaryKeyConstraint("kafka_group"))
