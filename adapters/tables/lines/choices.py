"""The rows that the user picked out with --leave-out and --keep."""

import shlex
from collections.abc import Sequence

from podwave.adapters.tables.hints import Choice
from podwave.adapters.tables.lines import roles
from podwave.adapters.tables.lines.roles import Role
from podwave.adapters.tables.names import plain
from podwave.adapters.tables.table import Table

KINDS = (Role.STATUS, Role.OTHER_STATUS, Role.DOCUMENT_TYPE, Role.TYPE)


def text(cell: object) -> str:
    """A cell as a user would type it. Punctuation counts, since A-1 and A1 may be two SKUs."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip().casefold()


def flag(name: str, left: object, right: str) -> str:
    """As it is typed in a shell."""
    return f"{name} {shlex.quote(f'{left}={right}')}"


def values_for(table: Table, key: str, choices: Sequence[Choice]) -> dict[str, Choice]:
    """The values that the choices look for in this column."""
    is_of_kinds = key in table.side and roles.role_in(table, key) in KINDS
    names = (key, plain(table.heading(key)))
    return {
        text(value): choice
        for choice in choices
        if (plain(choice.column) in names if choice.column else is_of_kinds)
        for value in (choice.value, *choice.value.split(","))
    }


def kept(table: Table, key: str) -> list[bool]:
    """For each row, whether --keep names its value in this column."""
    values = values_for(table, key, table.hints.keep)
    return [bool(values) and cell is not None and text(cell) in values for cell in table.cells[key]]


def reasons_to_leave_out(table: Table) -> list[str | None]:
    reasons: list[str | None] = [None] * len(table.rows)
    for key in filter(table.has, table.cells):
        values = values_for(table, key, table.hints.leave_out)
        if values:
            for position, cell in enumerate(table.cells[key]):
                if cell is not None and (choice := values.get(text(cell))):
                    table.choices_met.add(choice)
                    reasons[position] = f"whose {table.heading(key)!r} is {str(cell)!r}, as --leave-out says"
    return reasons
