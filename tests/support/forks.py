"""Starting `podwave` as a fork of a process that has loaded it already, which takes a fraction of the time."""

import atexit
import json
import os
import select
import signal
import socket
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path

from servers.deployment import PODWAVE

_one_caller = threading.Lock()


def _read_by_others(environment):
    """What Python or a library may read while it starts."""
    return {name: value for name, value in environment.items() if not name.startswith(("PODWAVE_", "PYTEST_"))}


_ENVIRONMENT = _read_by_others(os.environ)


def start(command, *, stdin=None, stdout=None, stderr=None, cwd=None, env=None):
    """Like Popen, with open files for streams. Another program, or another environment, gets a new interpreter."""
    env = dict(os.environ if env is None else env)
    if command[: len(PODWAVE)] != PODWAVE or _read_by_others(env) != _ENVIRONMENT:
        return subprocess.Popen(command, stdin=stdin, stdout=stdout, stderr=stderr, cwd=cwd, env=env)
    os.umask(umask := os.umask(0o022))
    arguments = [os.fsdecode(argument) for argument in command[len(PODWAVE) :]]
    request = {"arguments": arguments, "cwd": os.path.realpath(cwd or "."), "umask": umask, "env": env}
    streams = [stream.fileno() if stream else number for number, stream in enumerate((stdin, stdout, stderr))]
    return Fork(request, streams)


@cache
def _door():
    """The server ends when this socket closes, so also when this process is killed."""
    door, far_end = socket.socketpair()
    with far_end:
        server = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("fork_server.py"), str(far_end.fileno())],
            stdin=subprocess.PIPE,  # so that Python sets up its streams as it does for pipes
            stdout=subprocess.PIPE,
            pass_fds=[far_end.fileno()],
            env=_ENVIRONMENT | {"OPENBLAS_NUM_THREADS": "1"},  # a fork inherits no threads
        )
    atexit.register(lambda: (door.close(), server.communicate()))
    return door


class Fork:
    """As much of Popen as the tests use."""

    def __init__(self, request, streams):
        self.args, self.returncode = request["arguments"], None
        line, far_end = socket.socketpair()
        with _one_caller, line, far_end:
            socket.send_fds(_door(), [b"!"], [far_end.fileno(), *streams])
            line.sendall(json.dumps(request).encode() + b"\n")
            self._news = line.makefile("rb", buffering=0)
        self.pid = int(self._news.readline())

    def wait(self, timeout=None):
        if self.returncode is None:
            if not select.select([self._news], [], [], timeout)[0]:
                raise subprocess.TimeoutExpired(self.args, timeout)
            with self._news:
                self.returncode = int(self._news.readline())
        return self.returncode

    def poll(self):
        with suppress(subprocess.TimeoutExpired):
            self.wait(0)
        return self.returncode

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self):
        self.send_signal(signal.SIGKILL)
