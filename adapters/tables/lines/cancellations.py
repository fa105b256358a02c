"""Lines of which only a part was cancelled or refunded."""

from decimal import Decimal

from podwave.adapters.tables.lines import roles, words
from podwave.adapters.tables.lines.families import Families
from podwave.adapters.tables.lines.roles import Role
from podwave.adapters.tables.names import plain, word
from podwave.adapters.tables.table import Table

_OF_THE_PARENT = "parent's quantities"
_ALREADY_NET = "quantityrefund"  # WooCommerce's "Quantity (- Refund)"


def find_bare_headings(table: Table) -> None:
    """A column called just "Cancelled" is a yes or no, unless it has a count above 1 and none above the quantity."""
    for key, heading in table.side.items():
        if heading in ("cancelled", "canceled", "refunded"):
            cells = zip(table.cells[key], table.cells["quantity"], strict=True)
            pairs = {(word(cell), word(quantity)) for cell, quantity in cells if cell is not None}
            are_counts = all((part + whole).isdecimal() and int(part or 0) <= int(whole or 0) for part, whole in pairs)
            if are_counts and any(int(part or 0) > 1 for part, _ in pairs):
                table.side[key] = f"{heading}quantity"


def _columns(table: Table) -> list[str]:
    is_net = plain(table.heading("quantity")) == _ALREADY_NET
    refunded = [] if is_net else roles.columns(table, Role.REFUNDED_QUANTITY)
    keys = roles.columns(table, Role.CANCELLED_QUANTITY) + refunded
    for key in keys:
        table.cells[key] = [None if word(cell) in words.EMPTY else cell for cell in table.cells[key]]
    return keys


def _taken_off(table: Table, keys: list[str]) -> list[Decimal]:
    """Columns of one kind, such as returned and refunded, count the same pieces. Some shops write them negative."""
    most = {role: [Decimal(0)] * len(table.rows) for role in (Role.CANCELLED_QUANTITY, Role.REFUNDED_QUANTITY)}
    for role, numbers in most.items():
        for key in (key for key in keys if roles.role_in(table, key) is role):
            numbers[:] = [
                max(known, abs(own or known)) for known, own in zip(numbers, table.decimals(key), strict=True)
            ]
    return [cancelled + refunded for cancelled, refunded in zip(*most.values(), strict=True)]


def hand_down(table: Table, families: Families) -> None:
    """Magento may book a cancellation on the parent line alone, which is then left out."""
    if not (families and (keys := _columns(table))):
        return
    shares: list[tuple[Decimal, Decimal] | None] = [None] * len(table.rows)
    taken_off = _taken_off(table, keys)
    table.cells[_OF_THE_PARENT] = shares
    # Rows that are about to be left out may have no quantity, so only the parents' are read.
    ordered = table.decimals("quantity", only={parent for parent in families if taken_off[parent]})
    for parent, children in families.items():
        if taken_off[parent] and ordered[parent] > 0:
            for child in children:
                shares[child] = taken_off[parent], ordered[parent]


def standing(table: Table, quantities: list[Decimal]) -> list[Decimal]:
    """What is left of each quantity, in the row's own unit."""
    if not (keys := _columns(table)):
        return quantities
    headings = " and ".join(repr(table.heading(key)) for key in keys)
    shares = table.cells.get(_OF_THE_PARENT) or [None] * len(quantities)
    left = []
    for row, quantity, taken_off, share in zip(table.rows, quantities, _taken_off(table, keys), shares, strict=True):
        taken_off = max(taken_off, quantity * share[0] / share[1]) if share else taken_off
        if taken_off and quantity > 0:
            table.remark(row, f"lowered the quantity of {{}} by what {headings} took off")
            quantity = max(Decimal(0), quantity - taken_off)
        left.append(quantity)
    return left
