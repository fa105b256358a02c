"""Put-away no longer learns which SKUs are ordered together. The table held only sums that podwave had derived."""

from alembic import op

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    op.drop_table("habits")
