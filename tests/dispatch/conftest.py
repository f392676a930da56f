import warnings

import pytest


@pytest.fixture(autouse=True)
def _no_arithmetic_on_infinities():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        yield
