"""A plan as a pick list, in which users' text is never a formula."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from podwave.adapters.tables.spellings import FORMULA_START
from podwave.domain.solvers.offline import Plan

_COLUMNS = ["batch", "pod", "sku", "quantity", "order", "slot"]
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def write_pick_list(plan: Plan, path: Path) -> None:
    (_write_xlsx if path.suffix.lower() == ".xlsx" else _write_csv)(plan, path)


def _rows(plan: Plan) -> Iterator[list[Any]]:
    yield _COLUMNS
    for number, batch in enumerate(plan.batches, 1):
        slots = {order: slot for slot, order in enumerate(batch.orders, 1)}
        for pick in batch.picks:
            yield [number, pick.pod, pick.sku, pick.quantity, pick.order, slots[pick.order]]


def as_text(cell: str) -> str:
    """For CSV. Excel takes a leading apostrophe to mean text, and so do podwave's readers."""
    return f"'{cell}" if FORMULA_START.match(cell) else cell


def _write_csv(plan: Plan, path: Path) -> None:
    # Excel needs the byte-order mark to read UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as stream:
        csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC).writerows(
            [as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in _rows(plan)
        )


def _write_xlsx(plan: Plan, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)

    def add_sheet(title: str, rows: Any) -> None:
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for row in rows:
            sheet.append([text_cell(sheet, cell) if isinstance(cell, str) else cell for cell in row])

    def text_cell(sheet: Any, text: str) -> Any:
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
        cell.data_type, cell.number_format = "s", "@"
        return cell

    add_sheet("picks", _rows(plan))
    if plan.unserved:
        add_sheet("unserved", [("order", "reason"), *plan.unserved.items()])
    book.save(path)
