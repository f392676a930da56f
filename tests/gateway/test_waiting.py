"""A worker logs `done` before it writes the job's state. Who waits for the job must not lose time by that."""

import asyncio
from types import SimpleNamespace

import pytest

from commonwatt.runtime.settings import Settings
from commonwatt.runtime.states import new_state
from commonwatt_services.gateway import log_routes, platform_routes
from commonwatt_services.gateway.hub import Hub
from tests.runtime.rig import PATIENCE_SECONDS


class LateJobs:
    """The first look at the store brings the line `done`, and only the fourth finds the job finished."""

    def __init__(self, hub):
        self.hub, self.looks, self.loop = hub, 0, asyncio.get_running_loop()

    def state(self, instance_id):
        self.looks += 1
        if self.looks == 1:
            self.loop.call_soon_threadsafe(self.hub._hand_out, {"instance_id": instance_id, "stage": "done"})
        return new_state(instance_id, None, None, 0) | {"state": "running" if self.looks < 4 else "ok"}

    def result(self, instance_id):
        return {"status": "ok"} if self.state(instance_id)["state"] == "ok" else None

    def request(self, _):
        return None


async def answer(backend):
    call = SimpleNamespace(is_disconnected=lambda: asyncio.sleep(0, False))
    return (await platform_routes._answer(backend, call, "late", None, 3600)).body


async def last_event(backend):
    return [event async for event in log_routes._job_events(backend, "late")][-1]


@pytest.mark.parametrize("wait", [answer, last_event])
def test_the_store_is_asked_again_at_once(monkeypatch, wait):
    monkeypatch.setattr(log_routes, "STATE_SECONDS", 3600)
    monkeypatch.setattr(platform_routes, "FIRST_PAUSE_SECONDS", 3600)
    monkeypatch.setattr(platform_routes, "LONGEST_PAUSE_SECONDS", 3600)

    async def run():
        hub = Hub(Settings.model_construct())
        return await asyncio.wait_for(wait(SimpleNamespace(hub=hub, jobs=LateJobs(hub))), PATIENCE_SECONDS)

    assert b'"ok"' in asyncio.run(run())
