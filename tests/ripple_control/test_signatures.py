"""Signatures, groups and running time, by hand."""

import numpy as np
import pytest

from commonwatt_services.dso_flexibility.ripple.signatures import fit_signatures, group_devices, spare_steps

TEMPERATURE_C = np.array([-5.0, 0, 3, 6, 9, 11, 13, 17, 22, 25])
SUN = np.array([20.0, 90, 10, 150, 60, 100, 30, 250, 300, 200])


def test_a_known_signature_is_found_again():
    heated = 6 + np.maximum(3 * np.maximum(14 - TEMPERATURE_C, 0) - 0.05 * SUN, 0)
    signatures = fit_signatures(np.array([heated, np.full(10, 9.0)]), TEMPERATURE_C, SUN, np.array([4.0, 3.0]))
    assert signatures.reference_hours == pytest.approx([(6 + 42) / 4, 3])
    assert signatures.running_hours(4, 100) == pytest.approx([(6 + 30 - 5) / 4, 3])
    assert signatures.running_hours(30, 300) == pytest.approx([1.5, 3])
    assert signatures.running_hours(-40, 0) == pytest.approx([24, 3])


def test_a_colder_day_never_needs_less():
    cooling = np.array([30 + TEMPERATURE_C])
    signatures = fit_signatures(cooling, TEMPERATURE_C, SUN, np.array([5.0]))
    assert signatures.running_hours(-10, 0) >= signatures.running_hours(10, 0) > 0


def test_heat_pumps_are_grouped_by_their_hours_after_the_boilers():
    groups = group_devices(np.array([True, False, True, True, True]), np.array([20.0, 2, 5, 15, 9]))
    assert [(name, members.tolist()) for name, members in groups.items()] == [
        ("boilers", [1]),
        ("heat-pumps-1", [2, 4]),
        ("heat-pumps-2", [0, 3]),
    ]
    assert list(group_devices(np.array([True]), np.array([3.0]), 3)) == ["heat-pumps-1"]


@pytest.mark.parametrize(("hours", "steps", "spare"), [(20, 96, 16), (20.1, 96, 15), (24, 96, 0), (12, 92, 46)])
def test_spare_steps(hours, steps, spare):
    assert spare_steps(hours, steps) == spare
