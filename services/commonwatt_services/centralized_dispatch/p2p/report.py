"""The sections of a peer-to-peer report."""

import numpy as np

from commonwatt.reports.content import Block, Section, Table, Text
from commonwatt.reports.words import number, unit_price
from commonwatt_services.centralized_dispatch.p2p import report_charts
from commonwatt_services.centralized_dispatch.p2p.report_arrays import ResultArrays
from commonwatt_services.centralized_dispatch.p2p.request import P2PRequest
from commonwatt_services.centralized_dispatch.p2p.result import P2PResult

_MOST_PAIRS = 3_000
_PAIRS_TITLE = "Who traded with whom"


def report(request: P2PRequest, result: P2PResult) -> list[Section]:
    if not request.peers:
        return [Section(_PAIRS_TITLE, [Text("There are no peers, so nothing was traded.")])]
    arrays = ResultArrays(request, result)
    if arrays.kwh.any():
        sections = [
            Section(_PAIRS_TITLE, [report_charts.pairs(arrays), *_pairs(arrays)]),
            Section("Prices", [report_charts.prices(arrays)]),
        ]
    else:
        sections = [Section(_PAIRS_TITLE, [Text("No two peers traded, so there are no prices.")])]
    return [
        *sections,
        Section("Flows", [report_charts.flows(arrays)]),
        Section("Each peer", [report_charts.each_peer(arrays), *_accounts(arrays)]),
    ]


def _pairs(arrays: ResultArrays) -> list[Block]:
    sellers, buyers = np.nonzero(arrays.pair_kwh)
    kwh, eur = arrays.pair_kwh[sellers, buyers], arrays.pair_eur[sellers, buyers]

    def cells(energy_kwh: float, amount_eur: float) -> list[str]:
        return [number(energy_kwh, 2), unit_price(amount_eur / energy_kwh), number(amount_eur, 2)]

    rows = [
        [arrays.names[sellers[pair]], arrays.names[buyers[pair]], *cells(kwh[pair], eur[pair])]
        for pair in np.argsort(-kwh, kind="stable")[:_MOST_PAIRS]
    ]
    headings = ("Seller", "Buyer", "Energy, kWh", "Mean price, EUR/kWh", "Amount, EUR")
    blocks: list[Block] = [Table(headings, rows, ["All pairs", "", *cells(kwh.sum(), eur.sum())], text_columns=2)]
    if len(kwh) > _MOST_PAIRS:
        blocks.append(Text(f"These are the {_MOST_PAIRS:,} largest of {len(kwh):,} pairs. The result has every trade."))
    return blocks


def _accounts(arrays: ResultArrays) -> list[Block]:
    hours = arrays.horizon.step_hours
    to_peers_eur = np.array([peer.paid_to_peers_eur for peer in arrays.peers])
    to_supplier_eur = np.array([peer.paid_to_supplier_eur for peer in arrays.peers])
    columns = {
        "Bought from peers, kWh": hours * arrays.bought_kw.sum(axis=1),
        "Sold to peers, kWh": hours * arrays.sold_kw.sum(axis=1),
        "Paid to peers, EUR": to_peers_eur,
    }
    if any(arrays.market.contracts):
        columns |= {
            "Bought from the supplier, kWh": hours * arrays.offtake_kw.sum(axis=1),
            "Sold to the supplier, kWh": hours * arrays.injection_kw.sum(axis=1),
            "Paid to the supplier, EUR": to_supplier_eur,
            "Paid in all, EUR": to_peers_eur + to_supplier_eur,
        }
    rows = [[name, *(number(each[peer], 2) for each in columns.values())] for peer, name in enumerate(arrays.names)]
    total = ["Total", *(number(each.sum(), 2) for each in columns.values())]
    explanation = "What is paid is purchases less sales, so a negative amount is an income. Each is rounded on its own."
    return [Text(explanation), Table(["Peer", *columns], rows, total)]
