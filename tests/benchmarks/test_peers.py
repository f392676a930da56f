"""The benchmark's peers solve the same problem as we do, and its harness notices if they do not."""

import highspy
import pytest

from benchmarks.contenders import ours, pyomo_milp
from benchmarks.dispatch import check_bills
from benchmarks.dispatch_targets import OURS, PYPSA, Run
from benchmarks.measuring import Measurement, MeasurementFailed
from benchmarks.workload import community_day
from commonwatt.contracts.documents import encode


@pytest.fixture(autouse=True)
def fresh_thread_pool():
    """HiGHS refuses the peers' one thread in a process where it has already run on more."""
    highspy.Highs.resetGlobalScheduler(True)


@pytest.fixture(scope="module")
def body():
    return encode(community_day(3))


@pytest.fixture(scope="module")
def our_bill_eur(body):
    return ours.run(body)["cost_eur"]


def test_the_published_milp_gives_our_bill(body, our_bill_eur):
    assert pyomo_milp.run(body)["cost_eur"] == pytest.approx(our_bill_eur, rel=2e-4)


def test_pypsa_gives_our_bill(body, our_bill_eur):
    pytest.importorskip("pypsa", reason="PyPSA is not installed: it comes with the extra `benchmarks`")
    from benchmarks.contenders import pypsa_lp

    assert pypsa_lp.run(body)["cost_eur"] == pytest.approx(our_bill_eur, rel=1e-5)


def test_bills_that_differ_fail_the_benchmark():
    def billed(cost_eur):
        return [Measurement(cpu_seconds=1, peak_mib=1, runs=1, answer={"cost_eur": cost_eur, "solver": "any"})]

    our_run, peer_run = Run(OURS, 3), Run(PYPSA, 3)
    check_bills(peer_run, {our_run: billed(100), peer_run: billed(100.09)})
    with pytest.raises(MeasurementFailed, match="bills differ"):
        check_bills(peer_run, {our_run: billed(100), peer_run: billed(99.89)})
