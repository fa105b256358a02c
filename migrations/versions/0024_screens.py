"""What the picker's screen needs: descriptions of SKUs, and the walls' orders without a search of the backlog."""

import sqlalchemy as sa
from alembic import op

revision = "0024"
down_revision = "0023"


def upgrade() -> None:
    op.create_table(
        "skus",
        *(sa.Column(name, sa.Text, primary_key=True) for name in ("warehouse", "sku")),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("version", "changed_us")),
        sa.Column("name", sa.Text),
        sa.Column("barcodes", sa.Text, nullable=False),
    )
    op.create_index("skus_by_version", "skus", ["warehouse", "version"])
    on_a_wall = sa.text("closed_us IS NULL AND station IS NOT NULL")
    op.create_index(
        "orders_on_walls", "orders", ["warehouse", "station"], postgresql_where=on_a_wall, sqlite_where=on_a_wall
    )
