"""Rows of totals that stand among the lines and look like them."""

from collections import defaultdict
from collections.abc import Container
from contextlib import suppress
from decimal import Decimal

from podwave.adapters.tables import spellings, totals
from podwave.adapters.tables.lines import choices
from podwave.adapters.tables.table import Table


class _RowsAbove:
    """What a total in the next row could be the sum of."""

    def __init__(self) -> None:
        self.group: object = None
        self.sku: object = None
        self.lines_in_group = 0
        self.since_a_total = self._in_all = self._in_group = Decimal(0)
        self._by_sku: defaultdict[object, Decimal] = defaultdict(Decimal)

    def add(self, group: object, sku: object, quantity: Decimal) -> None:
        if group not in (None, self.group):
            self.group, self._in_group, self.lines_in_group = group, Decimal(0), 0
        self.sku = sku
        self.lines_in_group += 1
        self.since_a_total += quantity
        self._in_all += quantity
        self._in_group += quantity
        self._by_sku[sku] += quantity

    def add_up_to(self, group: object, sku: object, quantity: Decimal) -> bool:
        if group in (None, self.group):
            return quantity > 0 and quantity in (self._in_group, self.since_a_total, self._in_all)
        # A row that opens an order or a pod is a total only by that name.
        sums = self._in_group, self.since_a_total, self._in_all, self._by_sku[sku]
        return quantity > 0 and totals.is_label(group) and quantity in sums


def leave_out(table: Table, group_field: str, stocked: Container[object] | None) -> None:
    """`group_field` is the order or the pod, before its empty cells are filled."""
    groups, skus = table.cells[group_field], table.cells["sku"]
    subjects = {cell: found for cell in {*groups, *skus} if (found := totals.subject(cell)) is not None}
    if not subjects:
        return
    fields = [field for field in (group_field, "sku") if table.has(field)]
    kept = {field: choices.kept(table, field) for field in fields}
    above, unwanted = _RowsAbove(), []

    def is_total(field: str, position: int, quantity: Decimal) -> bool:
        label, group, sku = table.cells[field][position], groups[position], skus[position]
        if label not in subjects or kept[field][position] or (field == "sku" and label in (stocked or ())):
            return False
        lacks_a_cell = any(table.cells[each][position] is None for each in fields)
        adds_up = above.add_up_to(group, sku, quantity)
        if subjects[label]:  # "A Total" is one, and "Total Care" is a product
            is_named = subjects[label] in map(choices.text, (group, above.group, above.sku))
            return sku is None or is_named or (lacks_a_cell and adds_up and above.lines_in_group > 1)
        is_not_stocked = field == "sku" and stocked is not None
        if lacks_a_cell or adds_up or is_not_stocked or label.casefold() not in totals.BARE_LABELS:
            return True
        advice = f"if it is a total, give {choices.flag('--leave-out', field, label)}"
        table.remark(table.rows[position], f"kept {{}} whose {field} is {label!r}, as it is no sum: {advice}")
        return False

    for position, quantity in enumerate(map(_number, table.cells["quantity"])):
        unwanted.append(any(is_total(field, position, quantity) for field in fields))
        if unwanted[-1]:
            above.since_a_total = Decimal(0)
        else:
            above.add(groups[position], skus[position], quantity)
    table.leave_out(unwanted, "of totals")


def _number(cell: object) -> Decimal:
    """A bad cell is reported later, if its row stays."""
    with suppress(ValueError):
        return Decimal(spellings.whole(spellings.as_number(cell) or Decimal(0)))
    return Decimal(0)
