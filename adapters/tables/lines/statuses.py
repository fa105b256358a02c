"""Rows that are no order to pick: cancelled, refunded, or of another kind of document."""

import re
from collections import Counter
from typing import Any

from podwave.adapters.tables.lines import choices, roles, words
from podwave.adapters.tables.lines.roles import Role
from podwave.adapters.tables.names import word
from podwave.adapters.tables.table import Table

_CANCELLED = "of cancelled orders or lines"
JUDGED = (Role.CANCELLED, Role.STATUS, Role.DOCUMENT_TYPE, Role.TYPE, Role.NO_ORDER)
_KNOWN = words.STANDING | words.EMPTY | words.GOODS | words.CONTAINERS | words.NO_GOODS | words.SELDOM_GOODS
_UNDONE_AND_WHY = re.compile(r"(?:cancell?ed|voided|refunded)(?!.*part)")
_CODE = re.compile(r"^(?:wc-|[0-9]+\W+(?=[^\W\d]))")
_MOST_LISTED = 20


def meaning_of(cell: object) -> str:
    """WooCommerce's database has `wc-refunded`. "Cancelled by the buyer" and "8 - Cancelled" are cancelled."""
    meaning = word(_CODE.sub("", cell) if isinstance(cell, str) else cell)
    found = _UNDONE_AND_WHY.match(meaning)
    return found[0] if found else meaning


def reasons_to_leave_out(table: Table) -> list[str | None]:
    reasons: list[str | None] = [None] * len(table.rows)
    for role in JUDGED:
        for key in roles.columns(table, role):
            by_value = {cell: reason(table, key, cell) for cell in set(table.cells[key])}
            own = [None if is_kept else by_value[cell] for cell, is_kept in _with_kept(table, key)]
            reasons = [earlier or later for earlier, later in zip(reasons, own, strict=True)]
    return reasons


def _with_kept(table: Table, key: str) -> list[tuple[Any, bool]]:
    return list(zip(table.cells[key], choices.kept(table, key), strict=True))


def reason(table: Table, key: str, cell: object) -> str | None:
    """Why this value in this column makes a row no order, if it does."""
    role, meaning = roles.role_in(table, key), meaning_of(cell)
    if roles.is_the_shops_own_word(table.side[key]):
        return None
    if role is Role.CANCELLED:
        return None if meaning.strip("0") in words.NO | words.EMPTY else _CANCELLED
    if role is Role.NO_ORDER:
        is_no_order = meaning in words.YES
    elif meaning in words.CANCELLED:
        return _CANCELLED
    else:
        is_code = role is Role.DOCUMENT_TYPE and meaning in words.NO_ORDER_CODES
        is_no_order = is_code or meaning in words.UNDONE or meaning in words.NO_ORDER
    return f"whose {table.heading(key)!r} is {str(cell)!r}, which is no order to pick" if is_no_order else None


def tell_of_unknown_values(table: Table) -> None:
    for role in choices.KINDS:
        for key in roles.columns(table, role):
            unknown = {
                row: str(cell)
                for row, (cell, is_kept) in zip(table.rows, _with_kept(table, key), strict=True)
                if not is_kept and meaning_of(cell) not in _KNOWN
            }
            if not unknown or _describes_something_else(table, key, role):
                continue
            counts = Counter(unknown.values()).most_common()
            listed = ", ".join(f"{value[:60]!r} ({count:,})" for value, count in counts[:_MOST_LISTED])
            listed += f" and {len(counts) - _MOST_LISTED:,} more" if len(counts) > _MOST_LISTED else ""
            heading = table.heading(key)
            advice = f"To leave some out, give {choices.flag('--leave-out', heading, 'VALUE')} for each"
            for row in unknown:
                table.remark(row, f"kept {{}} whose {heading!r} podwave does not know: {listed}. {advice}")


def _describes_something_else(table: Table, key: str, role: Role) -> bool:
    """A "State" may be part of an address, and a "Type" the shop's own word for a product."""
    heading, cells = table.side[key], table.cells[key]
    if roles.is_the_shops_own_word(heading):
        return True
    if key in table.named("status") or any(meaning_of(cell) in words.STANDING | words.GOODS for cell in set(cells)):
        return heading == "state" and _are_abbreviations(cells)
    if heading == "state":
        return bool(roles.columns(table, Role.ADDRESS)) or _are_abbreviations(cells)
    skus = table.cells["sku"]
    return role is Role.TYPE and len(set(zip(skus, cells, strict=True))) == len(set(skus))


def _are_abbreviations(cells: list[Any]) -> bool:
    return all(len(cell) <= 3 and cell.isupper() for cell in cells if isinstance(cell, str))
