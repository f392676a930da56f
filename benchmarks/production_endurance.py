"""Many one-home jobs in a row: what is lost to kills and restarts, and how a worker's memory grows."""

import random
import sys
import time
from collections import defaultdict
from contextlib import closing

import psutil

from benchmarks.production_site import OPERATION, Row, Site, day, listening, solved
from benchmarks.workload import Document
from commonwatt.contracts.documents import decode
from commonwatt.local import servers
from commonwatt.runtime.jobs import Jobs

MOST_GROWTH = 0.1


def faults(site: Site, count: int, kills: int, restarts: int, seed: int) -> Row:
    chance = random.Random(seed)
    plan = ["kill"] * kills + ["restart"] * restarts
    chance.shuffle(plan)
    heard: dict[str, list[Document]] = defaultdict(list)
    with site.workers(2) as team, listening(site) as answers, closing(Jobs(site.settings)) as jobs:
        ids: list[str] = []
        done: list[str] = []
        while len(heard) < count:
            while len(ids) < min(count, len(heard) + 100):  # so that jobs wait in the queue at every fault
                ids.append(jobs.submit(OPERATION, day(1, len(ids))))
            if (answer := answers.next()) is None:
                break
            heard[answer.correlation_id].append(decode(answer.body))
            while len(done) < len(plan) and len(heard) >= count * (len(done) + 1) / (len(plan) + 1):
                fault = plan[len(done)]
                victim = team[done.count("kill") % 2]
                servers.await_worker(victim)
                time.sleep(chance.uniform(0, 0.2))  # to meet every step of a job
                if fault == "kill":
                    victim.process.restart()
                else:  # by turns it is killed, and asked to stop
                    site.broker.restart(patience_seconds=30 * (done.count("restart") % 2))
                done.append(fault)
                print(f"A {fault} after {len(heard):,} answers", file=sys.stderr)
        while answer := answers.next(patience_seconds=3):
            heard[answer.correlation_id].append(decode(answer.body))
        stored = {each: jobs.result(each) for each in ids}
        stale = sum((jobs.state(each) or {}).get("state") != "ok" for each in ids)

    lost = count - sum(bool(heard[each] and stored[each] and stored[each]["status"] == "ok") for each in ids)
    split = sum(any(_unsigned(one) != _unsigned(stored[each] or heard[each][0]) for one in heard[each]) for each in ids)
    repeated = sum(len(heard[each]) > 1 for each in ids)
    return Row(
        f"{count:,} one-home jobs on two workers, with {done.count('kill')} kills and "
        f"{done.count('restart')} broker restarts",
        f"{lost} lost, {split} with two different results, {stale} with a wrong state, {repeated} answered twice",
        "none lost, none with two different results",
        lost == split == stale == 0,
    )


def memory(site: Site, count: int) -> Row:
    early, resident_mib = count // 10, {}
    with site.workers(1) as (worker,), listening(site) as answers, closing(Jobs(site.settings)) as jobs:
        for number in range(1, count + 1):
            jobs.submit(OPERATION, day(1, number))
            solved(answers.next())
            if number % early == 0 or number == count:
                time.sleep(1)  # for the job's process to end
                resident_mib[number] = _resident_mib(worker.process.pid)
                print(f"{resident_mib[number]:.1f} MiB after {number:,} jobs", file=sys.stderr)
    growth = resident_mib[count] / resident_mib[early] - 1
    return Row(
        f"A worker's memory from job {early:,} to job {count:,}",
        f"{resident_mib[early]:.1f} to {resident_mib[count]:.1f} MiB, {100 * growth:+.1f} %",
        f"grows under {100 * MOST_GROWTH:g} %",
        growth < MOST_GROWTH,
    )


def _unsigned(result: Document) -> Document:
    """All else, its run time included, must be that of the one stored solve."""
    return result | {"artifacts": sorted(result["artifacts"])}


def _resident_mib(pid: int) -> float:
    """Of the worker, its fork server and whatever else it has started."""
    worker = psutil.Process(pid)
    return sum(each.memory_info().rss for each in (worker, *worker.children(recursive=True))) / 2**20
