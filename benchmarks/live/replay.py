"""The platform's side: measure, forecast, plan, apply the first step, and go on."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from benchmarks.live import street as terms
from benchmarks.live.plant import Plant
from benchmarks.live.street import Street, at, window_of
from benchmarks.measuring import MeasurementFailed

#: A forecast is off by this part of the truth at the start of the horizon, and by this at its end.
_NOISE = (0.05, 0.3)
#: How much of a forecast's error the one of an hour later keeps.
_KEPT_PER_HOUR = 0.9


@dataclass
class Replay:
    street: Street
    solve: Callable[[dict], dict]
    is_noisy: bool = False
    #: None sends no `previous_schedules`.
    replan_cost_eur_per_kwh: float | None = None
    #: Changes a request on its way.
    tamper: Callable[[dict], None] = lambda request: None
    moved_kwh: float = 0.0
    seconds: list[float] = field(default_factory=list)
    solvers: Counter[str] = field(default_factory=Counter)

    def __post_init__(self) -> None:
        self.plant, self._random = Plant(self.street), np.random.default_rng(1)
        self._errors = self._random.normal(size=(2, *self.street.load_kw.shape))
        self._books: dict[str, dict] = {}
        self._peak_kw = terms.PEAK_SO_FAR_KW
        self._schedules: list[dict] = []
        #: What each device's latest plan has it take, by step.
        self._planned_kw: dict[str, dict[int, float]] = defaultdict(dict)

    def rolling(self) -> "Replay":
        for _ in range(self.street.steps):
            result = self._plan(round(24 / self.street.step_hours))
            self._apply()
            self._books = {each.fields["id"]: each.books() for each in self.plant.devices}
            self._books |= {each["id"]: each for each in result["next_state"]["assets"]}
            self._peak_kw = self.plant.peak_kw
        return self

    def at_once(self) -> "Replay":
        self._plan(self.street.steps)
        for _ in range(self.street.steps):
            self._apply()
        return self

    def _apply(self) -> None:
        """A home that was left out keeps to its last plan."""
        self.plant.run({name: plan.get(self.plant.step, 0.0) for name, plan in self._planned_kw.items()})

    def _plan(self, steps: int) -> dict:
        request = self._request(steps)
        self.tamper(request)
        began = time.perf_counter()
        result = self.solve(request)
        self.seconds.append(time.perf_counter() - began)
        if result["status"] not in ("ok", "degraded"):
            raise MeasurementFailed(f"Step {self.plant.step} was answered {result['status']}: {result['errors']}")
        self.solvers[result["stats"]["solver"]] += 1
        self._schedules = [each for each in result["asset_dispatches"] if each["asset_id"][:3] not in ("loa", "pv-")]
        net_kw: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(steps))
        for each in self._schedules:
            sign = 1 if each["direction"] == "consumption" else -1
            net_kw[each["asset_id"]] += [sign * row["value"] for row in each["schedule"]]
        for name, powers_kw in net_kw.items():
            old, new = self._planned_kw[name], dict(enumerate(powers_kw.tolist(), self.plant.step))
            self.moved_kwh += sum(abs(new[step] - old[step]) for step in new.keys() & old) * self.street.step_hours
            self._planned_kw[name] = new
        return result

    def _request(self, steps: int) -> dict:
        street, first = self.street, self.plant.step
        hours, span = first * street.step_hours, slice(first, first + steps)

        def series(values: np.ndarray) -> dict:
            return {"start": at(hours), "step_minutes": 60 * street.step_hours, "values": values.round(5).tolist()}

        spot = street.spot_eur_per_kwh[span]
        supplier = {"supply_prices": series(spot + terms.NETWORK_EUR_PER_KWH), "resale_prices": series(spot)}
        weather = {"hvac": {"outdoor_temp": series(street.outdoor_celsius[span])}}
        weather["water_heater"] = {"draw_kw": series(street.draw_kw[span])}
        households = []
        for home, (load_kw, pv_kw) in enumerate(zip(*self._forecasts(span), strict=True)):
            uncut = {"forecasted_profile": series(pv_kw), "max_acceptable_curtailment_rate": 0}
            assets = [{"type": "non_flexible_load", "id": f"load-{home}", "load": series(load_kw)}]
            assets += [{"type": "pv", "id": f"pv-{home}", **uncut}]
            for device in self.plant.homes[home]:
                fields, (opens, closes) = device.fields, window_of(device.fields)
                if opens < 0 or hours < closes <= hours + steps * street.step_hours:
                    state = self._books.get(fields["id"], {}) | device.readings()
                    assets.append(fields | weather.get(device.kind, {}) | state)
            meter = {"id": f"meter-{home}", "contracts": [{"id": f"contract-{home}", "supplier": supplier}]}
            households.append({"community_members": [{"id": f"home-{home}", "meters": [meter]}], "assets": assets})
        peak = {"supplier": supplier | {"capacity_tariffs": terms.PEAK_EUR_PER_KW}, "peak_so_far_kw": self._peak_kw}
        request = {
            "time_units": {"scheduling_time": at(hours), "horizon_hours": steps * street.step_hours},
            "households": households,
            "community_manager": {"contract": {"id": "community", **peak}},
            "sharing_fee_eur_per_kwh": terms.SHARING_FEE_EUR_PER_KWH,
            "on_bad_household": "exclude",
        }
        if self.replan_cost_eur_per_kwh is not None:
            request |= {"previous_schedules": self._schedules, "replan_cost_eur_per_kwh": self.replan_cost_eur_per_kwh}
        return request

    def _forecasts(self, span: slice) -> np.ndarray:
        """Of load and of PV, homes by steps."""
        truth_kw = np.array([self.street.load_kw[:, span], self.street.pv_kw[:, span]])
        if not self.is_noisy:
            return truth_kw
        kept = _KEPT_PER_HOUR**self.street.step_hours
        self._errors = kept * self._errors + np.sqrt(1 - kept**2) * self._random.normal(size=self._errors.shape)
        return truth_kw * np.maximum(1 + np.linspace(*_NOISE, truth_kw.shape[-1]) * self._errors[:, :, span], 0)
