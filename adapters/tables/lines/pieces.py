"""How many pieces a row stands for, where quantities are in cases, packs or other units."""

import re
from decimal import Decimal

from podwave.adapters.errors import PodwaveError
from podwave.adapters.tables import spellings
from podwave.adapters.tables.lines import cancellations, choices, roles, units, words
from podwave.adapters.tables.lines.roles import Role
from podwave.adapters.tables.names import USUAL_NAMES, plain, word
from podwave.adapters.tables.table import Table

_IN_PIECES = ("pcs", "pieces", "件数", "stockqty")
_MAY_BE_SUMS = ("totalqty", "totalquantity")  # of the whole order


def count(tables: list[Table]) -> list[list[int]]:
    """For each table, the pieces of each row that still stand.

    The orders and the stock go together, since a SKU that both count in boxes needs no question.
    """
    quantities = [table.decimals("quantity") for table in tables]
    pieces = [_pieces(table, own) for table, own in zip(tables, quantities, strict=True)]
    counts = []
    for table, own, totals in zip(tables, quantities, pieces, strict=True):
        unsettled = [position for position, total in enumerate(totals) if total is None]
        if units.column(table):
            units.ask_about_packs(table, next((each for each in tables if each is not table), None), unsettled)
        elif unsettled:
            _ask_about_pack_sizes(table, own, unsettled)
        left = [
            total * part / quantity if total and quantity > 0 else part
            for total, part, quantity in zip(totals, cancellations.standing(table, own), own, strict=True)
        ]
        counts.append(table.whole("quantity", left))
    return counts


def _pieces(table: Table, quantities: list[Decimal]) -> list[Decimal | None]:
    """None for a row of which nothing tells."""
    heading = table.heading("quantity")
    is_told = any(table.named(field) for field in ("pieces", "pack", "unit")) or bool(table.hints.units)
    if not is_told and (plain(heading) in _IN_PIECES or roles.role_of(plain(heading)) is Role.PIECES):
        units.mark_as_pieces(table, range(len(quantities)))
        return list(quantities)
    is_chosen = not is_told and _was_chosen(table)
    pieces: list[Decimal | None] = [None if quantity > 0 else quantity for quantity in quantities]
    converted = []
    for source, totals in _sources(table, quantities):
        for position, (row, quantity, total) in enumerate(zip(table.rows, quantities, totals, strict=True)):
            if pieces[position] is not None or total is None:
                continue
            pieces[position] = quantity if is_chosen else total
            if total != quantity and is_chosen:
                table.remark(row, f"took {heading!r} for pieces in {{}}, as --column says, despite {source}")
            elif total != quantity:
                table.remark(row, f"counted {{}} in pieces, by {source}")
                converted.append(position)
    units.mark_as_pieces(table, converted)
    return pieces


def _was_chosen(table: Table) -> bool:
    """To name a column that would have been found anyway is to prefer it to one of pieces."""
    usual = ["quantity", *USUAL_NAMES["quantity"].split()]
    return (
        "quantity" in table.hints.columns and table.is_named("quantity") and plain(table.heading("quantity")) in usual
    )


def _sources(table: Table, quantities: list[Decimal]) -> list[tuple[str, list[Decimal | None]]]:
    """Each thing that can tell the pieces, and what it says of each row. The most trusted comes first."""

    def times(sizes: list[Decimal | None]) -> list[Decimal | None]:
        return [
            quantity * size if size and size > 0 else None for quantity, size in zip(quantities, sizes, strict=True)
        ]

    names = units.of_rows(table)
    given = {word(name): Decimal(size) for name, size in table.hints.units.items()}
    by_flag = times([given.get(word(name)) for name in names])
    by_name = times([Decimal(12) if word(name) in words.DOZEN else None for name in names])
    sources = []
    for key in _numeric(table, Role.PIECES):
        sources.append((key, [total or None for total in table.decimals(key)]))  # 0 is a cell that nobody filled
    sources += [(key, times(table.decimals(key))) for key in _numeric(table, Role.FACTOR)]
    is_pack = [units.is_pack(name) for name in names]
    if any(is_pack):
        for key in _numeric(table, Role.PERHAPS_PIECES):
            if _could_be_pieces(quantities, totals := table.decimals(key), names):
                sources.append((key, totals))
        for key in _numeric(table, Role.PACK_SIZE):
            sizes = zip(table.decimals(key), names, strict=True)
            sources.append((key, times([size if _is_that_pack(name, size) else None for size, name in sizes])))
    by_columns = [(repr(table.heading(key)), found) for key, found in sources]
    return [("--unit", by_flag), *by_columns, ("twelve to a dozen", by_name)]


def _numbers_in(name: object) -> list[Decimal]:
    return [Decimal(digits) for digits in re.findall(r"[0-9]+", str(name or ""))]


def _is_that_pack(name: object, size: Decimal | None) -> bool:
    """Whether a row's unit is what a column of pack sizes is about."""
    return word(name) in words.PACK or _numbers_in(name) == [size]


def _numeric(table: Table, role: Role) -> list[str]:
    """A "Pack size" may be "500 ml". A column that the user named must be numbers, so its faults are reported."""
    named = table.named("pieces") + table.named("pack")
    return [
        key
        for key in roles.columns(table, role)
        if key in named or all(spellings.as_number(cell) is not None for cell in set(table.cells[key]) - {None})
    ]


def _could_be_pieces(quantities: list[Decimal], totals: list[Decimal | None], names: list[object]) -> bool:
    """A "Stock Qty" may be what is on hand. Pieces are a multiple of the quantity, and agree with the unit's name."""
    for quantity, total, name in zip(quantities, totals, names, strict=True):
        if total is None or not quantity:
            continue
        size = total / quantity
        stated = _numbers_in(name)
        if size < 1 or size != size.to_integral_value() or (word(name) in words.PIECE and size != 1):
            return False
        if len(stated) == 1 and size not in stated:
            return False
    return True


def _ask_about_pack_sizes(table: Table, quantities: list[Decimal], unsettled: list[int]) -> None:
    """With no column of units, nothing says whether the quantity counts packs."""
    own = table.heading("quantity")
    for role, field in ((Role.PACK_SIZE, "pack"), (Role.PERHAPS_PIECES, "pieces")):
        for key in _numeric(table, role):
            numbers, heading = table.decimals(key), table.heading(key)
            if role is Role.PACK_SIZE:
                doubted = [position for position in unsettled if (numbers[position] or 0) > 1]
            elif table.side[key] not in _MAY_BE_SUMS and _could_be_pieces(quantities, numbers, [None] * len(numbers)):
                doubted = [position for position in unsettled if numbers[position] not in (None, quantities[position])]
            else:
                continue
            advice = f"If it counts packs, give {choices.flag('--column', field, heading)}"
            advice += f"; if pieces, {choices.flag('--column', 'pieces', own)}"
            # A stock table often lists a SKU's pack size as a mere fact about it.
            if doubted and role is Role.PACK_SIZE and table.has("order"):
                row = table.rows[doubted[0]]
                raise PodwaveError(f"{table.name}, row {row}: {heading!r} leaves open what {own!r} counts. {advice}")
            for position in doubted:
                table.remark(table.rows[position], f"took {own!r} for pieces in {{}}, despite {heading!r}. {advice}")
