"""The forecast is worked out when it is asked for, so its copy goes. A failed move keeps its reason."""

import sqlalchemy as sa
from alembic import op

revision = "0025"
down_revision = "0024"


def upgrade() -> None:
    op.drop_table("cut_offs")
    op.add_column("moves", sa.Column("reason", sa.Text))
