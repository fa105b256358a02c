"""Shops write what belongs to the whole order on its first row only. What belongs to a line must stay there."""

from podwave.adapters.tables.lines import choices, roles, statuses, words
from podwave.adapters.tables.lines.roles import Role
from podwave.adapters.tables.names import plain
from podwave.adapters.tables.table import Table

_MAY_BE_THE_ORDERS = (*statuses.JUDGED, Role.OTHER_STATUS, None)  # with no role, a flag named it


def _later_rows(table: Table) -> dict[int, int]:
    """The position of each row that does not open its order, and of the row that does."""
    firsts: dict[object, int] = {}
    for position, order in enumerate(table.cells["order"]):
        firsts.setdefault(order, position)
    return {position: firsts[order] for position, order in enumerate(table.cells["order"]) if firsts[order] != position}


def spread_over_orders(table: Table) -> None:
    later, orders = _later_rows(table), table.cells["order"]
    lines_are_marked = plain(table.heading("sku")).startswith(("line", "orderline"))
    for key, heading in table.side.items():
        role, cells = roles.role_in(table, key), table.cells[key]
        if role not in _MAY_BE_THE_ORDERS or roles.is_of_the_line(heading):
            continue
        if lines_are_marked or roles.is_of_the_order(heading) or _is_laid_out_as_the_orders(table, key, later):
            said = {order: cell for order, cell in zip(orders[::-1], cells[::-1], strict=True) if cell is not None}
            cells[:] = [said.get(order) if cell is None else cell for order, cell in zip(orders, cells, strict=True)]
        else:
            for position, first in later.items():
                if cells[position] is None and statuses.meaning_of(cells[first]) in words.NO_ORDER:
                    cells[position] = cells[first]


def _is_laid_out_as_the_orders(table: Table, key: str, later: dict[int, int]) -> bool:
    """For a column such as "Status", which could be the order's or the line's."""
    role, cells = roles.role_in(table, key), table.cells[key]
    if role is Role.TYPE or any(cells[position] is not None for position in later):
        return False
    if role not in (Role.CANCELLED, Role.NO_ORDER) and cells.count(None) > len(later):
        return False  # some order has no status at all, so an empty cell is a line that stands
    if table.fills_another_column_only_outside(key, later):
        return True
    # Nobody marks just the first line of an order as standing.
    unwanted = choices.values_for(table, key, table.hints.leave_out)
    firsts = {cells[first] for first in later.values()} - {None}
    return any(choices.text(cell) not in unwanted and not statuses.reason(table, key, cell) for cell in firsts)


def tell_of_orders_in_doubt(table: Table, reasons: list[str | None]) -> None:
    """An empty status below a cancelled first line was taken to stand, which the user may know better."""
    for key in (*roles.columns(table, Role.CANCELLED), *roles.columns(table, Role.STATUS)):
        cells, heading = table.cells[key], table.heading(key)
        text = f"kept {{}} with no {heading!r} below a line left out: if the whole order is meant, give --leave-out"
        if not roles.is_of_the_line(table.side[key]):
            for position, first in _later_rows(table).items():
                if reasons[first] and cells[first] is not None and cells[position] is None and not reasons[position]:
                    table.remark(table.rows[position], f"{text} order=ID")
