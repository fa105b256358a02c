"""The steps from all the rows of a table to those that are goods."""

from contextlib import suppress

from podwave.adapters.tables import spellings
from podwave.adapters.tables.lines import cancellations, choices, families, goods, spreading, statuses, subtotals
from podwave.adapters.tables.names import word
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
