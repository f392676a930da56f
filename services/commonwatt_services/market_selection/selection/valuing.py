"""The value of some assets on some markets, period after period."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from commonwatt.solving.solvers import Solvers
from commonwatt_services.market_selection.selection.model import Solved, best_plans
from commonwatt_services.market_selection.selection.money import Earned, Entrant, Plan, earned, value_eur
from commonwatt_services.market_selection.selection.scene import Scene

#: Plans by asset.
Plans = dict[str, Plan]


@dataclass(frozen=True)
class Outcome:
    """Of one period."""

    plans: Plans
    earned: list[Earned]
    most_eur: float
    #: Made on the previous day's prices, and what they then earn.
    forecast_plans: Plans | None
    forecast_eur: float | None

    @property
    def value_eur(self) -> float:
        return sum(each.value_eur for each in self.earned)


@dataclass(eq=False)
class Case:
    entrants: Sequence[Entrant]
    #: Cases of single assets that together are this one, since no minimum bid ties them.
    parts: Sequence["Case"] = ()
    #: Groups of narrower cases whose plans together are allowed here too. A search that stops short keeps the best.
    narrower: Sequence[Sequence["Case"]] = ()
    outcomes: list[Outcome] = field(default_factory=list)
    _last: tuple[bytes, Solved] | None = None

    def value(self, scene: Scene, forecast: Scene | None, solvers: Solvers) -> None:
        """After the cases that it draws on. Raises `OutOfTime`."""
        guessed = None
        if self.parts:
            plans, most_eur = _joined(self.parts), sum(part.outcomes[-1].most_eur for part in self.parts)
            guessed = _joined(self.parts, on_forecast=True) if forecast else None
        else:
            if forecast:
                options = [_joined(group, on_forecast=True) for group in self.narrower]
                guessed = self._best([self._named(self._solved(forecast, solvers)), *options], forecast)
            solved = self._solved(scene, solvers)
            options = [self._named(solved), *map(_joined, self.narrower), *([guessed] if guessed else [])]
            plans, most_eur = self._best(options, scene), solved.most_eur
        self.outcomes.append(
            Outcome(
                plans,
                [earned(entrant, plans[entrant.asset.id], scene) for entrant in self.entrants],
                most_eur,
                guessed,
                None if guessed is None else self._value_eur(guessed, scene),
            )
        )

    def gap(self, periods: int) -> float:
        """How much more could be earned at most, as a share of the value, or of 1 EUR if that is more."""
        total_eur = sum(each.value_eur for each in self.outcomes[:periods])
        return max(sum(each.most_eur for each in self.outcomes[:periods]) - total_eur, 0) / max(abs(total_eur), 1)

    def _solved(self, scene: Scene, solvers: Solvers) -> Solved:
        """Today's forecast is mostly yesterday's problem."""
        if self._last is None or self._last[0] != scene.fingerprint:
            self._last = scene.fingerprint, best_plans(self.entrants, scene, solvers)
        return self._last[1]

    def _named(self, solved: Solved) -> Plans:
        return {entrant.asset.id: plan for entrant, plan in zip(self.entrants, solved.plans, strict=True)}

    def _best(self, options: list[Plans], scene: Scene) -> Plans:
        best = options[0]
        for option in options[1:]:
            if self._value_eur(option, scene) > self._value_eur(best, scene) + 1e-6:
                best = option
        return best

    def _value_eur(self, plans: Plans, scene: Scene) -> float:
        return value_eur(self.entrants, [plans[entrant.asset.id] for entrant in self.entrants], scene)


def _joined(cases: Sequence[Case], *, on_forecast: bool = False) -> Plans:
    every = (case.outcomes[-1].forecast_plans if on_forecast else case.outcomes[-1].plans for case in cases)
    return {name: plan for plans in every for name, plan in (plans or {}).items()}
