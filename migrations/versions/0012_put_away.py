"""Bins, receipts, puts, and what has been learned of the orders."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"

_TEXT, _WHOLE, _REAL, _FLAG = sa.Text, sa.BigInteger, sa.Double, sa.Boolean


def _create(table: str, key: dict[str, Any], required: dict[str, Any], optional: dict[str, Any]) -> None:
    op.create_table(
        table,
        *(sa.Column(name, kind, primary_key=True) for name, kind in ({"warehouse": _TEXT} | key).items()),
        *(sa.Column(name, kind, nullable=False) for name, kind in ({"version": _WHOLE} | required).items()),
        *(sa.Column(name, kind) for name, kind in optional.items()),
    )
    for column in ["version", "closed_us"] if "closed_us" in optional else ["version"]:
        op.create_index(f"{table}_by_{column}", table, ["warehouse", column])


def upgrade() -> None:
    op.add_column("warehouses", sa.Column("puts", _WHOLE, nullable=False, server_default="0"))
    _create(
        "bins",
        {"pod": _TEXT, "bin": _TEXT},
        {"is_open": _FLAG, "changed_us": _WHOLE},
        {"face": _TEXT, "size": _REAL, "found_full_us": _WHOLE},
    )
    _create(
        "receipts",
        {"receipt": _TEXT},
        dict.fromkeys(("station", "sku", "lot"), _TEXT)
        | dict.fromkeys(("serial", "quantity", "received_us", "stored"), _WHOLE)
        | {"told_waiting": _FLAG},
        {"expires_us": _WHOLE, "size": _REAL, "put": _TEXT, "closed_us": _WHOLE},
    )
    _create(
        "puts",
        {"put": _TEXT},
        dict.fromkeys(("move", "receipt", "pod", "bin", "status"), _TEXT)
        | dict.fromkeys(("serial", "quantity", "asked_after_us"), _WHOLE),
        {"stored": _WHOLE, "closed_us": _WHOLE},
    )
    _create(
        "habits",
        {"position": _WHOLE},
        {"sku": _TEXT, "order_serial": _WHOLE, "lines": _REAL, "units": _REAL, "companions": _TEXT},
        {},
    )
