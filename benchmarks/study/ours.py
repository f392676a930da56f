"""The study as the benchmark runs it: in one warm process, or as a command on all cores."""

import json
import sys
import time
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import commonwatt
from benchmarks.study.homes import OPERATION, Json
from commonwatt.batches import child
from commonwatt.cli.running import run_batch_job
from commonwatt.contracts.documents import encode
from commonwatt.contracts.envelope import SOLVED


def run(body: bytes) -> Json:
    """The first model's bill, and the CPU seconds that went to each operation."""
    cpu_seconds, solved_here = Counter[str](), child.solved_here

    def timed(job: child.Child, deadline: float) -> child.Outcome:
        started = time.process_time()
        outcome = solved_here(job, deadline)
        cpu_seconds[job.operation] += time.process_time() - started
        return outcome

    with patch.object(child, "solved_here", timed):
        result = solved(commonwatt.solve(OPERATION, json.loads(body)))
    if result["failed_days"]:
        raise RuntimeError(f"The bill leaves out days: {result['failed_days'][:3]}")
    encode(result)
    return {"bill_eur": result["cases"][0]["models"][0]["bill_eur"], "cpu_seconds_by_operation": dict(cpu_seconds)}


def solved(result: Json) -> Json:
    if result["status"] not in SOLVED:
        raise RuntimeError(f"The study is {result['status']}: {result['errors']}")
    return result


def _run_in(folder: Path) -> None:
    def show(line: Json) -> None:
        print(line["message"], file=sys.stderr)

    request = json.loads((folder / "request.json").read_bytes())
    result, _ = run_batch_job(OPERATION, request, show, resume_dir=folder / "resume")
    (folder / "result.json").write_bytes(encode(result))


if __name__ == "__main__":
    _run_in(Path(sys.argv[1]))
