import pytest

import commonwatt
from benchmarks.workload import community_day


@pytest.mark.parametrize("seed", [9, 38, 55])
def test_badly_scaled_device_terms_are_settled(seed):
    result = commonwatt.solve("community-dispatch", community_day(20, seed=seed))
    assert (result["status"], result["warnings"]) == ("ok", [])
    assert "highs" not in result["stats"]["solver"]
