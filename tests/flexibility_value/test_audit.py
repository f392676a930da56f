"""Each check fails on a result that is corrupted for it."""

from copy import deepcopy
from functools import cache, reduce

import pytest

from commonwatt.audit import Auditor
from commonwatt_services.dso_flexibility.value.operation import OPERATION
from commonwatt_services.dso_flexibility.value.result import ValueResult
from tests.flexibility_value.asking import request, usual


@cache
def asked():
    return OPERATION.read_request(request(oracle=None), [])


def more(value):
    return value + 0.01


CORRUPTIONS = [
    ("cells", "cells.0.boilers", lambda _: 31),
    ("matrix", "matrix.avoided_co2_kg.0.0", more),
    ("matrix", "matrix.heat_pump_kw.0", more),
    ("sums", "cells.0.avoided.energy_kwh", more),
    ("oracle_error", "cells.0.oracle_cost.closed_loop_error", more),
    ("groups", "groups.0.devices", lambda devices: devices[1:]),
    ("rules", "groups.0.blocks.0", lambda block: (block[0], block[0] + 7)),
    ("rules", "groups.0.blocks.0", lambda _: (9, 20)),
    ("signals", "cells.0.signals_sent", lambda sent: sent + 1),
    ("power", "power.after_kw.200", more),
    ("power", "groups.0.blocks", lambda blocks: blocks[1:]),
    ("months", "cells.0.months.1.peak_after_kw", more),
    ("avoided", "cells.0.months.1.avoided.peak_cost_eur", more),
    ("device_cost", "power.closed_loop_kw.200", lambda kw: kw + 1),
    ("comfort", "cells.0.comfort_after.lowest_room_c", more),
    ("comfort", "cells.0.most_added_missed_hot_water_kwh", more),
]


def test_every_check_has_a_corruption():
    assert usual()["audit"]["checks"] == sorted({check for check, _, _ in CORRUPTIONS})


@pytest.mark.parametrize(("check", "path", "change"), CORRUPTIONS)
def test_a_corruption_fails_its_check(check, path, change):
    result, auditor = deepcopy(usual()), Auditor()
    *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
    holder = reduce(lambda part, key: part[key], parents, result)
    holder[last] = change(holder[last])
    OPERATION.audit(asked(), ValueResult.model_validate(result), auditor)
    assert check in auditor.failures
