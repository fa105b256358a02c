"""Finding the header row, and which column holds which field."""

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.inputs import FilePath
from podwave.adapters.tables.hints import SIDE_FIELDS, Hints
from podwave.adapters.tables.names import SHOP_NAMES, USUAL_NAMES, plain
from podwave.adapters.tables.sheets import Row, Sheet, sheets_of

_ROWS_SEARCHED = 50
_DATE_AND_TIME = ("date", "time"), ("日期", "时间"), ("datum", "uhrzeit"), ("datum", "zeit")
TIME_FIELDS = ("time", "due", "expires")


class Header(NamedTuple):
    sheet: Sheet
    row: int  # from 1
    cells: Row
    columns: dict[str, list[int]]  # by field: the columns that are equally likely

    def partner(self, column: int) -> int | None:
        """The column of the clock time that goes with one of dates, or the other way round."""
        names = [plain(cell) for cell in self.cells]
        swapped = (names[column].replace(*words) for pair in _DATE_AND_TIME for words in (pair, pair[::-1]))
        return next((names.index(name) for name in swapped if name != names[column] and name in names), None)


def find_header(path: FilePath, required: Sequence[str], optional: Sequence[str], hints: Hints) -> Header:
    sheets = sheets_of(path, hints)
    sheets = [sheet for sheet in sheets if sheet.title in hints.sheets] or sheets

    def fit(header: Header) -> tuple[int, int]:
        found = len(header.columns.keys() & set(required))
        return found, 0 if found == len(required) else sum(map(bool, header.cells))

    headers = [max(_rows_as_headers(sheet, [*required, *optional], hints), key=fit) for sheet in sheets]
    best = max(headers, key=fit, default=None)
    if best is None or not any(best.cells):
        raise PodwaveError(f"{path} is empty")
    names = [str(cell)[:40] for cell in best.cells]
    for field in required:
        if field not in best.columns:
            seen = ", ".join(name for name, cell in zip(names[:20], best.cells, strict=False) if cell)
            raise PodwaveError(
                f"{path} has no column for {field}, only: {seen}. Name it with --column {field}=NAME, or"
                " add a header row if there is none"
            )
    for field in optional:
        if field in hints.columns and field not in best.columns:
            raise PodwaveError(f"{path} has no column {hints.columns[field][0]!r}, which --column {field} names")
    for field, columns in best.columns.items():
        if named_together(field, [plain(cell) for cell in best.cells], hints):
            del columns[1:]
        if len(columns) == 2 and best.partner(columns[0]) == columns[1]:
            columns[:] = [
                column for column in columns if any(word in plain(names[column]) for _, word in _DATE_AND_TIME)
            ]
        if len(columns) > 1:
            rivals = " or ".join(repr(names[column]) for column in columns[:5])
            raise PodwaveError(f"{path}: {field} could be column {rivals}. Choose with --column {field}=NAME")
    if len(titles := [h.sheet.title for h in headers if h.sheet.title and fit(h) == fit(best)]) > 1:
        raise PodwaveError(f"{path}: the sheets {', '.join(titles)} all fit. Choose with --sheet NAME")
    return best


def _rows_as_headers(sheet: Sheet, fields: list[str], hints: Hints) -> list[Header]:
    headers = [Header(sheet, 0, (), {})]
    # With the wrong delimiter the quotes look wrong. With the right one, the fault shows when the rows are read.
    with suppress(PodwaveError if sheet.delimiter else ()):  # type: ignore[arg-type]
        for number, cells in enumerate(islice(sheet.rows(), _ROWS_SEARCHED), 1):
            names = [plain(cell) for cell in cells]
            columns = {field: found for field in fields if (found := _columns(field, names, hints))}
            headers.append(Header(sheet, number, cells, columns))
    return headers


def named_together(field: str, names: list[str], hints: Hints) -> list[int]:
    """The columns of a date and of its time, if the user named two: as DATE+TIME, or with a flag for each."""
    given = hints.columns.get(field, ()) if field in TIME_FIELDS else ()
    if len(given) == 1 and plain(given[0]) not in names:
        given = tuple(re.split("[+,]", given[0]))
    wanted = list(dict.fromkeys(map(plain, given)))
    return [names.index(name) for name in wanted] if len(wanted) == 2 and set(wanted) <= set(names) else []


def _columns(field: str, names: list[str], hints: Hints) -> list[int]:
    """A name that the user gave comes first. It may be meant for the other table, so the usual ones still count."""
    if together := named_together(field, names, hints):
        return together
    given = {other: [plain(name) for name in own] for other, own in hints.columns.items()}
    taken = {name for other, own in given.items() if other not in (field, *SIDE_FIELDS) for name in own}
    shops = (own.get(field, "") for typical, own in SHOP_NAMES.items() if typical in names)
    usual = [
        [field],
        *([name] for listed in shops for name in listed.split()),
        *(rank.split() for rank in USUAL_NAMES[field].split("|")),
    ]
    if field in given and field not in ("sku", "quantity"):
        usual = []
    for wanted in given.get(field, ()):
        if found := [column for column, name in enumerate(names) if name == wanted]:
            return found
    for rank in usual:
        if found := [column for column, name in enumerate(names) if name in rank and name not in taken]:
            return found
    return []
