"""Servers of these tests' own, since they are killed, frozen and restarted. Each also has a port that speaks TLS."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import NamedTuple

import pytest
import trustme

from commonwatt.local import servers
from commonwatt.local.processes import free_ports
from commonwatt.local.programs import RABBITMQ, SEAWEEDFS, programs_of
from tests.runtime.conftest import bench_service  # noqa: F401
from tests.runtime.rig import Rig


class Site(NamedTuple):
    broker: servers.RabbitMQ
    store: servers.Server
    plain: dict
    secure: dict


@pytest.fixture(scope="session")
def authority():
    return trustme.CA()


@pytest.fixture(scope="session")
def site(authority, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    issued = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(folder / "server.pem")
    issued.private_key_pem.write_to_path(folder / "server.key")
    amqps, https = (servers.TlsListener(port, folder / "server.pem", folder / "server.key") for port in free_ports(2))
    starting = (
        servers.rabbitmq(programs_of(RABBITMQ), amqps),
        servers.seaweedfs(programs_of(SEAWEEDFS), folder / "s3", https),
    )
    with ExitStack() as stack:
        with ThreadPoolExecutor() as pool:
            broker, store = pool.map(stack.enter_context, starting)
        login = broker.settings["amqp_url"].removeprefix("amqp://").partition("@")[0]
        secure = {
            "amqp_url": f"amqps://{login}@127.0.0.1:{amqps.port}/",
            "s3_endpoint_url": f"https://127.0.0.1:{https.port}",
            "tls_ca_file": str(folder / "ca.pem"),
        }
        yield Site(broker, store, broker.settings | store.settings, store.settings | secure)


@pytest.fixture
def rig(site, tmp_path):
    """An exchange on these servers, with no worker yet."""
    with Rig(tmp_path, site.plain) as rig:
        yield rig
