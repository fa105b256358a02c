"""From a file's bytes to rows of cells."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, time
from functools import partial
from typing import Any, NamedTuple

from podwave.adapters.errors import PodwaveError
from podwave.adapters.files.access import FilePath, read_bytes
from podwave.adapters.tables.hints import Hints

MAX_UNPACKED_BYTES = 1 << 30
MAX_COLUMNS = 1_000

_DELIMITERS = ",;\t|"
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", b"\xff\xfe": "utf-16", b"\xfe\xff": "utf-16"}
_HIGH_RUN = re.compile(rb"[\x80-\xff]{4}")  # two Chinese characters; hardly ever a Western word

Row = Sequence[Any]


class Sheet(NamedTuple):
    """A worksheet, or one way of splitting a text file."""

    rows: Callable[[], Iterator[Row]]
    title: str | None = None
    delimiter: str | None = None
    guessed: tuple[str, ...] = ()  # the legacy encodings that are likely, if nothing says which it is


def sheets_of(path: FilePath, hints: Hints) -> list[Sheet]:
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return _worksheets(path, data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise PodwaveError(f"{path} is an old or password-protected Excel file: save it as xlsx or CSV")
    encoding = hints.encoding or _unicode_form(data)
    guessed = () if encoding else _legacy_encodings(data)
    encoding = encoding or guessed[0]
    try:
        text = data.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    except LookupError:
        raise PodwaveError(f"--encoding {encoding}: there is no such text encoding") from None
    except UnicodeError as error:
        raise PodwaveError(f"{path} is not {encoding} text ({error}): name its encoding with --encoding") from None
    return [Sheet(partial(_split, path, text, mark), None, mark, guessed) for mark in _DELIMITERS]


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > 2:
        return "utf-16-be" if even > odd else "utf-16-le"
    # A stray byte does not make a UTF-8 file something else: it is reported.
    text = data.decode("utf-8", "replace")
    spoilt, beyond_ascii = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    return "utf-8" if data.startswith(codecs.BOM_UTF8) or 4 * spoilt <= beyond_ascii else None


def _legacy_encodings(data: bytes) -> tuple[str, ...]:
    western = _decodes(data, "cp1252")
    if _decodes(data, "gb18030") and (not western or _HIGH_RUN.search(data)):
        return ("gb18030",)
    return ("cp1252", "gb18030") if western and _decodes(data, "gb2312") else ("cp1252",)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _split(path: FilePath, text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == "\t" and '"' in text and "\t" in text and _has_bare_quotes(text):
        yield from ([_unquoted(cell) for cell in line.rstrip("\r\n").split("\t")] for line in _lines(text))
        return
    number = 1
    try:
        for row in _quoted_rows(text, delimiter):
            yield row
            number += 1
    except csv.Error as error:
        raise PodwaveError(f"{path}, row {number}: the quotes are wrong, or a cell is too long ({error})") from None


def _lines(text: str) -> Iterator[str]:
    return (found[0] for found in re.finditer(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+", text))


def _quoted_rows(text: str, delimiter: str) -> Iterator[list[str]]:
    """Strictly, or a quote that is never closed would swallow the rows after it."""
    return csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=True)


def _has_bare_quotes(text: str) -> bool:
    """Many tab-separated files know no quoting. Read as if they did, their cells swallow tabs and rows."""
    width = 0
    try:
        for row in _quoted_rows(text, "\t"):
            width = max(width, len(row))
            if any("\t" in cell and (len(row) < width or "\n" in cell or "\r" in cell) for cell in row):
                return True
    except csv.Error:
        return True
    return False


def _unquoted(cell: str) -> str:
    return cell[1:-1].replace('""', '"') if re.fullmatch(r'"([^"]|"")*"', cell) else cell


def _worksheets(path: FilePath, data: bytes) -> list[Sheet]:
    import openpyxl

    warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions, which are not read
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) <= MAX_UNPACKED_BYTES:
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            return [Sheet(partial(_cells, path, archive, sheet), sheet.title) for sheet in book.worksheets]
    except Exception as error:  # openpyxl lets the errors of zipfile, zlib and XML through
        raise _damaged(path, error) from None
    raise PodwaveError(f"{path} unpacks to more than {MAX_UNPACKED_BYTES >> 30} GiB")


def _cells(path: FilePath, archive: zipfile.ZipFile, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    try:
        merges = _merges(archive.read(sheet._worksheet_path))  # openpyxl does not read them in this mode
        spreading: dict[int, tuple[int, Any]] = {}  # by column: the last row of a merged cell, and its value
        for number, row in enumerate(sheet.iter_rows(), 1):
            cells = [_shown(cell) for cell in row[: MAX_COLUMNS + 1]]
            spreading |= {
                column: (last, cells[column]) for column, last in merges.get(number, ()) if column < len(cells)
            }
            for column, (last, value) in spreading.items():
                if number <= last:
                    cells += [None] * (column + 1 - len(cells))
                    cells[column] = value
            yield cells
    except Exception as error:
        raise _damaged(path, error) from None


def _merges(xml: bytes) -> dict[int, list[tuple[int, int]]]:
    """By first row: the first column and the last row of each merged cell."""
    from openpyxl.utils import column_index_from_string

    merges: dict[int, list[tuple[int, int]]] = {}
    for letters, first, last in re.findall(rb'mergeCell ref="([A-Z]+)([0-9]+):[A-Z]+([0-9]+)"', xml):
        merges.setdefault(int(first), []).append((column_index_from_string(letters.decode()) - 1, int(last)))
    return merges


class ErrorCell(str):
    """Such as #N/A."""


def _shown(cell: Any) -> Any:
    """A number formatted as 0000 is an id whose zeros Excel would otherwise drop. A date has no time."""
    if cell.data_type == "e":
        return ErrorCell(cell.value)
    if type(cell.value) is int and cell.value >= 0 and not cell.number_format.strip("0"):
        return str(cell.value).zfill(len(cell.number_format))
    if isinstance(cell.value, datetime) and cell.value.time() == time() and "h" not in cell.number_format.lower():
        return cell.value.date()
    return cell.value


def _damaged(path: FilePath, error: Exception) -> PodwaveError:
    return PodwaveError(f"{path} is not a readable xlsx file ({type(error).__name__}: {str(error)[:200]})")
