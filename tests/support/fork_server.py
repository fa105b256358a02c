"""Imports podwave and loads its kernels once, and forks a command for each request. `forks.py` is its client."""

import gc
import importlib
import json
import os
import runpy
import select
import socket
import sys
from contextlib import suppress

from podwave.domain.contract.rules import Rules
from podwave.worker.searches import warm_up

_MODULES = [
    *("alembic.command", "alembic.config", "psycopg", "sqlalchemy.dialects.postgresql", "sqlalchemy.dialects.sqlite"),
    *(f"podwave.worker.{name}" for name in ("api", "cli.main", "live.service", "gateway.service", "bridge.service")),
    *("podwave.studies.summary", "podwave.adapters.sql.migrate"),
]
_REAPING_PAUSE_S = 0.01


def load_podwave():
    for name in _MODULES:
        importlib.import_module(name)
    warm_up(Rules())
    gc.freeze()  # or each fork's collector would touch, and so copy, all this memory


def serve(door):
    """Returns only in a fork, with its request. The caller is told the fork's id, and later its exit status."""
    callers = {}
    while True:
        if select.select([door], [], [], _REAPING_PAUSE_S if callers else None)[0]:
            knock, descriptors, *_ = socket.recv_fds(door, 1, 4)
            if not knock:
                sys.exit()
            caller, streams = socket.socket(fileno=descriptors[0]), descriptors[1:]
            with caller.makefile() as lines:
                request = json.loads(lines.readline())
            if not (pid := os.fork()):
                for connection in (door, caller, *callers.values()):
                    connection.close()
                return streams, request
            for stream in streams:
                os.close(stream)
            callers[pid] = caller
            caller.sendall(b"%d\n" % pid)
        while callers and (ended := os.waitpid(-1, os.WNOHANG))[0]:
            with callers.pop(ended[0]) as caller, suppress(ConnectionError):  # the caller may have gone
                caller.sendall(b"%d\n" % os.waitstatus_to_exitcode(ended[1]))


def become_podwave(streams, request):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    os.chdir(request["cwd"])
    os.umask(request["umask"])
    os.environ.clear()
    os.environ.update(request["env"])
    sys.argv[1:] = request["arguments"]
    runpy.run_module("podwave.worker", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    load_podwave()
    become_podwave(*serve(socket.socket(fileno=int(sys.argv[1]))))
