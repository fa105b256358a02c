"""A batch station plans its next batch while its last pods are picked."""

import sqlalchemy as sa
from alembic import op

revision = "0021"
down_revision = "0020"


def upgrade() -> None:
    op.add_column("stations", sa.Column("next_batch", sa.Text, nullable=False, server_default="unplanned"))
