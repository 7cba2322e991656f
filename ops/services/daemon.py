"""A server in the background, which a later process can find again and stop."""

import contextlib
import os
import random
import shutil
import signal
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "curvestream-services"
PATIENCE_S = 180


class ServiceError(Exception):
    """A server could not be fetched, started or stopped."""


def require(program: str, purpose: str) -> None:
    if not shutil.which(program):
        raise ServiceError(f"{program} is not installed: without Docker it is needed {purpose}")


def run(*command: object) -> str:
    """A command's output, or an error that quotes the end of it."""
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode:
        raise ServiceError(f"{command[0]} failed:\n{(done.stdout + done.stderr)[-2000:]}")
    return done.stdout


def free_port() -> int:
    """A port below the ephemeral range, where no client takes it while its server restarts."""
    while True:
        port = random.SystemRandom().randrange(20_000, 32_000)
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


class Daemon:
    """The process whose id is kept in `folder`, and whose command line names that folder."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.log = folder / "server.log"
        self._pid_file = folder / "server.pid"
        self._child: subprocess.Popen[bytes] | None = None

    def pid(self) -> int | None:
        if self._child and self._child.poll() is not None:
            return None
        try:
            pid = int(self._pid_file.read_text())
            command = run("ps", "-ww", "-o", "args=", "-p", pid)
        except OSError, ValueError, ServiceError:
            return None
        return pid if self.folder.name in command else None  # ids are used again after a reboot

    def start(self, command: list[str], ready: Callable[[], bool]) -> None:
        with self.log.open("ab") as log:
            self._child = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )
        self._pid_file.write_text(str(self._child.pid))
        deadline = time.monotonic() + PATIENCE_S
        while not ready():
            if self._child.poll() is not None or time.monotonic() > deadline:
                self.stop(signal.SIGKILL)
                raise ServiceError(f"the server did not start:\n{self.log.read_text()[-2000:]}")
            time.sleep(0.2)

    def stop(self, how: signal.Signals) -> None:
        if (pid := self.pid()) is None:
            return
        os.kill(pid, how)
        deadline = time.monotonic() + PATIENCE_S
        while self.pid() is not None:
            if time.monotonic() > deadline:
                raise ServiceError(f"process {pid} does not end: see {self.log}")
            time.sleep(0.1)
