"""`make stack`: real Kafka and Postgres on loopback, a worker, and the simulator. Ctrl-C removes them all.

With --idle there is no simulator.
"""

import signal
import subprocess
import sys
from contextlib import ExitStack, suppress

from servers.brokers import kafka_server
from servers.deployment import PODWAVE, forget_the_shells_site
from servers.postgres import new_database, postgres_server

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def interrupt_once(*_):
    for number in SIGNALS:
        signal.signal(number, signal.SIG_IGN)  # an impatient second one must not cut the cleaning up short
    raise KeyboardInterrupt


def start(stack, *arguments):
    # In a session of its own, so that Ctrl-C reaches only this script, which stops things in order.
    process = stack.enter_context(subprocess.Popen([*PODWAVE, *arguments], start_new_session=True))
    stack.callback(process.terminate)
    return process


def main():
    forget_the_shells_site()
    for number in SIGNALS:
        signal.signal(number, interrupt_once)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        print("Starting Kafka and Postgres...")
        kafka = stack.enter_context(kafka_server())
        database = stack.enter_context(new_database(stack.enter_context(postgres_server())))
        subprocess.run([*PODWAVE, "migrate", "--database", database], check=True)
        print(f"Kafka is at {kafka}. Ctrl-C stops and removes everything. In other terminals, first run:")
        print(". .venv/bin/activate; unset PODWAVE_DATABASE_FILE")
        print(f"export PODWAVE_KAFKA={kafka} PODWAVE_DATABASE={database}", flush=True)
        worker = start(stack, "run", "--kafka", kafka, "--database", database)
        if "--idle" not in sys.argv:
            start(stack, "simulate", "--kafka", kafka, "--speed", "10")
        sys.exit(worker.wait())


if __name__ == "__main__":
    main()
