"""Finding the header row, and which column holds which field."""

import re
import shlex
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.access import FilePath
from podwave.adapters.tables.hints import SIDE_FIELDS, Hints
from podwave.adapters.tables.names import SHOP_NAMES, USUAL_NAMES, likely_columns, plain
from podwave.adapters.tables.sheets import Row, Sheet, sheets_of

_ROWS_SEARCHED = 50
_DATE_AND_TIME = ("date", "time"), ("日期", "时间"), ("datum", "uhrzeit"), ("datum", "zeit")
TIME_FIELDS = ("time", "due", "expires")
ID_FIELDS = ("order", "sku", "pod", "bin", "lot")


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
    questions = [_ask_for(missing, best, names)] if (missing := [f for f in required if f not in best.columns]) else []
    for field in optional:
        if field in hints.columns and field not in best.columns:
            questions.append(f" has no column {hints.columns[field][0]!r}, which --column {field} names")
    for field, columns in best.columns.items():
        if named_together(field, [plain(cell) for cell in best.cells], hints):
            del columns[1:]
        if len(columns) == 2 and best.partner(columns[0]) == columns[1]:
            columns[:] = [
                column for column in columns if any(word in plain(names[column]) for _, word in _DATE_AND_TIME)
            ]
        if len(columns) > 1:
            rivals = " or ".join(repr(names[column]) for column in columns[:5])
            questions.append(f": {field} could be column {rivals}. Choose with --column {field}=NAME")
    if questions:
        raise PodwaveError(". ".join(f"{path}{question}" for question in questions))
    if len(titles := [h.sheet.title for h in headers if h.sheet.title and fit(h) == fit(best)]) > 1:
        raise PodwaveError(f"{path}: the sheets {', '.join(titles)} all fit. Choose with --sheet NAME")
    return best


def _ask_for(fields: list[str], header: Header, names: list[str]) -> str:
    seen = ", ".join(name for name, cell in zip(names[:20], header.cells, strict=False) if cell)
    taken = {column for columns in header.columns.values() for column in columns}
    free = [str(cell)[:200] for column, cell in enumerate(header.cells) if cell and column not in taken]
    likely = {field: likely_columns(field, free) or ["NAME"] for field in fields}
    flags = " ".join(f"--column {shlex.quote(f'{field}={found[0]}')}" for field, found in likely.items())
    others = "".join(f" ({field} could also be {found[1]!r})" for field, found in likely.items() if found[1:])
    return (
        f" has no column for {', '.join(fields)}, only: {seen}. Name {'them' if fields[1:] else 'it'} with flags such"
        f" as {flags}{others}, or add a header row if there is none"
    )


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
    """Two columns that the user named as A+B. A date's and its time's may also be named with a flag for each."""
    given = hints.columns.get(field, ())
    if field in ID_FIELDS:  # a flag for each is for each table
        pairs = ([plain(part) for part in name.split("+")] for name in given if plain(name) not in names)
        given = next((tuple(pair) for pair in pairs if len(pair) == 2 and set(pair) <= set(names)), ())
    elif field not in TIME_FIELDS:
        return []
    elif len(given) == 1 and plain(given[0]) not in names:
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
