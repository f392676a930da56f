"""Each month's bills in whole cents, and the splitting of a month's benefit by the operations for that."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from commonwatt.community.cents import whole_cents
from commonwatt.context import Context
from commonwatt.contracts.documents import Document
from commonwatt.contracts.envelope import SOLVED
from commonwatt.contracts.stamps import stamp_text
from commonwatt_services.community_manager.study.books import Books
from commonwatt_services.community_manager.study.span import Span


@dataclass(frozen=True)
class Bills:
    #: Members by months.
    member_cents: np.ndarray
    #: By month, what leaves the community.
    total_cents: np.ndarray
    manager_cents: np.ndarray


def months_of(span: Span, counted: list[int]) -> dict[str, range]:
    """The days of each month that has one which counts."""
    months = {name: list(days) for name, days in groupby(range(len(span.days)), lambda n: f"{span.days[n]:%Y-%m}")}
    return {name: range(days[0], days[-1] + 1) for name, days in months.items() if set(days) & set(counted)}


def bills_of(books: Books, months: dict[str, range]) -> Bills:
    """Before any benefit is split. The collective's bill and the community's peak are the manager's."""
    names, sites, columns = [*(each.id for each in books.scene.request.members), ""], range(len(books.scene.sites)), []
    for days in months.values():
        by_site_eur = (books.energy_eur + books.production_eur)[:, days].sum(axis=1)
        by_site_eur += [books.capacity_eur(row, days) for row in sites]
        by_site_eur[-1] += books.capacity_eur(None, days)
        paid_eur = books.paid_eur[:-1, days].sum(axis=1)
        columns.append(whole_cents(by_site_eur + np.append(paid_eur, -paid_eur.sum()), names))
    cents = np.array(columns).T
    return Bills(cents[:-1], cents.sum(axis=0), -cents[-1])


def with_benefits_split(
    pairs: dict[Books, tuple[Bills, Bills]], months: dict[str, range], context: Context
) -> dict[Books, Bills]:
    """Each pays what it would alone, less its part of the saving. A pair is a model's bills, and those alone."""
    places = [(books, month) for books in pairs for month in months]
    games = [
        (books, month) for books, month in places if books.model and books.model.allocation in ("shapley", "nucleolus")
    ]
    played = context.run("collective-benefit-allocation", [_game(books, months[month]) for books, month in games])
    keys = {place: _keys_from(*place, result, context) for place, result in zip(games, played, strict=True)}

    requests = []
    for books, month in places:
        (own, alone), column = pairs[books], list(months).index(month)
        benefit_eur = int(alone.total_cents[column] - own.total_cents[column]) / 100
        requests.append(_split(books, months[month], benefit_eur, keys.get((books, month))))
    shares_cents: dict[Books, list[list[int]]] = {books: [] for books in pairs}
    for (books, month), result in zip(places, context.run("heuristic-benefit-allocation", requests), strict=True):
        if result["status"] not in SOLVED:
            raise RuntimeError(f"The benefit of {month} could not be split. {result['errors']}")
        shares_cents[books].append([round(100 * each["benefits_redistribution"]) for each in result["member_benefits"]])
    return {
        books: Bills(alone.member_cents - np.array(shares_cents[books]).T, own.total_cents, 0 * own.total_cents)
        for books, (own, alone) in pairs.items()
    }


def _game(books: Books, days: range) -> Document:
    """On the metered flows. The collective plays too, and its share goes to the members in proportion to theirs."""
    assert books.model
    scene, span = books.scene, books.scene.span
    steps = slice(span.edges[days.start], span.edges[days.stop])
    grid = {"start": stamp_text(span.grid.step_starts[steps.start]), "step_minutes": span.step_minutes}

    def series(values: np.ndarray) -> Document:
        return grid | {"values": np.nan_to_num(values).round(9).tolist()}

    def member(row: int) -> Document:
        supplier = {"supply_prices": series(supply[row]), "resale_prices": series(resale[row])}
        return {"id": str(row), "meters": [{"id": str(row), "contracts": [{"id": str(row), "supplier": supplier}]}]}

    (supply, resale), rows = scene.prices(steps), [row for row, site in enumerate(scene.sites) if site.is_in_use]
    return {
        "method": books.model.allocation,
        "sharing_fee_eur_per_kwh": scene.fee_eur_per_kwh,
        "members": [member(row) for row in rows],
        "grid_offtake": [series(np.maximum(books.net_kw[row, steps], 0)) for row in rows],
        "grid_injection": [series(np.maximum(-books.net_kw[row, steps], 0)) for row in rows],
    }


def _keys_from(books: Books, month: str, game: Document, context: Context) -> list[float] | None:
    assert books.model
    path = books.model.path("allocation")
    if game["status"] not in SOLVED:
        context.warn(path, f"{month} is split pro rata, as its fair shares failed: {game['errors'][0]['message']}")
        return None
    if game["status"] != "ok" or game["method_used"] == "sampled_shapley":
        context.warn(path, "With this many members or this little time, the fair shares are approximate.")
    shares_eur = [max(each["game_share_eur"], 0.0) for each in game["benefit_allocations"]]
    shares_eur = shares_eur[: len(books.scene.request.members)]
    return shares_eur if sum(shares_eur) > 1e-6 else None


def _split(books: Books, days: range, benefit_eur: float, keys: list[float] | None) -> Document:
    assert books.model
    span, members = books.scene.span, books.scene.request.members
    if books.model.allocation == "fixed_keys":
        keys = [member.key or 0.0 for member in members]
    first, after = span.edges[days.start], span.edges[days.stop]
    whole = {"start": stamp_text(span.grid.step_starts[first]), "step_minutes": (after - first) * span.step_minutes}
    means_kw = np.maximum(books.net_kw[:-1, first:after], 0).mean(axis=1).tolist()
    schedules = [
        {"community_member": member.id, "grid_offtake": whole | {"values": [mean_kw]}}
        for member, mean_kw in zip(members, means_kw, strict=True)
    ]
    request = {"total_benefit": benefit_eur, "community_member_schedules": schedules}
    if keys is None:
        return request
    shares = [{"contract_id": member.id, "share": key / sum(keys)} for member, key in zip(members, keys, strict=True)]
    return request | {"sharing_keys": shares}
