"""A year of `fleet-simulation` against the same equations in plain Python, and what halving its step changes.

python -m benchmarks.fleet_simulation [--buildings 3000] [--peer-buildings 6] [--threads 2]
"""

import argparse
import json

from benchmarks.measuring import machine_description, markdown_table, measure

HEADER = ("Run", "Buildings", "CPU s", "Wall s", "Peak MiB", "ms per building", "Faster")
EVENINGS = [{"id": name, "daily": [{"off_at": "17:00", "on_at": "20:00"}]} for name in ("heat_pumps", "boilers")]


def _body(buildings: int, days: int = 365, **fields: object) -> bytes:
    """Half are heat pumps. A larger fleet contains the smaller one."""
    request = {
        "instance_id": "benchmark",
        "timezone": "Europe/Zurich",
        "fleet": {"heat_pumps": buildings // 2, "boilers": buildings - buildings // 2},
        "weather": {"generated": True, "start": "2025-01-01T00:00:00+01:00", "days": days},
    }
    return json.dumps(request | fields).encode()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--buildings", type=int, default=3000)
    parser.add_argument("--peer-buildings", type=int, default=6)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    count, few, warm_up = options.buildings, min(options.peer_buildings, options.buildings), _body(2, days=2)
    peer = measure("benchmarks.contenders.plain_fleet", _body(few), warm_up)
    peer_ms = 1000 * peer.cpu_seconds / few
    rows = [["Plain Python", str(few), f"{peer.cpu_seconds:.2f}", "", f"{peer.peak_mib:.0f}", f"{peer_ms:.0f}", ""]]
    answers = []
    for name, fields, is_same_work in (
        ("One thread", {}, True),
        (f"{options.threads} threads", {"threads": options.threads}, True),
        ("Half the step", {"substeps": 6}, False),
        ("With signals and each building's power", {"groups": EVENINGS, "building_power": True}, False),
    ):
        ours = measure("benchmarks.contenders.our_fleet", _body(count, **fields), warm_up)
        answers.append(ours.answer)
        ms = 1000 * ours.cpu_seconds / count
        spent = [f"{ours.cpu_seconds:.2f}", f"{ours.answer['wall_seconds']:.2f}", f"{ours.peak_mib:.0f}", f"{ms:.2f}"]
        rows.append([name, f"{count:,}", *spent, f"{peer_ms / ms:.0f} x" if is_same_work else ""])
    print(machine_description(["numpy", "numba", "pyarrow"]), markdown_table(HEADER, rows), sep="\n\n", end="\n\n")

    kwh, threaded, halved = (answer["kwh"] for answer in answers[:3])
    apart = max(abs(kwh[name] / own - 1) for name, own in peer.answer["kwh"].items())
    moved, most = sum(halved.values()) / sum(kwh.values()) - 1, max(abs(halved[name] / kwh[name] - 1) for name in kwh)
    heat = answers[0]["yearly_heat"]
    print(f"The peer's kWh differ by {apart:.1e} at most. Threads change {'nothing' if kwh == threaded else 'THEM'}.")
    print(f"Half the step moves the fleet's kWh by {moved:.3%}, and a building's by {most:.3%} at most.")
    print(f"The fleet's heat balances to {max(answer['imbalance'] for answer in answers):.1e}.")
    print(f"A building's yearly heat is off by {heat['mean_error']:.2%}, and {heat['largest_error']:.2%} at most.")
    if apart > 1e-6 or kwh != threaded:
        raise SystemExit("The runs disagree, so their times cannot be compared.")


if __name__ == "__main__":
    main()
