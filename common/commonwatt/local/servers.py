"""RabbitMQ, SeaweedFS and workers, on free loopback ports and with new passwords.

Each is a context manager. Settings pass between them as environment variables.
"""

import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

import urllib3

from commonwatt.local import LaunchError
from commonwatt.local.processes import START_SECONDS, Process, free_ports
from commonwatt.runtime.broker import Broker
from commonwatt.runtime.settings import PREFIX, Settings
from commonwatt.runtime.store import open_store

#: With the rest of the user's settings, a private worker could write to a real store.
_INHERITED = (
    "STORE_DIR",
    "LOG_DIR",
    "ALLOWED_URLS",
    "MAX_TIME_LIMIT_SECONDS",
    "KILL_GRACE_SECONDS",
    "JOB_MEMORY_MIB",
    "TLS_CA_FILE",
)


@dataclass(frozen=True)
class Server:
    process: Process
    #: What a client of it needs, by the names of `Settings`' fields.
    settings: dict[str, str]


@dataclass(frozen=True)
class RabbitMQ(Server):
    programs: Path
    env: dict[str, str]

    def restart(self, patience_seconds: float = 0) -> None:
        """On the same port and with the same queues. With no patience it is killed."""
        self.process.restart(patience_seconds)
        self.process.wait_until(lambda: _broker_answers(self))

    def control(self, *arguments: str) -> str:
        """What `rabbitmqctl` prints."""
        command = [str(self.programs / "rabbitmqctl"), *arguments]
        run = subprocess.run(command, env=self.env, capture_output=True, text=True, timeout=START_SECONDS)
        if run.returncode:
            raise LaunchError(f"rabbitmqctl {arguments[0]} failed: {' '.join(run.stderr.split())[-400:]}")
        return run.stdout


@dataclass(frozen=True)
class TlsListener:
    """A second port, which speaks TLS. Both files are PEM."""

    port: int
    certificate: Path
    key: Path


def as_variables(settings: Mapping[str, object]) -> dict[str, str]:
    return {f"{PREFIX}{name}".upper(): str(value) for name, value in settings.items()}


def forget_other_servers() -> None:
    """Drop the settings that name another broker or bucket from this process's environment."""
    for name in list(os.environ):
        if name.upper().startswith(PREFIX) and name.upper().removeprefix(PREFIX) not in _INHERITED:
            del os.environ[name]


@contextmanager
def rabbitmq(programs: Path, tls: TlsListener | None = None) -> Iterator[RabbitMQ]:
    """Its queues end with it."""
    amqp, epmd, distribution = free_ports(3)
    password = secrets.token_hex(16)
    with ExitStack() as stack:
        folder = _private_folder(stack)
        (folder / "plugins").write_text("[].")
        (folder / "env").touch()
        (folder / "rabbitmq.conf").write_text(
            f"listeners.tcp.1 = 127.0.0.1:{amqp}\ndefault_user = commonwatt\ndefault_pass = p{password}\n"
            "log.console = true\nlog.console.level = warning\n" + (_rabbitmq_tls(tls) if tls else "")
        )
        env = {
            "PATH": f"{programs}{os.pathsep}{os.environ.get('PATH', os.defpath)}",
            "HOME": str(folder),
            "LANG": "C.UTF-8",
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_EPMD_PORT": str(epmd),
            "RABBITMQ_NODENAME": "commonwatt@localhost",
            "RABBITMQ_DIST_PORT": str(distribution),
            "RABBITMQ_CONFIG_FILE": str(folder / "rabbitmq.conf"),
            "RABBITMQ_CONF_ENV_FILE": str(folder / "env"),
            "RABBITMQ_MNESIA_BASE": str(folder / "data"),
            "RABBITMQ_LOG_BASE": str(folder / "log"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(folder / "plugins"),
            "RABBITMQ_CTL_ERL_ARGS": "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}",
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1} "
            "+sbwt none +sbwtdcpu none +sbwtdio none",  # no busy waiting: the solvers need the cores
        }
        log = folder / "output.log"
        stack.callback(Process("epmd", [programs / "epmd", "-port", str(epmd)], env, log, folder).stop)
        process = Process("RabbitMQ", [programs / "rabbitmq-server"], env, log, folder)
        stack.callback(process.stop)
        server = RabbitMQ(process, {"amqp_url": f"amqp://commonwatt:p{password}@127.0.0.1:{amqp}/"}, programs, env)
        process.wait_until(lambda: _broker_answers(server))
        yield server


