import piqp
import pytest

import commonwatt
from benchmarks.flex_workload import portfolio_request
from benchmarks.workload import community_day


@pytest.mark.parametrize("seed", [9, 38, 55])
def test_badly_scaled_device_terms_are_settled(seed):
    result = commonwatt.solve("community-dispatch", community_day(20, seed=seed))
    assert (result["status"], result["warnings"]) == ("ok", [])
    assert "highs" not in result["stats"]["solver"]


def test_the_bound_of_a_large_portfolio_converges(monkeypatch):
    statuses = []

    class Watched(piqp.SparseSolver):
        def solve(self):
            statuses.append(super().solve())
            return statuses[-1]

    monkeypatch.setattr(piqp, "SparseSolver", Watched)
    assert commonwatt.solve("flex-selection", portfolio_request(2000, seed=1))["status"] == "ok"
    assert statuses == [piqp.PIQP_SOLVED]
