"""When a job's process takes the next job too."""

import os
import signal

from tests.runtime.rig import eventually, is_running, job, pids_in


def test_a_process_serves_on_and_keeps_each_jobs_log_apart(rig, tmp_path):
    rig.start()
    trace = tmp_path / "trace"
    jobs = [job(trace=str(trace), numbers=number) for number in (1, 2)]
    assert [rig.ask(each)["total"] for each in jobs] == [1, 2]
    assert rig.ask(b"not JSON")["status"] == "rejected"
    assert len(set(pids_in(trace))) == 1
    for each in jobs:
        log = (tmp_path / "logs" / each["instance_id"] / "job.log").read_text()
        assert (log.count("a line from the solver"), log.count("Adding up"), log.count("Rejected")) == (1, 1, 0)


def test_a_process_that_has_grown_or_died_is_replaced(rig, tmp_path):
    rig.start()
    trace = tmp_path / "trace"
    assert rig.ask(job(trace=str(trace), leaked_mib=200))["status"] == "ok"
    eventually(lambda: not is_running(pids_in(trace)[0]))
    assert rig.ask(job(trace=str(trace)))["status"] == "ok"
    os.kill(pids_in(trace)[1], signal.SIGKILL)
    assert rig.ask(job(trace=str(trace)))["status"] == "ok"
    assert len(set(pids_in(trace))) == 3
