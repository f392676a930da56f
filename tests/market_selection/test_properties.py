"""What holds for any request, and agreement with an independent formulation."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.market_selection import independent
from tests.market_selection.generating import odd_days, plain_day
from tests.market_selection.writing import alone_eur, answered

SEEDS = st.integers(0, 10**6)


@pytest.mark.parametrize("seed", [*range(14), 79, 241])
def test_the_best_mix_is_that_of_an_independent_program(seed):
    request = plain_day(seed)
    portfolio = answered(request)["portfolio"]
    every = list(alone_eur(portfolio))
    without_energy = [name for name in every if name not in ("day_ahead", "intraday")]
    right_eur = max(
        independent.best_eur(request, request["assets"], names) for names in {(*every,), (*without_energy,)}
    )
    assert portfolio["best"]["value_eur"] == pytest.approx(right_eur, rel=2e-4, abs=0.01)


@settings(max_examples=8)
@given(SEEDS)
def test_a_wider_choice_never_earns_less(seed):
    result = answered(odd_days(seed))
    for valuation in (*result["assets"], result["portfolio"]):
        assert valuation["best"]["value_eur"] >= max(alone_eur(valuation).values(), default=0) - 0.01
        assert min(alone_eur(valuation).values(), default=0) >= -0.01
    apart_eur = sum(each["best"]["value_eur"] for each in result["assets"])
    assert result["portfolio"]["best"]["value_eur"] >= apart_eur - 0.01


@settings(max_examples=4)
@given(SEEDS)
def test_the_same_request_has_the_same_result(seed):
    first, second = (answered(plain_day(seed)) | {"stats": None} for _ in range(2))
    assert first == second
