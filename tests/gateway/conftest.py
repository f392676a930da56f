import pytest

from tests.gateway.running import running_gateway
from tests.runtime.rig import PLUGIN, cable_to

TOKEN = "a-token-for-the-tests-0123456789"


@pytest.fixture(scope="package")
def served(broker, s3, tmp_path_factory):
    """On S3 and with no token. Its worker is the test bench, whose jobs wait or crash on request."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(PLUGIN))
        with running_gateway(tmp_path_factory.mktemp("served"), broker | s3, "bench") as gateway:
            patch.undo()
            yield gateway


@pytest.fixture(scope="package")
def cables(broker, s3):
    with cable_to(broker["amqp_url"]) as to_broker, cable_to(s3["s3_endpoint_url"]) as to_store:
        yield {"broker": to_broker, "store": to_store}


@pytest.fixture(scope="package")
def guarded(cables, s3, tmp_path_factory):
    """With a token, a small body limit, servers that can be unplugged, and no worker."""
    settings = s3 | {
        "amqp_url": cables["broker"].url,
        "s3_endpoint_url": cables["store"].url,
        "gateway_token": TOKEN,
        "gateway_max_body_mib": 1,
    }
    with running_gateway(tmp_path_factory.mktemp("guarded"), settings, None) as gateway:
        yield gateway
