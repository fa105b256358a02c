"""Checkpoints, and the history that a replay from one needs."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def _create(table: str, *columns: sa.Column[Any]) -> None:
    key = sa.Column("warehouse", sa.Text, primary_key=True), sa.Column("serial", sa.BigInteger, primary_key=True)
    op.create_table(table, *key, *columns)


def _required(name: str, kind: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False)


def upgrade() -> None:
    numbers = (_required(name, sa.BigInteger) for name in ("clock_us", "version", "outbox_serial"))
    _create("checkpoints", *numbers, _required("is_upgrade", sa.Boolean))
    _create("checkpoint_parts", sa.Column("number", sa.BigInteger, primary_key=True), _required("body", sa.LargeBinary))
    _create("recalls", _required("clock_us", sa.BigInteger), _required("body", sa.Text))
