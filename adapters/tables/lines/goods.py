"""Lines of a real order that need no shipping: vouchers, downloads, fees and discounts."""

from collections.abc import Container

from podwave.adapters.tables.lines import choices, roles, words
from podwave.adapters.tables.lines.roles import Role
from podwave.adapters.tables.names import word
from podwave.adapters.tables.table import Table


def reasons_to_leave_out(table: Table, stocked: Container[object] | None) -> list[str | None]:
    """A column that says so is believed. A mere word gives way to any sign that these are goods."""
    reasons: list[str | None] = [None] * len(table.rows)
    is_wanted = choices.kept(table, "sku")

    def judge(key: str, meanings: frozenset[str], exempt: list[bool]) -> None:
        found = {cell for cell in set(table.cells[key]) if word(cell) in meanings}
        kept = choices.kept(table, key)
        if found:
            for position, cell in enumerate(table.cells[key]):
                if cell in found and not (reasons[position] or exempt[position] or kept[position]):
                    reasons[position] = f"with nothing to ship, whose {table.heading(key)!r} is {str(cell)!r}"

    types = roles.columns(table, Role.TYPE)
    for role, meanings in ((Role.SHIPS, words.NO), (Role.VIRTUAL, words.YES)):
        for key in roles.columns(table, role):
            judge(key, meanings, is_wanted)
    for key in types:
        judge(key, words.VIRTUAL if roles.is_the_shops_own_word(table.side[key]) else words.NO_GOODS, is_wanted)

    is_goods = [wanted or sku in (stocked or ()) for wanted, sku in zip(is_wanted, table.cells["sku"], strict=True)]
    for key in roles.columns(table, Role.SHIPS):
        is_goods = [known or word(cell) in words.YES for known, cell in zip(is_goods, table.cells[key], strict=True)]
    for key in roles.columns(table, Role.PERHAPS_VIRTUAL):
        judge(key, words.YES, is_goods)
    for key in types:
        judge(key, words.NO_GOODS | words.SELDOM_GOODS, is_goods)
    judge("sku", words.SELDOM_GOODS, is_goods)
    return reasons
