"""A background program that never outlives us."""

import os
import signal
import socket
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from commonwatt.local import LaunchError

START_SECONDS = 120


class Process:
    """Runs in its own process group, out of reach of the terminal's Ctrl-C, so that we choose the order of stopping."""

    def __init__(
        self, name: str, command: Sequence[str | Path], env: Mapping[str, str], log: Path, cwd: Path | None = None
    ) -> None:
        self.name, self.log = name, log
        try:
            with log.open("ab") as output:
                self._process = subprocess.Popen(
                    command,
                    env=env,
                    cwd=cwd,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    start_new_session=True,
                )
        except OSError as error:
            raise LaunchError(f"{name} could not be started: {error}") from None
        # If we are killed, its input ends and it kills the group.
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", f"read _; kill -s KILL -- -{self.pid}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def exit_code(self) -> int | None:
        return self._process.poll()

    def check(self) -> None:
        if self.exit_code is not None:
            raise self._failure(f"ended with exit code {self.exit_code}")

    def wait_until(self, is_ready: Callable[[], object]) -> None:
        """`is_ready` may raise an `OSError` to say no."""
        deadline = time.monotonic() + START_SECONDS
        while time.monotonic() < deadline:
            self.check()
            with suppress(OSError):
                if is_ready():
                    return
            time.sleep(0.1)
        raise self._failure(f"was not ready after {START_SECONDS} s")

    def stop(self, patience_seconds: float = 0) -> None:
        """Ask it to stop, wait that long at most, then kill what is left of its group."""
        if self._guard.returncode is not None:
            return
        try:
            if patience_seconds:
                self._process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(patience_seconds)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
            self._guard.kill()
            self._guard.communicate()
            self._process.wait()

    def _failure(self, what: str) -> LaunchError:
        last_lines = " | ".join(self.log.read_text(errors="replace").strip().splitlines()[-5:])
        return LaunchError(f"{self.name} {what}. Its last words: {last_lines[-600:] or 'none'}")


def free_ports(count: int) -> list[int]:
    with ExitStack() as held:
        return [held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]
