"""The tables of a bridge to a fleet manager."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

_TYPES = {"text": sa.Text, "number": sa.BigInteger, "flag": sa.Boolean}
_TABLES = {  # the key after `warehouse`, and the other columns; ? marks those that may be empty
    "bridges": ("", "version:number"),
    "bridge_pods": (
        "pod:text",
        "place:text? changed_us:number is_aboard:flag unsure_at:text? is_lost:flag move:text? station:text?"
        " wanted_us:number has_arrived:flag return_to:text? goes_onward:flag job:text? leg_number:number action:text"
        " target:text? leg_move:text? is_withdrawn:flag robot:text? stuck_since_us:number?"
        " is_broken:flag refused_drops:number",
    ),
    "bridge_places": ("place:text", "x_mm:number y_mm:number is_open:flag shunned_until_us:number"),
    "bridge_offsets": ("topic:text partition:number", "next_offset:number"),
    "bridge_commands": ("message_id:text", "taken_us:number"),
    "bridge_outbox": ("version:number number:number", "body:text"),
}


def upgrade() -> None:
    for table, (key, rest) in _TABLES.items():
        entries = [entry.split(":") for entry in f"warehouse:text {key} {rest}".split()]
        columns: list[sa.Column[Any]] = [
            sa.Column(name, _TYPES[kind.rstrip("?")], nullable=kind.endswith("?"), autoincrement=False)
            for name, kind in entries
        ]
        key_names = [name for name, _ in entries[: 1 + len(key.split())]]
        op.create_table(table, *columns, sa.PrimaryKeyConstraint(*key_names))
    op.create_index("bridge_commands_by_taken_us", "bridge_commands", ["warehouse", "taken_us"])
