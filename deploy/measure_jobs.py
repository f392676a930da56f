"""Print what one generated day costs through a private broker, S3 server and worker: python -m deploy.measure_jobs"""

import tempfile
import time
from contextlib import closing
from pathlib import Path

from benchmarks.production_site import cpu_seconds
from benchmarks.workload import community_day
from commonwatt.contracts.documents import encode
from commonwatt.local import servers
from commonwatt.local.programs import RABBITMQ, SEAWEEDFS, programs_of
from commonwatt.runtime.jobs import Jobs
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.states import OPEN
from commonwatt.runtime.store import open_store

#: Homes in a job, and how many such jobs are averaged.
SIZES = ((1, 60), (100, 5), (1000, 1))


def run(jobs: Jobs, names: list[str], homes: int) -> list[int]:
    """Returns the requests' sizes."""
    requests = [community_day(homes, seed=seed) | {"instance_id": name} for seed, name in enumerate(names, 1)]
    for request in requests:
        jobs.submit("community-dispatch", request)
    for name in names:
        while (state := jobs.state(name))["state"] in OPEN:
            time.sleep(0.5)
        if state["state"] != "ok":
            raise SystemExit(f"{name} ended as {state['state']}: {state['message']}")
    time.sleep(1)  # for the last job's process to end
    return [len(encode(request)) for request in requests]


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        servers.rabbitmq(programs_of(RABBITMQ)) as broker,
        servers.seaweedfs(programs_of(SEAWEEDFS), Path(scratch, "s3")) as s3,
    ):
        servers.forget_other_servers()
        logs = Path(scratch, "logs")
        given = {**broker.settings, **s3.settings, "log_dir": logs, "job_memory_mib": 3072}
        settings = Settings.model_validate(given)
        with (
            servers.worker("centralized-dispatch", given, Path(scratch, "worker.log")) as worker,
            closing(Jobs(settings)) as jobs,
        ):
            servers.await_worker(worker)
            processes = [each.process.pid for each in (worker, broker, s3)]
            run(jobs, ["warm-up"], 1)
            print(
                "| Homes | Worker, CPU s | Broker, CPU s | Store, CPU s | Request, kB | Stored, kB | Objects | Log, "
                "kB |"
            )
            print("|---" * 8 + "|")
            for homes, count in SIZES:
                names = [f"homes-{homes}-{number}" for number in range(count)]
                before = [cpu_seconds(each) for each in processes]
                sent = run(jobs, names, homes)
                spent = [cpu_seconds(each) - earlier for each, earlier in zip(processes, before, strict=True)]
                store = open_store(settings)
                stored = [len(store.get(entry.key)) for name in names for entry in store.entries(name)]
                logged = sum((logs / name / "job.log").stat().st_size for name in names)
                totals = [*spent, sum(sent) / 1000, sum(stored) / 1000, len(stored), logged / 1000]
                print(f"| {homes:,} |", *(f"{total / count:,.{3 if total < count else 1}f} |" for total in totals))


if __name__ == "__main__":
    main()
