"""The commands explain, stock and trace, which ask the database about the floor."""

from datetime import tzinfo

import click

from podwave.adapters.terminal import print_lines, printable
from podwave.worker.cli import flags, options


@flags.command()
@click.argument("order")
@flags.option("--warehouse", help="The default is every warehouse that has the order.")
@options.timezone
@options.database()
def explain(order: str, warehouse: str | None, zone: tzinfo, database_url: str) -> None:
    """Say where ORDER is, what holds it, and what to do. It may be any other id too, such as a pod's or a SKU."""
    from podwave.adapters.sql import live_use
    from podwave.adapters.sql.database import reading
    from podwave.domain.state.records import NEVER_US
    from podwave.worker.clocks import wall_clock_us
    from podwave.worker.explaining import subjects
    from podwave.worker.explaining.questions import Present

    with reading(database_url) as connection:
        now_us = wall_clock_us() if live_use.by_a_worker(connection) else NEVER_US  # a replay has its own clock
        lines = subjects.explain(Present(connection, now_us), order, warehouse)
    print_lines(printable(subjects.in_plain_text(line, zone)).encode() for _, line in lines)


@flags.command()
@options.database()
def stock(database_url: str) -> None:
    """Print the stock of every bin, as JSON Lines."""
    from podwave.adapters.sql.database import reading
    from podwave.adapters.sql.views.listings import stock_rows
    from podwave.adapters.wire.encoding import to_line

    with reading(database_url) as connection:
        print_lines(map(to_line, stock_rows(connection)))


@flags.command()
@flags.option("--lot", required=True)
@flags.option("--sku", help="Where several SKUs have a lot of that name.")
@flags.option("--warehouse", help="The default is all.")
@options.database()
def trace(lot: str, sku: str | None, warehouse: str | None, database_url: str) -> None:
    """Print the orders that got some of a lot, as JSON Lines."""
    from podwave.adapters.sql.database import reading
    from podwave.adapters.sql.views import listings
    from podwave.adapters.wire.encoding import to_line
    from podwave.domain.contract.times import format_time

    with reading(database_url) as connection:
        rows = [row for row in listings.lot_rows(connection, lot, sku) if lot and warehouse in (None, row["warehouse"])]
        if pruned_us := listings.pruned_until_us(connection):
            click.echo(f"podwave: picks before {format_time(pruned_us)} are pruned, and so not listed.", err=True)
    print_lines(map(to_line, rows))
    if not rows:
        click.echo(f"podwave: no pick of lot {lot!r} is on record.", err=True)


COMMANDS = [explain, stock, trace]
