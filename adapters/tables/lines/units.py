"""A table's column of units, and the question to ask when nothing says how many pieces a unit has."""

import re
from collections import Counter
from collections.abc import Iterable

from podwave.adapters.errors import PodwaveError
from podwave.adapters.tables.lines import choices, roles, words
from podwave.adapters.tables.lines.roles import Role
from podwave.adapters.tables.names import word
from podwave.adapters.tables.table import Table

_PIECE = "piece"
_MOST_LISTED = 10
_SIZED = re.compile(r"(?:box|case|carton|pack|tray)(?:of|x)?[0-9]+|[0-9]+pack")


def column(table: Table) -> str | None:
    """NetSuite's "Units" holds names, where that of others holds numbers."""
    keys = roles.columns(table, Role.UNIT) + [key for key, heading in table.side.items() if heading == "units"]
    for key in keys:
        if key in table.named("unit") or any(word(cell) and not word(cell).isdigit() for cell in set(table.cells[key])):
            return key
    # "Packaging" may be a gift box, so it counts only if some rows are in pieces or name a size.
    for key in roles.columns(table, Role.PERHAPS_UNIT) + [
        key for key, heading in table.side.items() if heading == "pack"
    ]:
        if any(
            word(cell) in words.PIECE - {"1", "no"} or _SIZED.fullmatch(word(cell)) for cell in set(table.cells[key])
        ):
            return key
    return None


def of_rows(table: Table) -> list[object]:
    key = column(table)
    return table.cells[key] if key else [None] * len(table.rows)


def mark_as_pieces(table: Table, positions: Iterable[int]) -> None:
    names = of_rows(table)
    for position in positions:
        names[position] = _PIECE


def _meaning(name: object) -> str:
    return _PIECE if word(name) in words.PIECE or word(name) in words.EMPTY else word(name)


def is_pack(name: object) -> bool:
    return _meaning(name) != _PIECE


def _by_sku(table: Table) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {}
    for sku, name in set(zip(table.cells["sku"], of_rows(table), strict=True)):
        found.setdefault(choices.text(sku), set()).add(_meaning(name))
    return found


def ask_about_packs(table: Table, other: Table | None, unsettled: list[int]) -> None:
    """Stop if units are mixed. One unit throughout may well be what the bins hold, so that is only told."""
    names, skus = of_rows(table), table.cells["sku"]
    own, others = _by_sku(table), _by_sku(other) if other else {}
    other_has_units = bool(other and column(other))
    is_mixed = len(set().union(*own.values())) > 1
    asked, told = [], []
    for position in (position for position in unsettled if is_pack(names[position])):
        sku = choices.text(skus[position])
        is_in_both = other_has_units and sku in others
        has_one_unit = len(own[sku] | (others[sku] if is_in_both else set())) == 1
        is_ordered = table.has("order") or sku in others
        if has_one_unit and (is_in_both or word(names[position]) in words.WHOLE_THING):
            continue
        if is_ordered and (is_mixed or not has_one_unit):
            asked.append(position)
        else:
            told.append(position)
    if asked:
        raise PodwaveError(
            f"{table.name}, row {table.rows[asked[0]]}: the units are mixed, and no column has the pieces of"
            f" {_question(table, asked)}"
        )
    question = _question(table, told) if told else ""
    for position in told:
        table.remark(table.rows[position], f"counted one piece for each unit in {{}} of {question}")


def _question(table: Table, positions: list[int]) -> str:
    names = of_rows(table)
    counts = Counter(str(names[position])[:60] for position in positions).most_common(_MOST_LISTED)
    listed = ", ".join(f"{name!r} ({count:,})" for name, count in counts)
    return (
        f"{listed} in column {table.heading(column(table) or '')!r}. How many pieces is each?"
        f" Say so with {choices.flag('--unit', counts[0][0], 'PIECES')}, where 1 counts it as it stands,"
        " or give --column pieces=NAME or --column pack=NAME"
    )
