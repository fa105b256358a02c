"""The first schema."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TEXT, INTEGER, FLAG, BYTES = sa.Text, sa.BigInteger, sa.Boolean, sa.LargeBinary


def _create(table: str, key: list[str], required: dict[str, Any], optional: dict[str, Any], indexed: list[str]) -> None:
    columns = [
        sa.Column(name, kind, nullable=name in optional, autoincrement=False)
        for name, kind in (required | optional).items()
    ]
    op.create_table(table, *columns, sa.PrimaryKeyConstraint(*key))
    for column in indexed:
        op.create_index(f"{table}_by_{column}", table, ["warehouse", column])


def upgrade() -> None:
    _create(
        "warehouses",
        ["warehouse"],
        {
            "warehouse": TEXT,
            "version": INTEGER,
            "rules": TEXT,
            "outbox_serial": INTEGER,
            "now_us": INTEGER,
            "last_round_us": INTEGER,
            "events": INTEGER,
            "rounds": INTEGER,
            "places": INTEGER,
            "stock_changes": INTEGER,
            "orders": INTEGER,
            "releases": INTEGER,
            "batches": INTEGER,
            "moves": INTEGER,
            "picks": INTEGER,
            "messages": INTEGER,
        },
        {"due_us": INTEGER, "pruned_us": INTEGER, "next_round_us": INTEGER},
        [],
    )
    _create(
        "stock",
        ["warehouse", "place"],
        {
            "warehouse": TEXT,
            "version": INTEGER,
            "place": INTEGER,
            "pod": TEXT,
            "bin": TEXT,
            "sku": TEXT,
            "quantity": INTEGER,
            "deficit": INTEGER,
            "counted_us": INTEGER,
            "changed_us": INTEGER,
        },
        {},
        ["version"],
    )
    _create(
        "stock_changes",
        ["warehouse", "serial"],
        {
            "warehouse": TEXT,
            "version": INTEGER,
            "serial": INTEGER,
            "place": INTEGER,
            "time_us": INTEGER,
            "delta": INTEGER,
        },
        {},
        ["place"],
    )
    _create(
        "pods",
        ["warehouse", "pod"],
        {"warehouse": TEXT, "version": INTEGER, "pod": TEXT, "blocked": FLAG, "changed_us": INTEGER},
        {"rests_until_us": INTEGER},
        ["version"],
    )
    _create(
        "stations",
        ["warehouse", "station"],
        {
            "warehouse": TEXT,
            "version": INTEGER,
            "station": TEXT,
            "is_open": FLAG,
            "slots": INTEGER,
            "pods": INTEGER,
            "refill": TEXT,
            "changed_us": INTEGER,
        },
        {},
        [],
    )
    _create(
        "planned_calls",
        ["warehouse", "station", "position"],
        {"warehouse": TEXT, "version": INTEGER, "station": TEXT, "position": INTEGER},
        {"pod": TEXT},
        [],
    )
    _create(
        "orders",
        ["warehouse", "order_id"],
        {
            "warehouse": TEXT,
            "version": INTEGER,
            "order_id": TEXT,
            "serial": INTEGER,
            "status": TEXT,
            "accepted_us": INTEGER,
            "revised_us": INTEGER,
            "priority": INTEGER,
            "told_waiting": FLAG,
        },
        {
            "due_us": INTEGER,
            "created_digest": TEXT,
            "planned_batch": INTEGER,
            "planned_station": TEXT,
            "planned_start": INTEGER,
            "planned_end": INTEGER,
            "release_serial": INTEGER,
            "released_us": INTEGER,
            "batch": TEXT,
            "station": TEXT,
            "slot": INTEGER,
            "gives_up_us": INTEGER,
            "closed_us": INTEGER,
        },
        ["closed_us", "version"],
    )
    _create(
        "order_lines",
        ["warehouse", "order_id", "number"],
        {
            "warehouse": TEXT,
            "version": INTEGER,
            "order_id": TEXT,
            "number": INTEGER,
            "sku": TEXT,
            "quantity": INTEGER,
            "picked": INTEGER,
            "uncovered": INTEGER,
        },
        {"uncovered_us": INTEGER, "planned_pod": TEXT},
        ["version"],
    )
    _create(
        "batches",
        ["warehouse", "batch"],
        {"warehouse": TEXT, "version": INTEGER, "batch": TEXT, "station": TEXT, "released_us": INTEGER},
        {},
        ["released_us"],
    )
    _create(
        "moves",
        ["warehouse", "move"],
        {
            "warehouse": TEXT,
            "version": INTEGER,
            "move": TEXT,
            "serial": INTEGER,
            "pod": TEXT,
            "station": TEXT,
            "priority": INTEGER,
            "called_us": INTEGER,
            "status": TEXT,
        },
        {"stalls_us": INTEGER, "arrived_us": INTEGER, "closed_us": INTEGER},
        ["closed_us", "version"],
    )
    _create(
        "picks",
        ["warehouse", "pick"],
        {
            "warehouse": TEXT,
            "version": INTEGER,
            "pick": TEXT,
            "serial": INTEGER,
            "move": TEXT,
            "order_id": TEXT,
            "pod": TEXT,
            "bin": TEXT,
            "sku": TEXT,
            "quantity": INTEGER,
            "status": TEXT,
        },
        {"picked": INTEGER, "closed_us": INTEGER},
        ["closed_us", "version"],
    )
    _create(
        "journal",
        ["warehouse", "serial"],
        {
            "warehouse": TEXT,
            "serial": INTEGER,
            "clock_us": INTEGER,
            "identity": TEXT,
            "source": TEXT,
            "event_id": TEXT,
            "type": TEXT,
            "time_us": INTEGER,
            "data": TEXT,
        },
        {"order_id": TEXT},
        [],
    )
    _create(
        "outbox",
        ["warehouse", "serial"],
        {"warehouse": TEXT, "serial": INTEGER, "created_us": INTEGER, "channel": TEXT, "body": TEXT},
        {},
        [],
    )
    _create("outbox_cursors", ["warehouse"], {"warehouse": TEXT, "sent_serial": INTEGER}, {}, [])
    _create("offsets", ["topic", "partition"], {"topic": TEXT, "partition": INTEGER, "next_offset": INTEGER}, {}, [])
    _create("topics", ["topic"], {"topic": TEXT, "topic_id": TEXT}, {}, [])
    _create(
        "dead_letters",
        ["letter_id"],
        {"letter_id": TEXT, "warehouse": TEXT, "time_us": INTEGER, "position": TEXT, "reason": TEXT, "headers": TEXT},
        {"event_id": TEXT, "value": BYTES, "timestamp_us": INTEGER, "settled_us": INTEGER},
        ["time_us"],
    )
    op.create_index("journal_by_identity", "journal", ["warehouse", "identity"], unique=True)
