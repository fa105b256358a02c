"""Imports podwave's libraries once, and forks a `podwave` command for each request. `forks.py` is its client.

podwave itself is not imported here, so each command still finds its own modules and loads its own kernels.
"""

import gc
import importlib
import json
import os
import runpy
import select
import socket
import sys
from contextlib import suppress

_LIBRARIES = [
    *("alembic.command", "alembic.config", "click", "jinja2", "kafka", "prometheus_client", "pydantic.type_adapter"),
    *("psycopg", "sqlalchemy.dialects.postgresql", "sqlalchemy.dialects.sqlite", "structlog"),
]
_REAPING_PAUSE_S = 0.01


def import_libraries():
    for name in _LIBRARIES:
        importlib.import_module(name)
    # numba imports half of itself only when it loads the first kernel.
    importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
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
    import_libraries()
    become_podwave(*serve(socket.socket(fileno=int(sys.argv[1]))))
