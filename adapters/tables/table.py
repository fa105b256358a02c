"""A table's columns, read as ids, numbers or times. A bad cell is named by file, row and column."""

import shlex
from collections.abc import Callable, Container, Iterator, Sequence
from functools import partial
from itertools import compress, islice
from typing import Any

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.access import FilePath
from podwave.adapters.tables import spellings, totals
from podwave.adapters.tables.headers import ID_FIELDS, TIME_FIELDS, find_header, named_together
from podwave.adapters.tables.hints import SIDE_FIELDS, Choice, Hints
from podwave.adapters.tables.names import plain
from podwave.adapters.tables.sheets import MAX_COLUMNS, ErrorCell, Row
from podwave.domain.contract.times import read_time_us

MAX_ROWS = 2_000_000
_SAMPLE_ROWS = 200
_PARTNER = " 2"


class _BadCell(PodwaveError):
    row = 0


class Table:
    def __init__(
        self,
        path: FilePath,
        required: Sequence[str],
        optional: Sequence[str],
        hints: Hints,
        is_wanted: Callable[[str], bool] = lambda _: False,
    ) -> None:
        """Other columns are kept as `side` columns, if their plain heading `is_wanted` or a flag names it."""
        self._header = find_header(path, required, optional, hints)
        self.headings = [plain(cell) for cell in self._header.cells]
        self.hints, self._required, self._fields = hints, required, (*required, *optional)
        title = self._header.sheet.title
        self.name = f"{path}, sheet {title}" if title else str(path)
        self._columns = {field: column for field, [column] in self._header.columns.items()}
        for field in self._columns.keys() & set(TIME_FIELDS):
            together = named_together(field, self.headings, hints)
            if (partner := together[1] if together else self._header.partner(self._columns[field])) is not None:
                self._columns[field + _PARTNER] = partner
        for field in self._columns.keys() & set(ID_FIELDS):
            if together := named_together(field, self.headings, hints):
                self._columns[field + _PARTNER] = together[1]
        self.side = self._add_side_columns(is_wanted)  # the key of each in `cells`, and its plain heading
        self.choices_met: set[Choice] = set()
        self.cells: dict[str, list[Any]] = {field: [] for field in (*self._fields, *self._columns)}
        self._remarks: dict[str, set[int]] = {}
        self._sample: list[Row] = []
        self._filled: dict[int, bytes] = {}  # by row number: 1 for each cell that is not empty
        self.rows: list[int] = []  # their numbers in the file
        for number, row in islice(enumerate(self._header.sheet.rows(), 1), self._header.row, None):
            if number - self._header.row > MAX_ROWS:
                raise PodwaveError(f"{self.name} has more than {MAX_ROWS:,} rows")
            if len(row) > MAX_COLUMNS:
                raise PodwaveError(f"{self.name}, row {number} has more than {MAX_COLUMNS:,} columns")
            self._take(number, row)
        if not self.rows:
            raise PodwaveError(f"{self.name} has a header, but no rows")
        for field in TIME_FIELDS:
            self._join_day_and_clock(field)
        for field in ID_FIELDS:
            self._join_ids(field)

    def _add_side_columns(self, is_wanted: Callable[[str], bool]) -> dict[str, str]:
        named = {plain(name) for field in SIDE_FIELDS for name in self.hints.columns.get(field, ())}
        named |= {plain(choice.column) for choice in self.hints.leave_out}
        side = {}
        for column, heading in enumerate(self.headings):
            if heading and (heading in named or (is_wanted(heading) and column not in self._columns.values())):
                self._columns[f"column {column}"] = column
                side[f"column {column}"] = heading
        return side

    def _take(self, number: int, row: Row) -> None:
        cells = [(cell.strip() or None) if type(cell) is str else cell for cell in row]
        first = next((cell for cell in cells if cell is not None), None)
        if first is None:
            return
        own = {field: cells[column] for field, column in self._columns.items() if column < len(cells)}
        delimiter, width = self._header.sheet.delimiter, len(self._header.cells)
        if delimiter and any("\n" in cell and cell.count(delimiter) >= width - 1 for cell in row):
            self.remark(number, "found a quoted cell of several lines in {}: a stray quote may have swallowed rows")
        if row == self._header.cells:
            self.remark(number, "left out {} repeating the header")
        elif None in map(own.get, self._required) and first != own.get("sku") and totals.is_label(first):
            self.remark(number, "left out {} of totals")
        elif delimiter and any(cells[width:]):
            raise PodwaveError(
                f"{self.name}, row {number} has more cells than the header: quote text that holds the separator"
            )
        else:
            self.rows.append(number)
            self._filled[number] = bytes(cell is not None for cell in cells)
            self._sample += [cells] * (len(self._sample) < _SAMPLE_ROWS)
            for field, column in self.cells.items():
                column.append(own.get(field))

    def _join_day_and_clock(self, field: str) -> None:
        others = self.cells.pop(field + _PARTNER, [])
        sample = [*others[:_SAMPLE_ROWS], *self.cells.get(field, ())[:_SAMPLE_ROWS]]
        if not (any(map(spellings.is_clock_time, sample)) or named_together(field, self.headings, self.hints)):
            self._columns.pop(field + _PARTNER, None)
            return
        for position, other in enumerate(others):
            day, clock = sorted(
                (self.cells[field][position], other), key=lambda cell: cell is None or spellings.is_clock_time(cell)
            )
            self.cells[field][position] = day if clock is None else spellings.DayAndClock(day, clock)

    def _join_ids(self, field: str) -> None:
        if self.has(field + _PARTNER):
            firsts = self._read(field, self.cells[field], spellings.read_text, may_be_empty=True)
            seconds = self.ids(field + _PARTNER)
            self.cells[field] = ["-".join(filter(None, pair)) or None for pair in zip(firsts, seconds, strict=True)]
            del self.cells[field + _PARTNER]

    def _cells_of(self, field: str) -> list[Any]:
        """All empty for a field that was not asked for."""
        return self.cells.setdefault(field, [None] * len(self.rows))

    def has(self, field: str) -> bool:
        return field in self._columns

    def as_written(self) -> tuple[str, dict[str, int], Iterator[tuple[int, Row]]]:
        """The separator, each field's column, and the numbered rows from the header on."""
        sheet = self._header.sheet
        return sheet.delimiter or ",", self._columns, islice(enumerate(sheet.rows(), 1), self._header.row - 1, None)

    def heading(self, field: str) -> str:
        return str(self._header.cells[self._columns[field]]).strip()

    def named(self, field: str) -> list[str]:
        """The side columns that the user named for this field."""
        names = [plain(name) for name in self.hints.columns.get(field, ())]
        return [key for key, heading in self.side.items() if heading in names]

    def fills_another_column_only_outside(self, field: str, positions: Container[int]) -> bool:
        """Whether a column besides this one is empty at these positions, and filled at all others."""
        shapes = {(position in positions, self._filled[row]) for position, row in enumerate(self.rows)}
        others = set(range(len(self.headings))) - {self._columns[field]}
        return any(all(any(filled[n : n + 1]) != is_inside for is_inside, filled in shapes) for n in others)

    def fill_down(self, field: str, within: str | None = None) -> None:
        """An empty cell takes the one above it; if `within` is given, only while that field stays the same."""
        cells = self.cells.get(field, [])
        for position in range(1, len(cells)):
            is_same = within is None or self.cells[within][position] == self.cells[within][position - 1]
            if cells[position] is None and is_same:
                cells[position] = cells[position - 1]
                if within is None and cells[position] is not None:
                    self.remark(self.rows[position], f"took the {field} for {{}} from the row above")

    def leave_out(self, unwanted: Sequence[bool], why: str) -> None:
        self.leave_out_for([why if each else None for each in unwanted])

    def leave_out_for(self, *opinions: Sequence[str | None]) -> None:
        """Each opinion has a reason, or None, for each row. A row is left out for the first that it gets."""
        kept = [True] * len(self.rows)
        for reasons in opinions:
            for position, why in enumerate(reasons):
                if why and kept[position]:
                    self.remark(self.rows[position], "left out {} " + why)
                    kept[position] = False
        self.rows = list(compress(self.rows, kept))
        self.cells = {field: list(compress(cells, kept)) for field, cells in self.cells.items()}

    def columns_used(self) -> str:
        def named(field: str) -> str:
            columns = sorted(self._columns[name] for name in (field, field + _PARTNER) if name in self._columns)
            return f"{field} from " + " and ".join(repr(str(self._header.cells[column])) for column in columns)

        return f"{self.name}: read {', '.join(named(field) for field in self._fields if self.has(field))}"

    def _unused(self) -> Iterator[tuple[str, list[Any]]]:
        """The heading of each column that was not read, with a sample of its cells."""
        for column in sorted(set(range(len(self._header.cells))) - set(self._columns.values())):
            cells = [row[column] for row in self._sample if column < len(row) and row[column] is not None]
            yield str(self._header.cells[column]), cells

    def unused_times(self) -> list[str]:
        return [name for name, cells in self._unused() if 2 * sum(map(spellings.looks_like_a_time, cells)) > len(cells)]

    def unused_with(self, is_telling: Callable[[Any], bool]) -> list[tuple[str, Any]]:
        """The columns that were not read although a cell is telling, each with the first such cell."""
        return [(name, cell) for name, cells in self._unused() if (cell := next(filter(is_telling, cells), None))]

    def remark(self, row: int, text: str) -> None:
        """Something that the user must be told. The count of rows goes in place of the first braces."""
        self._remarks.setdefault(text, set()).add(row)

    def notes(self) -> list[str]:
        notes = []
        for text, rows in self._remarks.items():
            listed = ", ".join(map(str, sorted(rows)[:5])) + ", ..." * (len(rows) > 5)
            noun = "row" if len(rows) == 1 else "rows"
            counted = text.replace("{}", f"{len(rows):,} {noun}", 1)
            notes.append(f"{self.name}: {counted} ({noun} {listed})")
        return notes

    def is_named(self, field: str) -> bool:
        """Whether the field's column is one that the user named."""
        is_joined = bool(named_together(field, self.headings, self.hints))
        return is_joined or plain(self._header.cells[self._columns[field]]) in map(plain, self.hints.columns[field])

    def ids(self, field: str) -> list[Any]:
        guessed = self._header.sheet.guessed
        if guessed:
            for position, cell in enumerate(self._cells_of(field)):
                if cell and not cell.isascii():
                    if len(guessed) > 1:
                        cause = "could be Windows-1252 or GBK: say which with --encoding cp1252 or --encoding gbk"
                        raise self._bad_cell(field, position, cause)
                    self.remark(self.rows[position], f"read {{}} as {guessed[0]}, a guess that --encoding overrules")
        return self._read(field, self._cells_of(field), spellings.read_text)

    def flags(self, field: str) -> list[Any]:
        return self._read(field, self._cells_of(field), spellings.read_flag)

    def numbers(self, field: str) -> list[Any]:
        return self.whole(field, self.decimals(field))

    def whole(self, field: str, numbers: list[Any]) -> list[Any]:
        """Numbers that were worked out from this field, which is blamed if one is not whole."""
        return self._read(field, numbers, spellings.whole)

    def metres(self, field: str) -> list[Any]:
        return self._read(field, self.decimals(field), spellings.metres)

    def decimals(self, field: str, only: Container[int] | None = None) -> list[Any]:
        """If `only` some positions are asked for, the others are 0."""
        cells = [cell if only is None or n in only else 0 for n, cell in enumerate(self._cells_of(field))]
        readers = {mark: partial(spellings.read_number, decimal=mark) for mark in ("point", "comma")}
        # Where the decimal mark is a comma, files are not separated by commas.
        likely = "point" if self._header.sheet.delimiter == "," else None
        return self._read_either_way(field, cells, readers, "--decimal", self.hints.decimal, likely)

    def times_us(self, field: str, read: Callable[..., int | None] = read_time_us) -> list[Any]:
        read_cell = partial(spellings.read_moment_us, read=read, zone=self.hints.zone)
        readers = {order: partial(read_cell, dates=order) for order in ("dmy", "mdy")}
        return self._read_either_way(field, self._cells_of(field), readers, "--dates", self.hints.dates, None)

    def _read_either_way(
        self, field: str, cells: list[Any], readers: dict[str, Any], flag: str, chosen: str | None, likely: str | None
    ) -> list[Any]:
        """The column as a whole settles what a cell leaves open: one 13/11/2018 makes them all day-first."""
        readings, faults = {}, []
        ways = [chosen] if chosen else readers
        for way in ways:
            try:
                readings[way] = self._read(field, cells, readers[way])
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

    def _read(
        self, field: str, cells: list[Any], read: Callable[[Any], Any], *, may_be_empty: bool = False
    ) -> list[Any]:
        known: dict[tuple[type, Any], Any] = {}
        if may_be_empty or field not in self._required:
            known[type(None), None] = None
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
        cell, heading = self.cells[field][position], self._header.cells[self._columns[field]]
        shown = "the cell" if cell is None else repr(str(cell)[:60])
        if field == "quantity" and cell is not None:
            cause += f". To leave such rows out, give --leave-out {shlex.quote(f'{heading}={str(cell)[:60]}')}"
        fault = _BadCell(f"{self.name}, row {self.rows[position]}, column {heading}: {shown} {cause}")
        fault.row = position
        return fault
