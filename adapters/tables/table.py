"""A table's columns, read as ids, numbers or times. A bad cell is named by file, row and column."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from typing import Any

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.inputs import FilePath
from podwave.adapters.tables import spellings
from podwave.adapters.tables.headers import find_header, plain
from podwave.adapters.tables.hints import Hints
from podwave.adapters.tables.sheets import MAX_COLUMNS, ErrorCell, Row
from podwave.domain.contract.times import read_time_us

MAX_ROWS = 2_000_000
_TOTALS = ("total", "totals", "grand total", "sum", "合计", "总计")


class _BadCell(PodwaveError):
    row = 0


class Table:
    def __init__(self, path: FilePath, required: Sequence[str], optional: Sequence[str], hints: Hints) -> None:
        self._header = find_header(path, required, optional, hints)
        self._hints, self._required = hints, required
        title = self._header.sheet.title
        self._name = f"{path}, sheet {title}" if title else str(path)
        self._columns = {field: column for field, [column] in self._header.columns.items()}
        self._cells: dict[str, list[Any]] = {field: [] for field in (*required, *optional)}
        self._remarks: dict[str, set[int]] = {}
        self.rows: list[int] = []  # their numbers in the file
        for number, row in islice(enumerate(self._header.sheet.rows(), 1), self._header.row, None):
            if number - self._header.row > MAX_ROWS:
                raise PodwaveError(f"{self._name} has more than {MAX_ROWS:,} rows")
            if len(row) > MAX_COLUMNS:
                raise PodwaveError(f"{self._name}, row {number} has more than {MAX_COLUMNS:,} columns")
            self._take(number, row)

    def _take(self, number: int, row: Row) -> None:
        cells = [(cell.strip() or None) if type(cell) is str else cell for cell in row]
        first = next((cell for cell in cells if cell is not None), None)
        if first is None:
            return
        own = {field: cells[column] for field, column in self._columns.items() if column < len(cells)}
        if row == self._header.cells:
            self.remark(number, "left out {} repeating the header")
        elif str(first).casefold().rstrip(":：") in _TOTALS and None in map(own.get, self._required):
            self.remark(number, "left out {} of totals")
        elif self._header.sheet.delimiter and any(cells[len(self._header.cells) :]):
            raise PodwaveError(
                f"{self._name}, row {number} has more cells than the header: quote text that holds the separator"
            )
        else:
            self.rows.append(number)
            for field, column in self._cells.items():
                column.append(own.get(field))

    def remark(self, row: int, text: str) -> None:
        """Something that the user must be told. The count of rows goes in place of the braces."""
        self._remarks.setdefault(text, set()).add(row)

    def notes(self) -> list[str]:
        notes = []
        for text, rows in self._remarks.items():
            listed = ", ".join(map(str, sorted(rows)[:5])) + ", ..." * (len(rows) > 5)
            noun = "row" if len(rows) == 1 else "rows"
            notes.append(f"{self._name}: {text.format(f'{len(rows):,} {noun}')} ({noun} {listed})")
        return notes

    def is_named(self, field: str) -> bool:
        """Whether the field's column is one that the user named."""
        return plain(self._header.cells[self._columns[field]]) in map(plain, self._hints.columns[field])

    def ids(self, field: str) -> list[Any]:
        guessed = self._header.sheet.guessed
        for position, cell in enumerate(self._cells[field] if guessed else ()):
            if cell and not cell.isascii():
                if len(guessed) > 1:
                    cause = "could be Windows-1252 or GBK: say which with --encoding cp1252 or --encoding gbk"
                    raise self._bad_cell(field, position, cause)
                self.remark(self.rows[position], f"read {{}} as {guessed[0]}, a guess that --encoding overrules")
        return self._read(field, self._cells[field], spellings.read_text)

    def numbers(self, field: str) -> list[Any]:
        return self._read(field, self._decimals(field), spellings.whole)

    def metres(self, field: str) -> list[Any]:
        return self._read(field, self._decimals(field), spellings.metres)

    def _decimals(self, field: str) -> list[Any]:
        readers = {mark: partial(spellings.read_number, decimal=mark) for mark in ("point", "comma")}
        # Where the decimal mark is a comma, files are not separated by commas.
        likely = "point" if self._header.sheet.delimiter == "," else None
        return self._read_either_way(field, readers, "--decimal", self._hints.decimal, likely)

    def times_us(self, field: str, read: Callable[..., int | None] = read_time_us) -> list[Any]:
        read_cell = partial(spellings.read_moment_us, read=read, zone=self._hints.zone)
        readers = {order: partial(read_cell, dates=order) for order in ("dmy", "mdy")}
        return self._read_either_way(field, readers, "--dates", self._hints.dates, None)

    def _read_either_way(
        self, field: str, readers: dict[str, Any], flag: str, chosen: str | None, likely: str | None
    ) -> list[Any]:
        """The column as a whole settles what a cell leaves open: one 13/11/2018 makes them all day-first."""
        readings, faults = {}, []
        for way in [chosen] if chosen else readers:
            try:
                readings[way] = self._read(field, self._cells[field], readers[way])
            except _BadCell as fault:
                faults.append(fault)
        if not readings:
            raise max(faults, key=lambda fault: fault.row)
        if likely in readings:
            return readings[likely]
        for position, values in enumerate(zip(*readings.values(), strict=True)):
            if values[0] != values[-1]:
                advice = " or ".join(f"{flag} {way}" for way in readers)
                raise self._bad_cell(field, position, f"can be read in two ways: say which with {advice}")
        return next(iter(readings.values()))

    def _read(self, field: str, cells: list[Any], read: Callable[[Any], Any]) -> list[Any]:
        known: dict[tuple[type, Any], Any] = {} if field in self._required else {(type(None), None): None}
        values = []
        for position, cell in enumerate(cells):
            if (key := (type(cell), cell)) not in known:
                try:
                    if cell is None or isinstance(cell, ErrorCell):
                        raise ValueError("is empty" if cell is None else "is a formula's error")
                    known[key] = read(cell)
                except ValueError as error:
                    raise self._bad_cell(field, position, str(error)) from None
            values.append(known[key])
        return values

    def _bad_cell(self, field: str, position: int, cause: str) -> _BadCell:
        cell, heading = self._cells[field][position], self._header.cells[self._columns[field]]
        shown = "the cell" if cell is None else repr(str(cell)[:60])
        fault = _BadCell(f"{self._name}, row {self.rows[position]}, column {heading}: {shown} {cause}")
        fault.row = position
        return fault
