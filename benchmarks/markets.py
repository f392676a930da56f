"""Time the auction and peer-to-peer trading against Pyomo on HiGHS, and print the results as Markdown.

A missed target is reported in the table. A run that fails, or a welfare or cost that differs from the peer's, ends the
command with an error.
"""

import argparse
import sys
from collections.abc import Sequence
from importlib.util import find_spec

from benchmarks.market_report import Contest, report
from benchmarks.market_targets import OURS, Work, works
from benchmarks.measuring import MeasurementFailed
from commonwatt.contracts.documents import encode

_ROWS = ("plain", "blocks", "peers")
_ROUNDING = 1e-6


def main(words: Sequence[str] | None = None) -> None:
    arguments = _parser().parse_args(words)
    if not find_spec("pyomo"):
        sys.exit("The peers need pyomo. Run: pip install --editable '.[benchmarks]'")
    every_work = works(arguments.members, arguments.blocks, arguments.peers, arguments.seed)
    try:
        contests = [_hold_contest(work) for work in every_work if work.name in arguments.rows]
    except MeasurementFailed as failure:
        sys.exit(f"The benchmark FAILED. {failure}")
    print(report(contests, arguments.seed))


def check_agreement(contest: Contest) -> None:
    """A peer that its time limit stopped vouches only for the range between its best answer and its bound."""
    work, our_eur = contest.work, contest.ours.answer["value_eur"]
    for each in contest.theirs:
        their_eur, bound_eur = each.answer["value_eur"], each.answer.get("bound_eur")
        if their_eur is None:
            raise MeasurementFailed(f"{work.peer.name} found no answer for {work.title}, so ours cannot be checked.")
        is_close = abs(our_eur - their_eur) <= work.tolerance * abs(their_eur)
        is_in_range = each.answer["stopped"] and bound_eur is not None and our_eur >= their_eur
        beats_bound = bound_eur is not None and our_eur > bound_eur + _ROUNDING * abs(bound_eur)
        if beats_bound or not (is_close or is_in_range):
            raise MeasurementFailed(
                f"The answers differ for {work.title}: {work.peer.name} gives {their_eur:.6f} EUR with "
                f"{each.answer['solver']}, and Commonwatt {our_eur:.6f} EUR."
            )


def _hold_contest(work: Work) -> Contest:
    bodies = encode(work.request()), encode(work.warm_up_request())
    (ours,) = OURS.measure_each_method(f"{OURS.name}, {work.title}", *bodies)
    contest = Contest(work, ours, work.peer.measure_each_method(f"{work.peer.name}, {work.title}", *bodies))
    check_agreement(contest)
    return contest


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.markets", description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=_ROWS, default=_ROWS, help="default: all")
    parser.add_argument("--members", type=int, default=1000, help="of the order book (default: 1000)")
    parser.add_argument("--blocks", type=int, default=200, help="in the row with blocks (default: 200)")
    parser.add_argument("--peers", type=int, default=100, help="default: 100")
    parser.add_argument("--seed", type=int, default=1, help="of the generated work (default: 1)")
    return parser


if __name__ == "__main__":
    main()