@contextmanager
def seaweedfs(programs: Path, data: Path, tls: TlsListener | None = None) -> Iterator[Server]:
    """Its objects stay in `data`."""
    names = [f"{part}.port{kind}" for part in ("master", "volume", "filer", "s3") for kind in ("", ".grpc")]
    ports = dict(zip(names, free_ports(len(names)), strict=True))
    access_key, secret_key = secrets.token_hex(10), secrets.token_hex(20)
    data.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        folder = _private_folder(stack)
        options = {
            "dir": data.absolute(),
            "ip": "127.0.0.1",
            "ip.bind": "127.0.0.1",
            "s3": "true",
            "master.telemetry": "false",
            "master.peers": "none",
            "master.volumeSizeLimitMB": 256,
            "volume.max": 1000,
            "s3.port.iceberg": 0,
            "filer.localSocket": folder / "filer.sock",
            "s3.localSocket": folder / "s3.sock",
            **ports,
        }
        if tls:
            options |= {"s3.port.https": tls.port, "s3.cert.file": tls.certificate, "s3.key.file": tls.key}
        command = [str(programs / "weed"), "server", *(f"-{name}={value}" for name, value in options.items())]
        env = {
            "HOME": str(folder),
            "AWS_ACCESS_KEY_ID": access_key,
            "AWS_SECRET_ACCESS_KEY": secret_key,
        }
        for part in ("master", "volume", "filer", "s3"):  # no option moves these
            socket = Path(f"/tmp/seaweedfs-{part}-grpc-{ports[f'{part}.port.grpc']}.sock")
            stack.callback(socket.unlink, missing_ok=True)
        process = Process("SeaweedFS", command, env, folder / "output.log", folder)
        stack.callback(process.stop)  # asked politely it takes 30 s, and its files survive a kill
        server = Server(
            process,
            {
                "s3_bucket": "commonwatt",
                "s3_endpoint_url": f"http://127.0.0.1:{ports['s3.port']}",
                "s3_access_key": access_key,
                "s3_secret_key": secret_key,
            },
        )
        process.wait_until(lambda: _store_answers(server))
        yield server


@contextmanager
def worker(name: str, settings: Mapping[str, object], log: Path, patience_seconds: float = 5) -> Iterator[Server]:
    """Started, and not yet ready: see `await_worker`."""
    own = {"health_port": str(*free_ports(1))}
    log.parent.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-P", "-m", "commonwatt", "worker", name]
    process = Process(f"The worker {name}", command, {**os.environ, **as_variables({**settings, **own})}, log)
    try:
        yield Server(process, own)
    finally:
        process.stop(patience_seconds)


def health_url(server: Server) -> str:
    return f"http://127.0.0.1:{server.settings['health_port']}"


def await_worker(server: Server) -> None:
    def is_ready() -> bool:
        try:
            return urllib3.request("GET", f"{health_url(server)}/health/ready", retries=False, timeout=5).status == 200
        except urllib3.exceptions.HTTPError:
            return False

    server.process.wait_until(is_ready)


def _private_folder(stack: ExitStack) -> Path:
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="commonwatt-", ignore_cleanup_errors=True)))


def _rabbitmq_tls(tls: TlsListener) -> str:
    """Clients give a password, and no certificate."""
    return (
        f"listeners.ssl.1 = 127.0.0.1:{tls.port}\nssl_options.verify = verify_none\n"
        f"ssl_options.certfile = {tls.certificate}\nssl_options.keyfile = {tls.key}\n"
    )


def _broker_answers(server: Server) -> bool:
    Broker(Settings.model_validate(server.settings)).close()
    return True


def _store_answers(server: Server) -> bool:
    """It answers early, and even takes one write, but holds up all others for its first 15 s."""
    store = open_store(Settings.model_validate(server.settings))
    store.check(create=True)
    for _ in range(2):
        store.put("launcher/started", b"yes")
    return True
