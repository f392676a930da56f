import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from commonwatt.community.cents import whole_cents


def test_equal_remainders_go_by_member_id():
    assert whole_cents(np.full(3, 1 / 3), ["c", "a", "b"]).tolist() == [33, 34, 33]


def test_the_largest_remainder_goes_first():
    assert whole_cents(np.array([0.104, 0.106, -0.21]), ["a", "b", "c"]).tolist() == [10, 11, -21]


@given(st.integers(-(10**8), 10**8), st.lists(st.integers(1, 1000), min_size=1, max_size=30))
def test_the_cents_add_up_and_each_is_within_one(total_cents, weights):
    amounts_eur = total_cents / 100 * np.array(weights) / sum(weights)
    cents = whole_cents(amounts_eur, [str(number) for number in range(len(weights))])
    assert cents.sum() == total_cents
    assert np.abs(cents - amounts_eur * 100).max() < 1
