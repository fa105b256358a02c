"""The planner's named phases, what each station waits for, and stations that cannot be reached."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"

_USUAL_STALL_US = 600_000_000


def upgrade() -> None:
    op.add_column("warehouses", sa.Column("phase", sa.Text, nullable=False, server_default="between_rounds"))
    op.add_column("warehouses", sa.Column("effort", sa.BigInteger, nullable=False, server_default="0"))
    op.execute(
        "UPDATE warehouses SET effort = round_effort,"
        " phase = CASE WHEN round_may_wait THEN 'in_a_round' ELSE 'on_request' END WHERE round_effort IS NOT NULL"
    )
    for column in ("round_effort", "round_may_wait", "is_holding"):
        op.drop_column("warehouses", column)
    op.alter_column("warehouses", "in_wave", new_column_name="is_working_off")
    op.execute("UPDATE warehouses SET is_upgraded = TRUE, due_us = now_us WHERE events > 0")

    for column in ("failed_pods", "waits_for"):
        op.add_column("stations", sa.Column(column, sa.Text, nullable=False, server_default="[]"))
    op.add_column("stations", sa.Column("is_unreachable", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("stations", sa.Column("rests_until_us", sa.BigInteger))

    op.add_column("moves", sa.Column("is_leaving", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("moves", sa.Column("stalled_us", sa.BigInteger))
    # The time of a stall is not on record. It is only ever printed, so the default of --stall will do.
    op.execute(
        f"UPDATE moves SET stalled_us = coalesce(arrived_us, called_us) + {_USUAL_STALL_US}"
        " WHERE closed_us IS NULL AND stalls_us IS NULL"
    )
