"""A stock table's rows as what each bin holds, and the table written again with its rows in other bins."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass

from podwave.adapters.tables.names import word
from podwave.adapters.tables.picklist import as_text
from podwave.adapters.tables.table import Table
from podwave.domain.contract.times import read_optional_us
from podwave.domain.contract.values import MAX_QUANTITY


@dataclass
class ExportedStock:
    quantity: int = 0
    expires_us: int | None = None
    face: str | None = None


Bins = dict[tuple[str, str | None, str, str | None], ExportedStock]  # by pod, bin, SKU and lot


def read_bins(table: Table, quantities: list[int]) -> Bins:
    if table.has("expires"):
        table.cells["expires"] = [None if word(cell) == "never" else cell for cell in table.cells["expires"]]
    bins: Bins = {}
    keys = zip([pod or "" for pod in table.ids("pod")], *map(table.ids, ("bin", "sku", "lot")), strict=True)
    columns = quantities, table.times_us("expires", read_optional_us), table.ids("face")
    for row, key, quantity, expires_us, face in zip(table.rows, keys, *columns, strict=True):
        if quantity < 0:
            table.remark(row, "left out {} with negative stock")
            continue
        if key in bins:
            table.remark(row, "added {} to an earlier one of the same pod, bin and SKU")
        stock = bins.setdefault(key, ExportedStock())
        if expires_us and stock.expires_us not in (None, expires_us):
            table.remark(row, "found a second expiry for one lot and bin in {}, and kept the earlier")
        stock.quantity = min(MAX_QUANTITY, stock.quantity + quantity)
        stock.expires_us = min((each for each in (stock.expires_us, expires_us) if each is not None), default=None)
        stock.face = stock.face or face
    return bins


_OF_THE_SPOT = ("pod", "bin", "face")


def relaid(table: Table, spots: Sequence[int]) -> bytes:
    """As CSV. Row `n` of those that were read takes the spot of row `spots[n]`, and all else stays as it was."""
    delimiter, columns, rows = table.as_written()
    cells = {columns[field]: table.ids(field) for field in _OF_THE_SPOT if table.has(field)}
    spot_of, text = dict(zip(table.rows, spots, strict=True)), io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator="\r\n")
    for number, row in rows:
        row = [*row, *[None] * (max(cells) + 1 - len(row))]
        if number in spot_of:
            row = [cells[column][spot_of[number]] if column in cells else cell for column, cell in enumerate(row)]
        if any(cell not in (None, "") for cell in row):
            writer.writerow(as_text(cell) if isinstance(cell, str) else cell for cell in row)
    # Without the mark, Excel would take it for a legacy encoding.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")
