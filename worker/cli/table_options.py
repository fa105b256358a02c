"""The flags of the commands that read order and stock tables."""

import re
from typing import TYPE_CHECKING, Any

import click

from podwave.adapters.tables.hints import SIDE_FIELDS, Choice, Hints
from podwave.adapters.terminal import tell
from podwave.worker.cli import flags, options

if TYPE_CHECKING:
    from podwave.adapters.tables.conversion import Ability
    from podwave.adapters.tables.exports import Exports


_ORDER_FIELDS = ("order", "sku", "quantity", "time", "due", "priority", "needs", "partial", "size", "group")
_FIELDS = (*_ORDER_FIELDS, "pod", "bin", "lot", "expires", "face", *SIDE_FIELDS)
_CHOICE = "[COLUMN=]VALUE"


def _hints(
    column: tuple[str, ...], leave_out: tuple[str, ...], keep: tuple[str, ...], unit: tuple[str, ...], **values: Any
) -> Hints:
    return Hints(
        columns=_columns(column),
        leave_out=_choices("--leave-out", leave_out),
        keep=_choices("--keep", keep),
        units=_units(unit),
        **values,
    )


def _columns(entries: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    columns: dict[str, tuple[str, ...]] = {}
    for entry in entries:
        field, _, name = (part.strip() for part in entry.partition("="))
        if field.lower() not in _FIELDS or not name:
            raise click.UsageError(f"--column {entry}: give FIELD=NAME, where FIELD is one of {', '.join(_FIELDS)}")
        columns[field.lower()] = (*columns.get(field.lower(), ()), name)
    return columns


def _choices(flag: str, entries: tuple[str, ...]) -> tuple[Choice, ...]:
    choices = []
    for entry in entries:
        column, value = entry.split("=", 1) if "=" in entry else ("", entry)
        if not value.strip():
            raise click.UsageError(f"{flag} {entry}: give a status, or COLUMN=VALUE")
        choices.append(Choice(value.strip(), column.strip() or None))
    return tuple(choices)


def _units(entries: tuple[str, ...]) -> dict[str, int]:
    units = {}
    for entry in entries:
        name, _, pieces = (part.strip() for part in entry.rpartition("="))
        if not (name and re.fullmatch(r"[1-9][0-9]{0,8}", pieces)):
            raise click.UsageError(f"--unit {entry}: give NAME=PIECES, such as Box=12")
        units[name] = int(pieces)
    return units


def table_options(*, required: bool) -> flags.Decorator:
    hints = flags.bundle(
        "hints",
        _hints,
        column=flags.option("--column", multiple=True, metavar="FIELD=NAME", help="A column with an unusual name."),
        leave_out=flags.option("--leave-out", multiple=True, metavar=_CHOICE, help="Rows with this status or value."),
        keep=flags.option(
            "--keep", has_variable=False, multiple=True, metavar=_CHOICE, help="A status or value that is to be picked."
        ),
        unit=flags.option("--unit", multiple=True, metavar="NAME=PIECES", help="The pieces in a unit, as Box=12."),
        encoding=flags.option("--encoding", help="Of CSV files, such as cp1252 or gbk."),
        dates=flags.option("--dates", type=click.Choice(["dmy", "mdy"]), help="How to read 12/11/2018."),
        decimal=flags.option("--decimal", type=click.Choice(["point", "comma"]), help="How to read 1.000."),
        sheets=flags.option("--sheet", "sheets", multiple=True, help="Which sheet of a workbook to read."),
        zone=options.timezone,
    )
    orders = flags.option("--orders", type=flags.INPUT, required=required, help="CSV or xlsx: order, sku, quantity.")
    stock = flags.option("--stock", type=flags.INPUT, required=required, help="CSV or xlsx: pod, sku, quantity.")
    return flags.under("Tables", orders, stock, hints)


def _abilities(offers: tuple[str, ...], dedicated: tuple[str, ...]) -> "list[Ability]":
    from podwave.adapters.tables.conversion import Ability
    from podwave.adapters.tables.orders import tags_in

    if not all(map(tags_in, (*offers, *dedicated))):
        raise click.UsageError("--offers and --dedicated take one or more tags, such as gift,scale")
    kinds = (offers, False), (dedicated, True)
    return [Ability(tuple(sorted(tags_in(text))), is_dedicated) for texts, is_dedicated in kinds for text in texts]


ability_options = flags.bundle(
    "abilities",
    _abilities,
    offers=flags.option(
        "--offers", multiple=True, metavar="TAG,TAG", help="One station offers these. Repeat for more."
    ),
    dedicated=flags.option(
        "--dedicated", multiple=True, metavar="TAG,TAG", help="The same, and it takes no plain order."
    ),
)


def _sizes(ctx: click.Context, param: click.Parameter, text: str | None) -> tuple[float, ...]:
    return tuple(flags.Number(0.001).convert(part, param, ctx) for part in text.split(",")) if text else ()


sizes_option = flags.option(
    "--sizes",
    metavar="SIZE[,...]",
    callback=_sizes,
    help="Slots hold totes of these sizes in turn, and the columns size and group are read.",
)


def check_abilities(exports: "Exports", abilities: "list[Ability]", stations: int) -> None:
    if len(abilities) > stations:
        raise click.UsageError(f"--offers and --dedicated describe {len(abilities)} stations, but there are {stations}")
    for needs in sorted(sorted(needs) for needs in {order.needs for order in exports.orders.values()}):
        if abilities and not any(set(needs) <= set(each.offers) for each in abilities):
            tell(f"No station offers {', '.join(needs)}, so the orders that need that will wait: see --offers.")


def load_exports(
    orders: str, stock: str | None, hints: Hints, *, timed: bool, needs_pods: bool = True, sized: bool = False
) -> "Exports":
    from podwave.adapters.tables.exports import read_exports

    exports = read_exports(orders, stock, hints, timed=timed, needs_pods=needs_pods, sized=sized)
    for note in exports.columns + exports.notes:
        tell(note)
    return exports
