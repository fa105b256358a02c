"""The `podwave` command."""

import gc
import os
import sys

import click

from podwave.adapters import secrets
from podwave.adapters.errors import Diverged, PodwaveError
from podwave.worker.cli import (
    bridge,
    compare,
    convert_slot,
    dead_letters,
    demo_simulate,
    explain_stock_trace,
    export_schema,
    gateway,
    migrate_check_recover,
    plan_generate,
    replay,
    run,
    send_watch,
    what_if,
)

EXIT_FAILED, EXIT_DIVERGED, EXIT_INTERRUPTED = 1, 3, 130
# podwave makes many lasting objects and few cycles. So collections are seldom full, and otherwise short.
COLLECTION_THRESHOLDS = 20_000, 1, 100


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="podwave", message="podwave %(version)s")
def podwave() -> None:
    """Batch orders and call pods for a goods-to-person warehouse. Start with `podwave demo`."""


for module in (
    *(demo_simulate, run, gateway, replay, send_watch, bridge),
    *(migrate_check_recover, dead_letters, explain_stock_trace, export_schema),
    *(plan_generate, convert_slot, what_if, compare),
):
    for command in module.COMMANDS:
        podwave.add_command(command)


def main() -> None:
    """Every expected failure ends as one line on stderr, and no failure shows a password."""
    gc.set_threshold(*COLLECTION_THRESHOLDS)
    try:
        status = podwave.main(prog_name="podwave", standalone_mode=False)
        sys.stdout.flush()
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        status = error.exit_code
    except click.ClickException as error:
        status = _fail(error.format_message(), error.exit_code)
    except PodwaveError as error:
        status = _fail(str(error), EXIT_DIVERGED if isinstance(error, Diverged) else EXIT_FAILED)
    except click.Abort:
        status = EXIT_INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit would flush, and fail, again
        status = EXIT_FAILED
    except OSError as error:
        status = _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), EXIT_FAILED)
    except Exception:
        import traceback

        click.echo(secrets.scrub(traceback.format_exc()), err=True)
        status = EXIT_FAILED
    gc.freeze()  # or Python would search all objects for cycles on its way out
    sys.exit(status)


def _fail(message: str, status: int) -> int:
    line = "".join(char if char.isprintable() else " " for char in secrets.scrub(message))
    click.echo(f"podwave: {line}", err=True)
    return status
