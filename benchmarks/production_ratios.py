"""What the broker, the store and a process per job cost, against doing without the worker."""

import multiprocessing
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path

import commonwatt
from benchmarks.measuring import MeasurementFailed
from benchmarks.production_site import OPERATION, Answers, Row, Site, cpu_seconds, day, listening, solved
from commonwatt.contracts.documents import decode, encode
from commonwatt.local import servers
from commonwatt.local.processes import Process
from commonwatt.runtime.broker import Broker, Message

MOST_OVERHEAD, LEAST_THROUGHPUT = 2.0, 0.85
WARM_UPS = 5
#: Each side gets this long to finish what it does after answering, so that the other does not pay for it.
SETTLE_SECONDS = 0.05


def overhead(site: Site, count: int) -> Row:
    """The two kinds take turns, with the same sender, the same request and a result of the same size."""
    bare_site, result_file = site.for_row("bare"), site.folder / "result.json"
    result_file.write_bytes(_solve(encode(day(1, 0))))
    command = [sys.executable, "-m", "benchmarks.contenders.bare_worker", result_file]
    variables, root = servers.as_variables(bare_site.given), Path(__file__).resolve().parents[1]
    bare = Process("The bare worker", command, variables, site.folder / "bare.log", root)
    ours_seconds, solve_seconds, bare_seconds = [], [], []
    try:
        bare.wait_until(lambda: "ready" in bare.log.read_text().split())
        with (
            site.workers(1),
            listening(site) as answers,
            listening(bare_site) as bare_answers,
            closing(Broker(site.settings)) as sender,
        ):
            for number in range(WARM_UPS + count):
                request = day(1, number)
                seconds, answer = _round_trip(sender, site, answers, request)
                solve_seconds.append(solved(answer)["stats"]["seconds"])
                ours_seconds.append(seconds - solve_seconds[-1])
                seconds, answer = _round_trip(sender, bare_site, bare_answers, request)
                solved(answer)
                bare_seconds.append(seconds)
    finally:
        bare.stop()
    ours_ms, solve_ms, bare_ms = (
        1000 * statistics.median(each[WARM_UPS:]) for each in (ours_seconds, solve_seconds, bare_seconds)
    )
    return Row(
        "A one-home job through broker and S3, beyond its solve",
        f"{ours_ms:.1f} ms beyond a solve of {solve_ms:.1f} ms, against {bare_ms:.1f} ms: {ours_ms / bare_ms:.2f} x",
        f"{MOST_OVERHEAD:g} x a bare pika, boto3 and fork round trip",
        ours_ms <= MOST_OVERHEAD * bare_ms,
    )


def throughput(site: Site, count: int) -> Row:
    """From the first request's bytes to the last result's. The sender and both servers share the workers' cores."""
    requests = [day(20, number) for number in range(4 + count)]
    ids, bodies = [each["instance_id"] for each in requests], [encode(each) for each in requests]
    del requests
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        list(pool.map(_timed, bodies[:4]))
        began = time.perf_counter()
        plain = list(pool.map(_timed, bodies[4:]))
        plain_seconds = time.perf_counter() - began
    with site.workers(2) as team, listening(site) as answers, closing(Broker(site.settings)) as sender:
        parties = [[each.process.pid for each in team], [site.broker.process.pid], [site.store.process.pid]]
        for part in (slice(4), slice(4, None)):
            began, before = time.perf_counter(), [cpu_seconds(*each) for each in parties]
            for instance_id, body in zip(ids[part], bodies[part], strict=True):
                sender.publish(site.settings.exchange, OPERATION, body, instance_id)
            heard = [answers.next() for _ in ids[part]]
            our_seconds = time.perf_counter() - began
        spent = [cpu_seconds(*each) - earlier for each, earlier in zip(parties, before, strict=True)]
    workers_ms, broker_ms, store_ms = (1000 * each / count for each in spent)
    plain_ms = 1000 * sum(seconds for _, seconds in plain) / count

    our_eur = {result["instance_id"]: result["cost_eur"] for result in map(solved, heard)}
    if our_eur != {result["instance_id"]: result["cost_eur"] for result in (decode(body) for body, _ in plain)}:
        raise MeasurementFailed("The workers' bills differ from those of the plain processes.")
    share = plain_seconds / our_seconds
    return Row(
        f"Two workers on {count} days of 20 homes",
        f"{count / our_seconds:.2f} jobs/s against {count / plain_seconds:.2f}: {100 * share:.0f} %. "
        f"CPU ms per job: plain {plain_ms:.0f}, workers {workers_ms:.0f}, broker {broker_ms:.0f}, store {store_ms:.0f}",
        f"{100 * LEAST_THROUGHPUT:g} % of two plain processes",
        share >= LEAST_THROUGHPUT,
    )


def _round_trip(sender: Broker, site: Site, answers: Answers, request: dict) -> tuple[float, Message | None]:
    body = encode(request)
    time.sleep(SETTLE_SECONDS)
    began = time.perf_counter()
    sender.publish(site.settings.exchange, OPERATION, body, request["instance_id"])
    answer = answers.next()
    return time.perf_counter() - began, answer


def _solve(body: bytes) -> bytes:
    return encode(commonwatt.solve(OPERATION, decode(body)))


def _timed(body: bytes) -> tuple[bytes, float]:
    began = time.process_time()
    return _solve(body), time.process_time() - began
