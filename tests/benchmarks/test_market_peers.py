"""The markets benchmark's peers solve the same problems as we do, and its harness notices if they do not."""

import importlib

import highspy
import pytest

from benchmarks import markets, targets
from benchmarks.market_report import Contest
from benchmarks.market_targets import works
from benchmarks.measuring import Measurement, MeasurementFailed


def test_every_row_runs_and_agrees_on_small_work(monkeypatch, capsys):
    def run_once(module, body, warm_up_body, **options):
        # HiGHS refuses the peers' one thread in a process where it has already run on more.
        highspy.Highs.resetGlobalScheduler(True)
        return Measurement(1, 1, 1, importlib.import_module(module).run(body, **options))

    monkeypatch.setattr(targets, "measure", run_once)
    markets.main(["--members", "20", "--blocks", "14", "--peers", "6"])
    rows = [
        line.split(" | ")[0] for line in capsys.readouterr().out.splitlines() if line.endswith(("met |", "met** |"))
    ]
    assert rows == [
        "| 20 members, clearing alone",
        "| 20 members, whole job",
        "| 20 members and 14 blocks, whole job",
        "| 6 peers, whole job",
    ]


@pytest.mark.parametrize(
    ("stopped", "agreeing_eur", "differing_eur"),
    [(False, 99.91, 99.89), (False, 100.05, 100.06), (True, 100.05, 100.06), (True, 99.91, 99.89)],
)
def test_welfare_far_below_the_peers_or_above_its_bound_fails_the_benchmark(stopped, agreeing_eur, differing_eur):
    def contest(our_eur):
        answer = {"value_eur": 100, "bound_eur": 100.05, "stopped": stopped, "solver": "any"}
        ours = Measurement(1, 1, 1, {"value_eur": our_eur})
        return Contest(works(20, 14, 6, seed=1)[1], ours, [Measurement(1, 1, 1, answer)])

    markets.check_agreement(contest(agreeing_eur))
    with pytest.raises(MeasurementFailed, match="answers differ"):
        markets.check_agreement(contest(differing_eur))
