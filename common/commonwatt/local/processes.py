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

#: Runs the command beside a guard. The guard's input ends when we do, however we end, and it then kills the group.
_GUARDED = 'exec 3<&0; (read _ <&3; kill -s KILL 0) & exec "$@" </dev/null 3<&-'


class Process:
    """Runs in its own process group, out of reach of the terminal's Ctrl-C, so that we choose the order of stopping."""

    def __init__(
        self, name: str, command: Sequence[str | Path], env: Mapping[str, str], log: Path, cwd: Path | None = None
    ) -> None:
        self.name, self.log = name, log
        self._command, self._env, self._cwd = command, env, cwd
        self._start()

    def _start(self) -> None:
        self._stopped = False
        with self.log.open("ab") as output:
            self._process = subprocess.Popen(
                ["/bin/sh", "-c", _GUARDED, "sh", *self._command],
                env=self._env,
                cwd=self._cwd,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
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
        if self._stopped:
            return
        self._stopped = True
        try:
            if patience_seconds:
                self._process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(patience_seconds)
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)
            self._process.communicate()

    def restart(self, patience_seconds: float = 0) -> None:
        self.stop(patience_seconds)
        self._start()

    def _failure(self, what: str) -> LaunchError:
        last_lines = " | ".join(self.log.read_text(errors="replace").strip().splitlines()[-5:])
        return LaunchError(f"{self.name} {what}. Its last words: {last_lines[-600:] or 'none'}")


def free_ports(count: int) -> list[int]:
    with ExitStack() as held:
        return [held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]
