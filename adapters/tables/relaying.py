"""A stock table written again, with its rows in other pods and bins."""

import csv
import io
from collections.abc import Sequence

from podwave.adapters.tables.picklist import as_text
from podwave.adapters.tables.table import Table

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
