"""A private broker, a store, workers and a gateway, started and stopped together."""

import os
import shlex
import signal
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from commonwatt.local import LaunchError, servers
from commonwatt.local.processes import Process, free_ports
from commonwatt.local.programs import RABBITMQ, SEAWEEDFS, programs_of
from commonwatt.runtime.settings import HOME, UP_FILE, load_settings


@dataclass(frozen=True)
class Stack:
    #: What a client needs, by the names of `Settings`' fields.
    settings: dict[str, str]
    servers: list[servers.Server]
    console_url: str | None = None

    def check(self) -> None:
        """Raises `LaunchError` if any part has ended."""
        for server in self.servers:
            server.process.check()


@contextmanager
def running(
    workers: Sequence[str], *, s3: bool, tell: Callable[[str], None], with_gateway: bool = False
) -> Iterator[Stack]:
    """SIGTERM and a closed terminal stop it as Ctrl-C does. Call it from the main thread."""
    servers.forget_other_servers()
    broker_programs = programs_of(RABBITMQ, tell)
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))

        tell("Starting a private RabbitMQ")
        started: list[servers.Server] = [stack.enter_context(servers.rabbitmq(broker_programs))]
        if s3:
            store_programs = programs_of(SEAWEEDFS, tell)
            tell("Starting a private SeaweedFS")
            started.append(stack.enter_context(servers.seaweedfs(store_programs, HOME / "s3")))
        settings = {name: value for server in started for name, value in server.settings.items()}
        loaded = load_settings(**settings)
        settings["store_dir"] = str(loaded.store_dir.absolute())

        logs = loaded.log_dir / "_workers"  # no job's id starts like this
        team = [stack.enter_context(servers.worker(name, settings, logs / f"{name}.log")) for name in workers]
        front = stack.enter_context(gateway(settings, logs / "gateway.log")) if with_gateway else None
        for name, member in zip(workers, team, strict=True):
            servers.await_worker(member)
            tell(f"The worker {name} is ready: {servers.health_url(member)}/status")
        if front:
            servers.await_worker(front)
            team.append(front)
        yield Stack(settings, started + team, f"{servers.health_url(front)}/" if front else None)


@contextmanager
def gateway(settings: Mapping[str, object], log: Path) -> Iterator[servers.Server]:
    """On a free loopback port, and not yet ready. Its probes are like a worker's: see `servers.await_worker`."""
    port = str(*free_ports(1))
    log.parent.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-P", "-m", "commonwatt", "gateway", "--host", "127.0.0.1", "--port", port]
    process = Process("The gateway", command, {**os.environ, **servers.as_variables(settings)}, log)
    try:
        yield servers.Server(process, {"health_port": port})
    finally:
        process.stop(patience_seconds=5)


@contextmanager
def claimed_folder() -> Iterator[Callable[[Stack], Path]]:
    """Be this folder's only `commonwatt up`. Yields a function that writes the settings where commands find them."""
    if os.name != "posix":
        raise LaunchError("Private servers need Linux or macOS.")
    import fcntl

    def advertise(stack: Stack) -> Path:
        UP_FILE.unlink(missing_ok=True)
        UP_FILE.touch(0o600)
        variables = servers.as_variables(stack.settings)
        UP_FILE.write_text("".join(f"export {name}={shlex.quote(value)}\n" for name, value in variables.items()))
        return UP_FILE

    HOME.mkdir(exist_ok=True)
    with (HOME / "up.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise LaunchError("`commonwatt up` already runs in this folder. Use that one, or stop it.") from None
        try:
            yield advertise
        finally:
            UP_FILE.unlink(missing_ok=True)
