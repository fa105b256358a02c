"""Telling the reports and pick lists that podwave wrote, which it may replace, from everyone else's files."""

import zipfile
from pathlib import Path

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
