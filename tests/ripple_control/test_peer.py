"""The benchmark's two sides do the same work."""

import pytest

from benchmarks.contenders import ripple_ours, ripple_whole
from benchmarks.ripple_workload import body_of
from tests.ripple_control.writing import oracle


def test_lightgbm_on_whole_signals_chooses_as_the_search_does(tmp_path):
    (path := tmp_path / "oracle.model.json").write_text(oracle().model_dump_json())
    body = body_of(path, "boilers", max_switches=2)
    ours, peer = ripple_ours.run(body, is_first=False), ripple_whole.run(body, "lightgbm")
    assert ours["blocks"] == peer["blocks"] != []
    assert ours["saving_eur"] == pytest.approx(peer["saving_eur"], abs=1e-6)
