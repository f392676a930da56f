import pytest

from commonwatt.operation import load_operation


@pytest.fixture
def home_day():
    return load_operation("household-dispatch").example()
