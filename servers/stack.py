"""`make stack`: real Kafka and Postgres on loopback, a worker, a gateway and the simulator. Ctrl-C removes them all."""

import argparse
import secrets
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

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
    process = subprocess.Popen([*PODWAVE, *arguments], start_new_session=True)
    stack.callback(process.wait)  # Popen's own exit does not wait after Ctrl-C
    stack.callback(process.terminate)
    return process


def address_at(usual_port):
    """Another stack may have the usual one."""
    try:
        door = socket.create_server(("127.0.0.1", usual_port))
    except OSError:
        door = socket.create_server(("127.0.0.1", 0))
    with door:
        return "{}:{}".format(*door.getsockname())


def main():
    parser = argparse.ArgumentParser("python -m servers.stack", description=__doc__)
    parser.add_argument("--idle", action="store_true", help="start no simulator, so that you can send the events")
    is_idle = parser.parse_args().idle
    forget_the_shells_site()
    for number in SIGNALS:
        signal.signal(number, interrupt_once)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        print("Starting Kafka and Postgres...")
        kafka = stack.enter_context(kafka_server())
        database = stack.enter_context(new_database(stack.enter_context(postgres_server())))
        subprocess.run([*PODWAVE, "migrate", "--database", database], check=True)
        token, token_file = secrets.token_urlsafe(16), Path(stack.enter_context(TemporaryDirectory())) / "tokens"
        token_file.write_text(token)
        status, gateway = address_at(9100), address_at(8080)
        servers = "--kafka", kafka, "--database", database, "--log-level", "info" if is_idle else "error"
        worker = start(stack, "run", *servers, "--http", status)
        start(stack, "gateway", *servers, "--http", gateway, "--token-file", token_file)
        print(f"Kafka is at {kafka}. Ctrl-C stops and removes everything. In other terminals, first run:")
        print(". .venv/bin/activate; unset PODWAVE_DATABASE_FILE")
        print(f"export PODWAVE_KAFKA={kafka} PODWAVE_DATABASE={database} GATEWAY=http://{gateway} TOKEN={token}")
        warehouse = "default" if is_idle else "demo"
        print(f"\nBe the picker:   http://{gateway}/warehouses/{warehouse}/stations/ST1/screen#token={token}")
        print(f"The status page: http://{status}/", flush=True)
        if not is_idle:
            start(stack, "simulate", "--kafka", kafka, "--speed", "3", "--totes", "--by-hand", "ST1")
        sys.exit(worker.wait())


if __name__ == "__main__":
    main()
