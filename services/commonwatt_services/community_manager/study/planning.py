"""One day's dispatch requests under one model, and what comes of their plans."""

import re
from collections import defaultdict

import numpy as np

from commonwatt.community.assets.generator import Generator
from commonwatt.community.members import Contract
from commonwatt.contracts.documents import Document
from commonwatt.contracts.envelope import SOLVED
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Note
from commonwatt_services.community_manager.study.books import Books, Outturn
from commonwatt_services.community_manager.study.devices import asset_of, written
from commonwatt_services.community_manager.study.span import Window

#: A plan that takes less PV than was forecast by this much curtails it.
_CURTAILED_KW = 1e-4
_ASSET_PATH = re.compile(r"household(?:s\[(\d+)\])?\.assets\[(\d+)\]")


class DayFailed(Exception):
    def __init__(self, notes: list[Note], *, is_our_fault: bool) -> None:
        super().__init__(notes)
        self.notes, self.is_our_fault = notes, is_our_fault


class Planner:
    def __init__(self, books: Books, window: Window, expected_kw: np.ndarray) -> None:
        self.books, self.scene, self.window, self.expected_kw = books, books.scene, window, expected_kw
        self.collective = len(self.scene.sites) - 1

    def household(self, row: int, prices: tuple[np.ndarray, np.ndarray] | None = None) -> Document:
        """For `household-dispatch`, on its own contract or at these supply and resale prices."""
        return {
            "household": {"community_members": [self.member(row, prices)], "assets": self.assets(row)}
        } | self._when()

    def community(self, planned: list[int], fixed: dict[int, Document]) -> Document:
        """For `community-dispatch`: these sites are planned, around the others' own plans."""
        households = [
            {"community_members": [] if row == self.collective else [self.member(row)], "assets": self.assets(row)}
            for row in planned
        ]
        request = {
            "households": households,
            "members": [self.member(row, power_kw=plan["net_exchange"]) for row, plan in fixed.items()],
            "community_manager": {"contract": self._contract(self.scene.manager, None)},
            "sharing_fee_eur_per_kwh": self.scene.fee_eur_per_kwh,
        }
        if self.books.model and self.books.model.objective:
            target = written(self.scene.request.target_profile, self.scene.span, self.window)
            request |= {"objective": self.books.model.objective, "target_profile": target}
        return request | self._when()

    def member(self, row: int, prices: tuple[np.ndarray, np.ndarray] | None = None, **meter: object) -> Document:
        contract = self._contract(self.scene.sites[row].contract, row)
        if prices is not None:
            supply, resale = (self.window.series(each.round(9)) for each in prices)
            contract["supplier"] |= {"supply_prices": supply, "resale_prices": resale}
        return {"id": str(row), "meters": [{"id": str(row), "contracts": [contract], **meter}]}

    def assets(self, row: int) -> list[Document]:
        span, states, (load_kw, pv_kw) = self.scene.span, self.books.states, self.expected_kw[row]
        devices = (asset_of(each, states.get(each.id, {}), span, self.window) for each in self.scene.sites[row].devices)
        return [
            {"type": "non_flexible_load", "id": f"load of #{row}", "load": self.window.series(load_kw)},
            {"type": "pv", "id": f"pv of #{row}", "forecasted_profile": self.window.series(pv_kw)},
            *filter(None, devices),
        ]

    def _contract(self, contract: Contract, row: int | None) -> Document:
        supplier, span, window = contract.supplier, self.scene.span, self.window
        prices = {name: written(getattr(supplier, name), span, window) for name in ("supply_prices", "resale_prices")}
        limits = {name: getattr(contract, name) for name in ("max_power_consumed_kw", "max_power_injected_kw")}
        terms = {"id": "manager" if row is None else str(row), "supplier": prices, **limits}
        if supplier.capacity_tariffs:
            prices["capacity_tariffs"] = written(supplier.capacity_tariffs, span, window)
            terms["peak_so_far_kw"] = self.books.peak_so_far_kw(row, window)
        return terms

    def _when(self) -> Document:
        return {
            "time_units": self.window.time_units(whole=True),
            "timezone": self.scene.request.timezone,
            "next_state_at": stamp_text(self.window.horizon.end),
        }

    def idle(self) -> Outturn:
        return Outturn(np.zeros(self.window.horizon.steps))

    def outturns(self, rows: list[int], plan: Document) -> list[Outturn]:
        steps, hours = self.window.horizon.steps, self.window.horizon.step_hours
        powers_kw: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(steps))
        for each in plan.get("dispatches") or plan["asset_dispatches"]:
            values = np.array([entry["value"] for entry in each["schedule"][:steps]])
            powers_kw[each["asset_id"]] += values if each["direction"] == "consumption" else -values
        states = {each["id"]: each for each in plan["next_state"]["assets"]}
        rooms = {each["asset_id"]: each["schedule"] for each in plan["states"] if each["quantity"] == "indoor_temp"}
        outturns, missed = [], self._missed(plan)
        for row in rows:
            site = self.scene.sites[row]
            (load_kw, pv_kw), planned_pv_kw = site.measured_kw[:, self.window.applied], -powers_kw[f"pv of #{row}"]
            is_curtailed = planned_pv_kw < self.expected_kw[row, 1, :steps] - _CURTAILED_KW
            net_kw = load_kw - np.where(is_curtailed, np.minimum(pv_kw, planned_pv_kw), pv_kw)
            devices, consumed_kw, production_eur = (
                [each for each in site.devices if each.id in states],
                load_kw.sum(),
                0.0,
            )
            for device in devices:
                net_kw += powers_kw[device.id]
                consumed_kw += max(powers_kw[device.id].sum(), 0.0)
                if isinstance(device, Generator):
                    cost = self.scene.span.values(device.production_cost)[self.window.applied]
                    production_eur -= float(powers_kw[device.id] @ cost) * hours
            temperatures = [
                sum(entry["value"] for entry in rooms[each.id][:steps]) / steps for each in devices if each.id in rooms
            ]
            own_states = {each.id: states[each.id] for each in devices}
            outturns.append(Outturn(net_kw, consumed_kw * hours, production_eur, own_states, temperatures, missed))
            missed = {}  # the plan's, and so counted once
        return outturns

    def _missed(self, plan: Document) -> dict[str, float]:
        """Of the day itself. A power or a flow is dated at its step's start, and a level at its end."""
        end, missed = stamp_text(self.window.horizon.end), defaultdict[str, float](float)
        at_start = ("load", "energy_kwh", "draw_kw", "max_power_consumed_kw", "max_power_injected_kw")
        for each in plan["shortfalls"]:
            is_daily = each["limit"] == "total_expected_energy_consumption"
            if is_daily or each["time"] < end or (each["time"] == end and each["limit"] not in at_start):
                missed[each["limit"]] += each["amount"]
        return missed

    def check(self, operation: str, request: Document, result: Document) -> None:
        """Raises `DayFailed`."""
        if result["status"] not in SOLVED:
            notes = [self.in_own_terms(operation, request, note) for note in result["errors"][:10]]
            raise DayFailed(notes, is_our_fault=result["status"] != "rejected")

    def in_own_terms(self, operation: str, request: Document, note: Document) -> Note:
        """A step's note, under the study's path where it is about a device or an objective."""
        path = note["path"]
        if place := _ASSET_PATH.match(path):
            home = request["household"] if place[1] is None else request["households"][int(place[1])]
            name = home["assets"][int(place[2])]["id"]
            for device in (device for site in self.scene.sites for device in site.devices if device.id == name):
                return Note(device.path() + path[place.end() :], note["message"])
        if path.startswith("objective") and self.books.model:
            return Note(self.books.model.path(path), note["message"])
        return Note("", f"In {operation}{f', at {path}' if path else ''}: {note['message']}")
