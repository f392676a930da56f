import pytest

from commonwatt import operation
from tests.runtime.rig import PLUGIN, Rig


@pytest.fixture(scope="module", autouse=True)
def bench_service():
    """Installs the test worker, for this process and for those that it starts."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(PLUGIN)
        patch.setenv("PYTHONPATH", str(PLUGIN))
        operation._registered.cache_clear()
        yield
    operation._registered.cache_clear()


@pytest.fixture(scope="module")
def live(bench_service, broker, s3, tmp_path_factory):
    """A running worker on S3, shared by a module's tests."""
    with Rig(tmp_path_factory.mktemp("live"), broker | s3 | {"kill_grace_seconds": 0.5}) as rig:
        rig.start()
        yield rig


@pytest.fixture
def rig(broker, tmp_path):
    """An exchange and a folder store, with no worker yet."""
    with Rig(tmp_path, broker) as rig:
        yield rig
