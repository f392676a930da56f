"""What all tests share: the folder of real data, a real broker, a real S3 server and a real browser."""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from playwright.sync_api import sync_playwright

from commonwatt.local import servers
from commonwatt.local.programs import RABBITMQ, SEAWEEDFS, programs_of
from commonwatt.runtime.threads import use_one_thread

use_one_thread()

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# No test may reach a broker or a store that the person running it has configured.
for name in [name for name in os.environ if name.upper().startswith("COMMONWATT_")]:
    del os.environ[name]
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

BROWSER_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared(repository):
    folder = repository.parent / "shared"
    if not (folder / "cases").is_dir():
        pytest.skip(f"The real data is not part of the repository, and {folder} does not hold it")
    return folder


@pytest.fixture(scope="session")
def broker():
    """The settings that reach a real RabbitMQ. Give each test its own exchange."""
    with servers.rabbitmq(programs_of(RABBITMQ)) as server:
        yield server.settings


@pytest.fixture(scope="session")
def s3(tmp_path_factory):
    """The settings that reach a real SeaweedFS."""
    with servers.seaweedfs(programs_of(SEAWEEDFS), tmp_path_factory.mktemp("seaweedfs")) as server:
        yield server.settings


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium")
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("No `chromium` is on PATH. Install it to draw reports.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=BROWSER_FLAGS)


def pytest_collection_modifyitems(items):
    """Files that mostly wait, on an install or a server, go first. Left to the end, they would leave cores idle."""
    waiting = ("tests/packaging/", "tests/cli/test_private_servers.py", "tests/faults/test_servers.py")
    items.sort(key=lambda item: not item.nodeid.startswith(waiting))
