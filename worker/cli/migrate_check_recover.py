"""The commands migrate, check and recover, for the operator of a deployment."""

import re
from contextlib import closing

import click

from podwave.adapters import secrets
from podwave.adapters.errors import PodwaveError
from podwave.adapters.kafka.settings import KafkaSettings
from podwave.adapters.terminal import printable
from podwave.worker.cli import flags, options
from podwave.worker.cli.options import kafka_options


@flags.command()
@options.database()
@flags.option("--while-in-use", has_variable=False, is_flag=True, help="Upgrade although a worker seems to run.")
def migrate(database_url: str, while_in_use: bool) -> None:
    """Create or upgrade the schema."""
    from podwave.adapters.sql import schema
    from podwave.adapters.sql.database import Database
    from podwave.adapters.sql.migrate import migrate

    with Database(database_url) as database:
        migrate(database, unless_in_use=not while_in_use)
        click.echo(f"{database.name} is at schema {schema.REVISION}.", err=True)


@flags.command()
@kafka_options(required=False)
@options.database()
@options.keep
@options.http
@options.timezone
@options.warehouses
@options.rules()
@options.logging("error")
def check(kafka: KafkaSettings | None, database_url: str, keep_s: float | None, **settings: object) -> None:
    """Test the settings, the servers, the topics and the schema, and say what to mend."""
    from podwave.worker.live.checkup import findings

    click.echo("ok    the settings are valid")
    faults = 0
    for verdict, text in findings(kafka, database_url, keep_s):
        click.echo(f"{verdict:5} {printable(secrets.scrub(text))}")
        faults += verdict == "mend"
    if faults:
        raise PodwaveError(f"things to mend: {faults}")


@flags.command()
@click.option(
    "--accept", multiple=True, type=click.Choice(["retention", "recreated", "restored"]), help="What happened."
)
@click.option("--resend", "resend_s", type=flags.Duration(), help="Also send the messages of this last while again.")
@click.option("--skip", "span", metavar="TOPIC:PARTITION:FIRST-LAST", help="Only give up these damaged records.")
@kafka_options()
@options.database()
@options.logging("error")
def recover(
    accept: tuple[str, ...], resend_s: float | None, span: str | None, kafka: KafkaSettings, database_url: str
) -> None:
    """Go on after retention, a recreated topic or a restored database stopped the workers. Read the runbook first."""
    from podwave.adapters.kafka.cluster import Cluster
    from podwave.adapters.ports import Partition
    from podwave.adapters.sql import positions
    from podwave.adapters.sql.database import opened
    from podwave.domain.contract.times import to_us
    from podwave.worker.clocks import wall_clock_us
    from podwave.worker.live.recovery import recover, skip

    found = re.fullmatch(r"(.+):([0-9]{1,9}):([0-9]{1,18})-([0-9]{1,18})", span or "")
    if span and not found:
        raise click.UsageError("--skip must be TOPIC:PARTITION:FIRST-LAST, as in the worker's log")
    with opened(database_url) as database, closing(Cluster(kafka)) as cluster:
        if found:
            click.echo(skip(cluster, database, Partition(found[1], int(found[2])), int(found[3]), int(found[4])))
            return
        for line in recover(cluster, database, accept, wall_clock_us()):
            click.echo(printable(line))
        if resend_s is not None:
            positions.mark_unsent(database, wall_clock_us() - to_us(resend_s))
            click.echo("The workers will first send the last messages again, with their old ids.")


COMMANDS = [migrate, check, recover]
