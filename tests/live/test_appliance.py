import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.dispatch.writing import answer, at, home, misses, near, pv, solve_home, takes
from tests.live.writing import appliance

PRICES = [0.3, 0.1, 0.5, 0.15, 0.2]


@pytest.mark.parametrize(
    ("fields", "expected_kw", "late_kwh"),
    [
        ({}, [0, 0, 0, 2, 1], 0),
        ({"latest_end": at(4.9)}, [2, 1, 0, 0, 0], 0),
        ({"earliest_start": at(0.1), "latest_end": at(4)}, [0, 2, 1, 0, 0], 0),
        ({"latest_end": at(30)}, [0, 0, 0, 2, 1], 0),
        ({"earliest_start": at(4), "latest_end": at(30)}, [0, 0, 0, 0, 2], 0),
        ({"earliest_start": at(9), "latest_end": at(30)}, [0, 0, 0, 0, 0], 0),
        ({"auto_control": False, "earliest_start": at(2)}, [0, 0, 2, 1, 0], 0),
        ({"started_at": at(-1)}, [1, 0, 0, 0, 0], 0),
        ({"started_at": at(-0.25)}, [1.75, 0.75, 0, 0, 0], 0),
        ({"started_at": at(-5), "latest_end": at(-4)}, [0, 0, 0, 0, 0], 0),
        ({"earliest_start": at(1), "latest_end": at(2)}, [0, 2, 1, 0, 0], 1),
        ({"earliest_start": at(-4), "latest_end": at(-1)}, [2, 1, 0, 0, 0], 3),
    ],
)
def test_by_hand(fields, expected_kw, late_kwh):
    result = solve_home(home(appliance([2, 1], **({"latest_end": at(5)} | fields)), buy=[0.29, *PRICES[1:]]))
    assert takes(result, "washer") == near(expected_kw)
    assert misses(result) == ({("washer", "latest_end"): near(late_kwh)} if late_kwh else {})


def test_of_equal_starts_it_takes_the_first_and_says_that_it_has_begun():
    result = solve_home(home(appliance([0, 2, 1]), appliance([1], "later", earliest_start=at(1)), buy=[0.2] * 6))
    assert result["next_state"]["assets"] == [{"id": "washer", "started_at": at(0)}, {"id": "later"}]


def test_two_keep_out_of_each_others_way_under_a_fuse():
    result = solve_home(home(appliance([2, 1]), appliance([2], "dryer"), buy=PRICES, max_power_consumed_kw=2))
    assert (takes(result, "washer"), takes(result, "dryer")) == ([0, 0, 0, 2, 1], [0, 2, 0, 0, 0])


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_against_trying_every_pair_of_starts(seed):
    random = np.random.default_rng(seed)
    buy, sun_kw = random.uniform(0.1, 0.5, 7), random.uniform(0, 3, 7) * random.integers(2, size=7)
    first, second = (random.uniform(0.1, 3, random.integers(1, 4)) for _ in range(2))

    def placings(profile_kw):
        return [np.pad(profile_kw, (start, 7 - start - len(profile_kw))) for start in range(8 - len(profile_kw))]

    best_eur = min(np.maximum(a + b - sun_kw, 0) @ buy for a in placings(first) for b in placings(second))
    assets = pv(sun_kw.tolist()), appliance(first.tolist()), appliance(second.tolist(), "dryer")
    assert solve_home(home(*assets, buy=buy.tolist()))["cost_eur"] == near(best_eur)


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"profile_kw": [0, 0]}, "profile_kw"),
        ({"profile_kw": [1, None]}, "profile_kw[1]"),
        ({"p_max_kw": 1}, "profile_kw"),
        ({"min_on_duration": 30}, "min_on_duration"),
        ({"availability_flex": []}, "availability_flex"),
    ],
)
def test_what_it_cannot_honour_is_rejected(fields, field):
    result = answer({"household": home(appliance([2, 1]) | fields, buy=PRICES)})
    assert [each["path"] for each in result["errors"]] == [f"household.assets[0].{field}"]
