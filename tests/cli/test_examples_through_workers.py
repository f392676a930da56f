"""The workers whose operations have no test of their own on a real broker."""

import pytest

from commonwatt.operation import load_operation, operations_of
from tests.runtime.rig import Rig


@pytest.mark.parametrize("worker", ["household-operation", "dso-flexibility"])
def test_each_example_is_solved_and_audited(worker, broker, tmp_path):
    assert operations_of(worker)
    with Rig(tmp_path, broker, worker) as rig:
        rig.start()
        client = rig.client()
        for name in operations_of(worker):
            result = client.solve(name, load_operation(name).example(), timeout_seconds=300)
            assert (result["operation"], result["status"], result["errors"]) == (name, "ok", [])
            assert result["audit"]["passed"]
