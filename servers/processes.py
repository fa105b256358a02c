"""Finding programs, and running one as a server on loopback."""

import os
import pwd
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

# Postgres and PgBouncer refuse to run as root.
UNPRIVILEGED = {"user": "nobody", "group": pwd.getpwnam("nobody").pw_gid} if os.geteuid() == 0 else {}


class MissingServer(Exception):
    pass


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, what, timeout_s=180, pause_s=0.05):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout_s} s for {what() if callable(what) else what}")
        time.sleep(pause_s)
    return result


def program(name, advice, also_in=()):
    path = os.pathsep.join([*map(str, also_in), os.environ["PATH"], "/usr/sbin"])
    if found := shutil.which(name, path=path):
        return found
    raise MissingServer(f"{name} is missing: {advice}")


@cache
def docker_answers():
    """Asked in another process, since Docker's client leaves its socket open when nothing answers."""
    question = "import docker; docker.from_env(timeout=3).ping()"
    return subprocess.run([sys.executable, "-c", question], capture_output=True).returncode == 0


class LocalServer:
    """A server process with a folder of its own. It can be stopped and started again on the same data."""

    stop_signal = 9
    run_as = UNPRIVILEGED

    def __init__(self, port=None):
        self.port = port or free_port()
        self.folder = Path(tempfile.mkdtemp(prefix="podwave-server-"))
        self.process = None
        if self.run_as:
            shutil.chown(self.folder, **self.run_as)

    def __enter__(self):
        try:
            self.prepare()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *exception):
        self.stop()
        shutil.rmtree(self.folder)

    def run(self, *command):
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, **self.run_as)
        assert done.returncode == 0, done.stdout + done.stderr

    def start(self):
        log = self.folder / "server.log"
        with log.open("ab") as output:
            self.process = subprocess.Popen(
                self.command(), cwd=self.folder, stdout=output, stderr=output, start_new_session=True, **self.run_as
            )
        wait_until(lambda: self.process.poll() is not None or self.answers(), log.read_text, 300)
        assert self.process.poll() is None, log.read_text()[-3000:]

    def stop(self):
        if self.process and self.process.poll() is None:
            self.process.send_signal(self.stop_signal)
            self.process.wait(60)

    def answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
