"""The labels that reports and spreadsheets give to rows of totals."""

import re
import unicodedata

# These could also be the name of a product or a pod.
BARE_LABELS = ("total", "sum", "summe", "result", "gesamt")

_TOTAL = (
    r"(?:(?:sub|grand|sous)[- ]?)?totals?|sum|(?:zwischen|gesamt|end)?summe|gesamt|(?:teil|gesamt)?ergebnis"
    r"|(?:overall )?result|(?:sub)?totaal|(?:sub)?totale"
)
_CHINESE_TOTAL = "合计|总计|小计|汇总|合計|總計|小計"
_FILLER = r"for|of|all|order|orders|pod|shelf|page|report|running|net|qty|quantity|items?|units|pieces|pcs|lines|stock"
# Only a space or a colon ends the word, so TOTAL-5 has none.
_LABEL = re.compile(rf"(?<!\S)(?:{_TOTAL})(?![^\s:])|{_CHINESE_TOTAL}")
_NO_SUBJECT = re.compile(rf"(?<!\S)(?:{_FILLER}|[-–])(?![^\s:])|\(\d+ ?\w*\)|:")


def subject(cell: object) -> str | None:
    """What a cell would be the total of: `p1` for "P1 Total", nothing for "Subtotal:", and None for "mug"."""
    if not isinstance(cell, str):
        return None
    rest, labels = _LABEL.subn(" ", unicodedata.normalize("NFKC", cell[:100]).casefold().strip("*-=. "))
    return _NO_SUBJECT.sub(" ", rest).strip(" ()") if labels else None


def is_label(cell: object) -> bool:
    return subject(cell) == ""
