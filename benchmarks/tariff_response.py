"""`tariff-response` from files to the answer, by the commands that a user runs: `python -m benchmarks.tariff_response`.

Each meter has a generated year of quarter-hours, half of it before the tariff. The files take 2.1 GB at 10,000 meters.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

from benchmarks.measuring import MeasurementFailed, machine_description, markdown_table
from commonwatt.local import servers
from commonwatt.local.programs import RABBITMQ, programs_of

STEPS, METERS_PER_FILE, PLANTED_KW = 35_040, 250, 0.05
TIMES = pd.date_range("2025-01-01", periods=STEPS, freq="15min", tz="Europe/Zurich")
COMMAND = (sys.executable, "-m", "commonwatt")
#: Started in between, since a child's peak memory starts from its parent's.
_WATCHER = (
    "import os, subprocess, sys; _, code, use = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0); "
    "print(use.ru_utime + use.ru_stime, use.ru_maxrss / 1024, file=sys.stderr); sys.exit(bool(code))"
)


def write_files(folder: Path, meters: int) -> None:
    """Every fifth meter is on the tariff. Readings are kWh with three decimals, on the local clock."""
    random = np.random.default_rng(0)
    first_high = random.integers(6, 19, 366)[TIMES.day_of_year]
    is_high = (TIMES.hour >= first_high) & (TIMES.hour < first_high + 4)
    stamps = TIMES.strftime("%Y-%m-%d %H:%M")
    pd.DataFrame({"time": stamps, "price": np.where(is_high, 0.32, 0.18)}).to_csv(folder / "tariff.csv", index=False)
    day_kwh = 0.1 + 0.15 * np.exp(-((TIMES.hour.to_numpy() - 19) ** 2) / 8)
    shift_kwh = PLANTED_KW / 4 * (~is_high & (TIMES.month >= 7))
    cells = np.array([f",{wh / 1000:.3f}" for wh in range(10_000)], dtype="S6")
    before, after = np.array(stamps, dtype="S16").view(np.uint8).reshape(STEPS, 16), np.full((STEPS, 1), 10, np.uint8)
    for first in range(0, meters, METERS_PER_FILE):
        kwh = np.outer(day_kwh, random.lognormal(0, 0.4, METERS_PER_FILE))
        kwh *= random.standard_exponential(kwh.shape, dtype=np.float32)
        kwh[:, ::5] += shift_kwh[:, None]
        body = cells[(1000 * kwh + 0.5).astype(np.int32).clip(max=9999)].view(np.uint8)
        header = ",".join(["time", *(f"m{first + at}" for at in range(METERS_PER_FILE))])
        (folder / f"readings-{first:05}.csv").write_bytes(
            f"{header}\n".encode() + np.hstack([before, body, after]).tobytes()
        )


def run(*arguments: object, out: Path, settings: dict[str, str] | None = None) -> tuple[float, float]:
    """CPU seconds and peak MiB."""
    given = {f"COMMONWATT_{name.upper()}": str(value) for name, value in (settings or {}).items()}
    with out.open("wb") as stream:
        command = [sys.executable, "-c", _WATCHER, *COMMAND, *map(str, arguments)]
        done = subprocess.run(command, stdout=stream, stderr=subprocess.PIPE, text=True, env=os.environ | given)
    if done.returncode:
        raise MeasurementFailed(done.stderr[-3000:] + out.read_text()[:1000])
    seconds, peak_mib = done.stderr.splitlines()[-1].split()
    return float(seconds), float(peak_mib)


def through_broker(request: Path, out: Path, settings: dict[str, str]) -> tuple[float, float, float]:
    """The wall-clock seconds of `submit`, its own peak MiB, and the peak of the worker's processes together."""
    with servers.worker("pricing-model", settings, out.with_suffix(".log")) as worker, ThreadPoolExecutor(1) as pool:
        servers.await_worker(worker)
        began, peak_mib, parent = time.monotonic(), 0.0, psutil.Process(worker.process.pid)
        job = pool.submit(run, "submit", "tariff-response", request, out=out, settings=settings)
        while not job.done():
            with suppress(psutil.Error):
                family = [parent, *parent.children(recursive=True)]
                peak_mib = max(peak_mib, sum(each.memory_info().rss for each in family) / 2**20)
            time.sleep(0.1)
        return time.monotonic() - began, job.result()[1], peak_mib


def measure(folder: Path, meters: int, settings: dict[str, str]) -> list[str]:
    groups = "".join(f"m{at},{'control' if at % 5 else 'tariff'}\n" for at in range(meters))
    (folder / "groups.csv").write_text(f"meter,group\n{groups}")
    files = sorted(folder.glob("readings-*.csv"))[: meters // METERS_PER_FILE]
    request, solved, submitted = (folder / f"{name}.json" for name in ("request", "solved", "submitted"))
    options = ["--groups", folder / "groups.csv", "--tariff", folder / "tariff.csv", "--timezone", "Europe/Zurich"]
    options += ["--unit", "kWh", "--earlier-start", "2025-01-01", "--tariff-start", "2025-07-01"]
    reading = run("tariff-request", *files, *options, out=request)
    solving = run("solve", "tariff-response", request, out=solved)
    seconds, client_mib, worker_mib = through_broker(request, submitted, settings)
    here, there = (json.loads(path.read_bytes()) for path in (solved, submitted))
    found = here["difference_in_differences"]
    if (found, here["meters"]) != (there["difference_in_differences"], there["meters"]):
        raise MeasurementFailed("The worker's answer is not that of `solve`.")
    return [
        f"{meters:,}",
        f"{sum(path.stat().st_size for path in files) / 1e6:,.0f}",
        f"{reading[0]:.1f} s, {reading[1]:.0f} MiB",
        f"{request.stat().st_size / 1e6:.1f}",
        f"{solving[0]:.1f} s, {solving[1]:.0f} MiB",
        f"{seconds:.1f} s, {client_mib:.0f} and {worker_mib:.0f} MiB",
        f"{found['effect_low_kw']:.4f} to {found['effect_high_kw']:.4f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meters", type=int, nargs="+", default=[1_000, 10_000], help="Multiples of 250.")
    sizes = parser.parse_args().meters
    servers.forget_other_servers()
    with tempfile.TemporaryDirectory() as name, servers.rabbitmq(programs_of(RABBITMQ)) as broker:
        write_files(Path(name), max(sizes))
        settings = broker.settings | {"store_dir": f"{name}/store", "log_dir": f"{name}/logs"}
        rows = [measure(Path(name), meters, settings) for meters in sizes]
    print(machine_description(("numpy", "pandas", "scipy")))
    headings = ("Meters", "Files, MB", "`tariff-request`", "Request, MB", "`solve`", "`submit`", "Effect, kW")
    print(markdown_table(headings, rows))


if __name__ == "__main__":
    main()
