"""Reading input files with their faults named, and telling podwave's own results, which it may replace, from others."""

import gzip
import io
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from podwave.adapters.errors import PodwaveError

MAX_FILE_BYTES = 256 << 20
GZIP_MAGIC = b"\x1f\x8b"

FilePath = str | PathLike[str]


@contextmanager
def naming_faults(path: FilePath) -> Iterator[None]:
    try:
        yield
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise PodwaveError(f"{path}: the gzip data is damaged or cut short ({error})") from None
    except OSError as error:
        raise PodwaveError(f"cannot read {path}: {error.strerror}") from None


def read_bytes(path: FilePath) -> bytes:
    """`-` is stdin. A gzipped file is unpacked."""
    with naming_faults(path):
        with sys.stdin.buffer if path == "-" else Path(path).open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
        if data[:2] == GZIP_MAGIC and len(data) <= MAX_FILE_BYTES:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_FILE_BYTES + 1)
    if len(data) > MAX_FILE_BYTES:
        raise PodwaveError(f"{path} is larger than {MAX_FILE_BYTES >> 20} MiB")
    return data


_START_BYTES = 4_096
_PICK_LIST_HEADER = '\ufeff"batch","pod","sku","quantity","order","slot"'.encode()


def may_be_replaced(path: Path) -> bool:
    if not path.is_file() or not path.stat().st_size:
        return True
    if path.suffix.lower() == ".xlsx":
        return _is_a_pick_workbook(path)
    with path.open("rb") as stream:
        start = stream.read(_START_BYTES)
    if path.suffix.lower() == ".csv":
        return start.splitlines()[0] == _PICK_LIST_HEADER
    return start.startswith(b"<!doctype html>") and b"<title>podwave: " in start


def _is_a_pick_workbook(path: Path) -> bool:
    """One that a spreadsheet program has saved since may hold someone's notes, and names that program."""
    try:
        with (
            zipfile.ZipFile(path) as book,
            book.open("xl/workbook.xml") as sheets,
            book.open("docProps/app.xml") as app,
        ):
            return b'<sheet name="picks"' in sheets.read(_START_BYTES) and b"openpyxl" in app.read(_START_BYTES).lower()
    except (zipfile.BadZipFile, KeyError):
        return False
