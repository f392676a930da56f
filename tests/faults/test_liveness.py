import os
import sys
from contextlib import suppress

import psutil

from commonwatt.local import servers
from commonwatt.local.processes import Process, free_ports
from tests.faults.checks import assert_not_lost, frozen, held_job, release, solves
from tests.runtime.rig import eventually, job

#: The real command, with seconds in place of minutes.
IMPATIENT = "from commonwatt.runtime import health; health.STUCK_SECONDS = 2; from commonwatt.cli import main; main()"


def test_liveness_fails_for_a_stuck_consumer_and_not_for_a_long_solve(rig):
    own = {"health_port": str(*free_ports(1))}
    env = os.environ | servers.as_variables(rig.settings | own)
    worker = Process("The worker", [sys.executable, "-P", "-c", IMPATIENT, "worker", "bench"], env, rig.folder / "log")
    rig.callback(worker.stop)
    rig.worker = servers.Server(worker, own)
    servers.await_worker(rig.worker)

    long = held_job(rig)
    rig.send(long)
    eventually(lambda: solves(rig, long))
    began_seconds = rig.http("/status").json()["uptime_seconds"]
    eventually(lambda: rig.http("/status").json()["uptime_seconds"] > began_seconds + 3)
    assert rig.http("/health/live").status == 200
    release(rig, long)
    assert rig.reply().data["status"] == "ok"

    (forks,) = (each for each in psutil.Process(worker.pid).children() if "forkserver" in " ".join(each.cmdline()))
    for idle in forks.children():  # so the next job needs a new process
        with suppress(psutil.NoSuchProcess):
            idle.kill()
    eventually(lambda: not forks.children())
    request = job()
    with frozen(forks.pid):  # so the worker takes a job and cannot start it
        rig.send(request)
        eventually(lambda: rig.http("/health/live").status == 503)
        assert rig.http("/health/live").json() == {"live": False, "loop": False}
    assert_not_lost(rig, request, rig.reply().data)
    assert rig.http("/health/live").status == 200
