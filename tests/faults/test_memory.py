"""The real dispatch worker under a memory cap. A request that is refused only after much work would be `failed`."""

import json
import uuid

import pytest

from commonwatt.contracts.documents import MAX_REQUEST_BYTES
from commonwatt.contracts.horizon import MAX_STEPS
from commonwatt_services.centralized_dispatch.dispatch.requests import MAX_ASSET_STEPS, MAX_HOUSEHOLDS, MAX_MEMBERS
from tests.runtime.rig import PATIENCE_SECONDS, Rig

CAP_MIB = 240
OPERATION = "community-dispatch"


@pytest.fixture(scope="module")
def capped(site, tmp_path_factory):
    with Rig(tmp_path_factory.mktemp("capped"), site.plain, "centralized-dispatch") as rig:
        rig.start(job_memory_mib=CAP_MIB)
        yield rig


def member(number):
    contract = {"id": f"c{number}", "supplier": {"supply_prices": 0.3, "resale_prices": 0.05}}
    return {"id": f"p{number}", "meters": [{"id": f"m{number}", "contracts": [contract]}]}


def community(homes=1, steps=4, load=2, **fields):
    def assets(number):
        return [
            {"type": "non_flexible_load", "id": f"l{number}", "load": load},
            {"type": "battery_storage", "id": f"b{number}", "storage_capacity": 10, "p_max_kw": 5, "soc_init": 0},
        ]

    return {
        "instance_id": str(uuid.uuid4()),
        "time_units": {"timestep_minutes": 15, "horizon_hours": steps / 4, "scheduling_time": "2026-01-01T00:00:00Z"},
        "households": [{"community_members": [member(each)], "assets": assets(each)} for each in range(homes)],
        **fields,
    }


def assert_answered(rig, request, status, words):
    result = rig.client().solve(OPERATION, request, timeout_seconds=PATIENCE_SECONDS)
    assert result["status"] == status, result["errors"]
    assert words in result["errors"][0]["message"]
    assert rig.stored(f"{request['instance_id']}/unsolved/result.json") == result
    assert rig.ask(community(), OPERATION)["cost_eur"] == pytest.approx(0.6)
    assert rig.waiting(".dead") == 0


def test_a_job_that_outgrows_the_cap_fails_once_and_the_worker_goes_on(capped):
    request = community(homes=MAX_ASSET_STEPS // MAX_STEPS // 2, steps=MAX_STEPS)
    remedy = f"more than {CAP_MIB} MiB of memory. Split the job, or raise COMMONWATT_JOB_MEMORY_MIB."
    assert_answered(capped, request, "failed", remedy)
    assert "Trying again" not in capped.worker.process.log.read_text()


PAST_A_LIMIT = {
    "steps": (lambda: community(steps=MAX_STEPS + 1), "36,000"),
    "steps by far": (lambda: community(steps=3 * 10**6), "36,000"),
    "households": (lambda: community(homes=MAX_HOUSEHOLDS + 1), "5000"),
    "members": (lambda: community(members=[member(each) for each in range(MAX_MEMBERS + 1)]), "20000"),
    "assets times steps": (lambda: community(homes=1000, steps=MAX_STEPS), "3,000,000"),
    "a value": (lambda: community(load=2e9), "1e+09"),
    "time": (lambda: community(time_limit_seconds=1801), "1800"),
}


@pytest.mark.parametrize("limit", PAST_A_LIMIT)
def test_a_request_past_a_limit_is_rejected_within_the_cap(capped, limit):
    make, words = PAST_A_LIMIT[limit]
    assert_answered(capped, make(), "rejected", words)


def test_deep_nesting_is_rejected_within_the_cap(capped):
    result = capped.ask(b'{"description": ' + b"[" * 10**6 + b"]" * 10**6 + b"}", OPERATION)
    assert (result["status"], "200 levels" in result["errors"][0]["message"]) == ("rejected", True)


def test_a_request_of_too_many_bytes_is_rejected_unread(capped):
    """It is larger than the cap."""
    key = "oversize/input.json"
    capped.store.put(key, json.dumps(community(instance_id="oversize")).encode().ljust(MAX_REQUEST_BYTES + 1))
    for pointer in ({"input_key": key}, {"input_url": capped.store.url(key)}):
        assert_answered(capped, {"instance_id": "oversize", **pointer}, "rejected", "limit of 256 MiB")
