"""The replay through a real broker and worker, with broken data and a solver that hangs."""

import os
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from benchmarks.live.replay import Replay
from benchmarks.live.street import HOMES, Street, at, hours_of
from benchmarks.measuring import MeasurementFailed
from benchmarks.production_site import OPERATION, Row, private_site
from commonwatt import Client

BROKEN_SHARE, HANGING_SHARE = 0.05, 0.05


def with_faults(street: Street, allowed_seconds: float) -> tuple[Row, Replay]:
    random, broken, spare_seconds, hangs = np.random.default_rng(2), [], [], []
    with private_site() as site, Client(**site.given) as client:
        flag = site.folder / "hang"
        paths = filter(None, [str(Path(__file__).parent / "hanging"), os.environ.get("PYTHONPATH")])
        os.environ.update(PYTHONPATH=os.pathsep.join(paths), HANG_WHILE=str(flag))

        def tamper(request: dict) -> None:
            broken.append(np.flatnonzero(random.random(HOMES) < BROKEN_SHARE).tolist())
            for home in broken[-1]:
                _break(request["households"][home]["assets"], random.integers(4))
            hangs.append(random.random() < HANGING_SHARE)
            flag.touch() if hangs[-1] else flag.unlink(missing_ok=True)

        def solve(request: dict) -> dict:
            due = int(time.time() + allowed_seconds)
            result = client.solve(OPERATION, request | {"answer_by": datetime.fromtimestamp(due, UTC).isoformat()})
            spare_seconds.append(due - time.time())
            if [each["household"] for each in result.get("excluded", ())] != broken[-1]:
                raise MeasurementFailed(f"The homes {broken[-1]} were broken, and the answer is {str(result)[:2000]}")
            return result

        with site.workers(1):
            replay = Replay(street, solve, is_noisy=True, replan_cost_eur_per_kwh=0.002, tamper=tamper).rolling()
    on_time = sum(seconds > 0 for seconds in spare_seconds)
    return Row(
        f"{sum(map(len, broken))} homes broken and {sum(hangs)} hangs, with up to {allowed_seconds:g} s allowed",
        f"{on_time} of {street.steps} plans in time, the latest with {min(spare_seconds):.2f} s to spare; "
        f"{replay.solvers['rules']} by the simple rules",
        "a plan at every step, before `answer_by`",
        on_time == street.steps,
    ), replay


def _break(assets: list[dict], how: int) -> None:
    load = assets[0]["load"]
    if how == 0:
        load["values"][3] = None
    elif how == 1:
        load["start"] = at(hours_of(load["start"]) - 30)
    elif how == 2:
        del load["values"][-2:]
    else:
        assets[1]["forecasted_profile"]["values"][0] = -999
