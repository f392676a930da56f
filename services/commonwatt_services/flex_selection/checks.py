"""What no single field can tell: a request's size, its ids, and whether its states fit it. Each raises `Rejected`."""

from commonwatt.contracts.reading import refuse_repeats
from commonwatt.contracts.stamps import stamp_text
from commonwatt.errors import Note, Rejected, nearest, shown
from commonwatt_services.flex_selection.request import SelectionRequest
from commonwatt_services.flex_selection.slots import Slots
from commonwatt_services.flex_selection.states import FIRST_VALUES, State

#: Assets times slots, and the same with each window's slots and the population.
MAX_ACTIVATIONS, MAX_GENES = 2_000_000, 20_000_000


def check_size(request: SelectionRequest, slots: int, window_slots: int) -> None:
    assets = len(request.assets)
    if (assets + len(request.site_limits)) * slots > MAX_ACTIVATIONS:
        raise Rejected(
            "assets",
            f"{assets + len(request.site_limits):,} assets and sites over {slots:,} slots are more than "
            f"{MAX_ACTIVATIONS:,} together. Ask for fewer slots, and go on from the `end_states`.",
        )
    if request.solver == "ga" and assets * window_slots * request.ga.population > MAX_GENES:
        raise Rejected(
            "ga.population",
            f"{request.ga.population:,} plans of {assets:,} assets and {window_slots:,} slots are more "
            f"than {MAX_GENES:,} together. Lower it, or `window_slots`.",
        )


def check_ids(request: SelectionRequest) -> None:
    """A site may name an asset that has dropped out, which its state vouches for."""
    refuse_repeats(request.assets)
    refuse_repeats(request.site_limits)
    refuse_repeats(request.start_states, "asset_id")
    known = {asset.id for asset in request.assets} | {state.asset_id for state in request.start_states}
    for site in request.site_limits:
        for at, name in enumerate(site.asset_ids):
            if name not in known:
                remedy = f"The nearest is {shown(nearest(name, sorted(known)))}." if known else "Add it to `assets`."
                raise Rejected(f"{site.path('asset_ids')}[{at}]", f"There is no asset {shown(name)}. {remedy}")


def checked_states(request: SelectionRequest, slots: Slots, warnings: list[Note]) -> dict[str, State]:
    """By id. One without an asset is of an asset that has dropped out."""
    assets, start = {asset.id: asset for asset in request.assets}, slots.horizon.start
    for state in request.start_states:
        _check_times(state, start)
        if (asset := assets.get(state.asset_id)) is None:
            warnings.append(Note(state.path(), f"{shown(state.asset_id)} is not in `assets`, so it has dropped out."))
            continue
        for name, field in FIRST_VALUES.items():
            if (value := getattr(state, name)) is not None and not hasattr(asset, field):
                raise Rejected(
                    state.path(name),
                    f"{value:g} cannot hold for {shown(asset.id)}, whose type is {shown(asset.type)}. Remove it.",
                )
        if state.time not in (None, start):
            message = "They are older than the request's start. Check the charges and temperatures."
            warnings.append(Note("start_states", message))
    return {state.asset_id: state for state in request.start_states}


def _check_times(state: State, start: int) -> None:
    episodes, remedy = (*state.events, *state.switches), "Send the `end_states` of the job before this one."
    for time in (state.time, state.baseline_switched_at, *(each.end for each in episodes)):
        if time is not None and time > start:
            raise Rejected(
                state.path(), f"It reaches {stamp_text(time)}, past the request's start, {stamp_text(start)}. {remedy}"
            )
    for each in episodes:
        if each.start >= each.end:
            raise Rejected(each.path("end"), f"{stamp_text(each.end)} is not after its `start`. {remedy}")
