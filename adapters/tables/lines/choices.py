"""The steps from all the rows of a table to those that are goods, with the user's --leave-out and --keep."""

import shlex
from collections.abc import Sequence
from contextlib import suppress

from podwave.adapters.tables import spellings
from podwave.adapters.tables.hints import Choice
from podwave.adapters.tables.lines import cancellations, choices, families, goods, roles, spreading, statuses, subtotals
from podwave.adapters.tables.lines.roles import Role
from podwave.adapters.tables.names import plain, word
from podwave.adapters.tables.orders import TERMS
from podwave.adapters.tables.table import Table


class Stocked:
    """The SKUs of the stock, which tell real goods with an odd name from a fee or a total."""

    def __init__(self, skus: list[str]) -> None:
        self._skus = set(skus)

    def __contains__(self, cell: object) -> bool:
        with suppress(ValueError):  # a bad cell is reported once its row is known to matter
            return cell is not None and spellings.read_text(cell) in self._skus
        return False


def keep_the_stock(table: Table) -> Stocked:
    subtotals.leave_out(table, "pod", None)
    table.leave_out([word(cell) == "notstocked" for cell in table.cells["quantity"]], "of goods that are not stocked")
    table.fill_down("pod")
    table.leave_out_for(choices.reasons_to_leave_out(table))
    table.leave_out([cell is None for cell in table.cells["sku"]], "with no SKU")
    return Stocked(table.ids("sku"))


def keep_the_lines_to_pick(table: Table, stocked: Stocked | None) -> None:
    subtotals.leave_out(table, "order", stocked)
    table.fill_down("order")
    for field in TERMS:
        table.fill_down(field, within="order")
    cancellations.find_bare_headings(table)
    spreading.spread_over_orders(table)

    found = families.find(table, stocked)
    undone = statuses.reasons_to_leave_out(table)
    for parent, children in found.items():
        for child in children:
            undone[child] = undone[child] or undone[parent]
    chosen = choices.reasons_to_leave_out(table)
    spreading.tell_of_orders_in_doubt(table, [one or other for one, other in zip(undone, chosen, strict=True)])
    cancellations.hand_down(table, found)
    table.leave_out_for(
        undone,
        chosen,
        ["with no SKU" if cell is None else None for cell in table.cells["sku"]],
        families.reasons_to_leave_out(table, found, stocked),
        goods.reasons_to_leave_out(table, stocked),
    )
    statuses.tell_of_unknown_values(table)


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
