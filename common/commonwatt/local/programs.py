"""Server programs from conda-forge, fetched once per user."""

import asyncio
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from commonwatt.local import LaunchError

RABBITMQ = "rabbitmq-server 4.2.*"
SEAWEEDFS = "seaweedfs 4.18.*"
FETCH_SECONDS = 900


def programs_of(package: str, tell: Callable[[str], None] = lambda _: None) -> Path:
    """The folder that holds the package's programs."""
    if os.name != "posix":
        raise LaunchError("Private servers need Linux or macOS.")
    import fcntl

    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "commonwatt"
    name = re.sub(r"\W+", "-", package).strip("-")
    # A prefix cannot be moved once it is installed, so a mark says that it is whole.
    prefix, mark = cache / name, cache / name / ".complete"
    try:
        if not mark.exists():
            cache.mkdir(parents=True, exist_ok=True)
            with (cache / f"{name}.lock").open("w") as lock:
                tell(f"Fetching {package} from conda-forge into {cache}. This happens once")
                fcntl.flock(lock, fcntl.LOCK_EX)
                if not mark.exists():
                    shutil.rmtree(prefix, ignore_errors=True)
                    _fetch(package, prefix)
                    mark.touch()
    except (OSError, subprocess.TimeoutExpired) as error:
        raise LaunchError(f"{package} could not be fetched from conda-forge: {error}") from None
    return prefix / "bin"


def _fetch(package: str, prefix: Path) -> None:
    """In a process of its own, since rattler's native threads heed neither Ctrl-C nor a time limit."""
    command = [sys.executable, "-P", "-m", __name__, package, str(prefix)]
    run = subprocess.run(command, capture_output=True, text=True, timeout=FETCH_SECONDS)
    if run.returncode:
        raise OSError(" ".join(run.stderr.split())[-400:] or f"exit code {run.returncode}")


async def _install(package: str, prefix: str) -> None:
    import rattler

    records = await rattler.solve(["conda-forge"], [package], virtual_packages=rattler.VirtualPackage.detect())
    await rattler.install(records, prefix, execute_link_scripts=False, show_progress=False)


if __name__ == "__main__":
    try:
        asyncio.run(_install(*sys.argv[1:]))
    except Exception as failure:
        sys.exit(str(failure))
    os._exit(0)  # without waiting for rattler's threads
