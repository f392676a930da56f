"""Who may trade with whom, and what each peer's preferences make that cost."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from commonwatt.community.layout import by_id, unknown
from commonwatt.errors import Note, Rejected
from commonwatt_services.centralized_dispatch.p2p.request import Peer


@dataclass(frozen=True)
class Partners:
    #: For each peer, the partners that it lists, in the order sent.
    listed: list[list[int]]
    #: [peer, partner]: whether each lists the other.
    mutual: np.ndarray
    #: [peer, partner]: the peer's own cost of a kWh traded with that partner.
    dislike_eur_per_kwh: np.ndarray


def partners_of(peers: Sequence[Peer], warnings: list[Note]) -> Partners:
    numbers = {name: number for number, name in enumerate(by_id(peers, "peer"))}
    lists, dislike = np.zeros((len(peers),) * 2, dtype=bool), np.zeros((len(peers),) * 2)
    listed = []
    for number, peer in enumerate(peers):
        parcel, sent = peer.product_differentiation_parcel, peer.trading_partners
        others = [each for each in range(len(peers)) if each != number]
        named = others if sent is None else _numbers(sent, peer.path("trading_partners"), numbers)
        listed.append([each for each in named if each != number])
        lists[number, listed[-1]] = True
        columns = _numbers(parcel.trading_partners, parcel.path("trading_partners"), numbers) or named
        if len(parcel.trade_characteristic) != len(parcel.trade_coefficient):
            raise Rejected(
                parcel.path("trade_characteristic"),
                f"It has {len(parcel.trade_characteristic)} lists for {len(parcel.trade_coefficient)} coefficients. "
                "Give one list per criterion, each with one value per partner.",
            )
        for criterion, values in enumerate(parcel.trade_characteristic):
            if len(values) != len(columns):
                raise Rejected(
                    parcel.path(f"trade_characteristic[{criterion}]"),
                    f"It has {len(values)} values for {len(columns)} partners. Give one per partner, in their order.",
                )
            dislike[number, columns] += parcel.trade_coefficient[criterion] * np.array(values)
    for number, other in np.argwhere(lists & ~lists.T)[:200]:
        if peers[number].trading_partners is not None:
            message = f"{peers[other].id!r} does not list {peers[number].id!r} in turn, so the two do not trade."
            warnings.append(Note(peers[number].path("trading_partners"), message))
    return Partners(listed, lists & lists.T, dislike)


def _numbers(names: list[str], path: str, numbers: dict[str, int]) -> list[int]:
    seen: dict[str, int] = {}
    for index, name in enumerate(names):
        if name not in numbers:
            raise unknown(f"{path}[{index}]", name, "peer", numbers, "Name one of `peers`.")
        if seen.setdefault(name, index) != index:
            raise Rejected(f"{path}[{index}]", f"The partner {name!r} is listed twice. Keep one.")
    return [numbers[name] for name in names]
