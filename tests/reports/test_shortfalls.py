"""Shortfalls in words."""

import subprocess
import sys
from zoneinfo import ZoneInfo

import pytest

from commonwatt.reports.shortfalls import in_words


def entry(asset_id, limit, time, amount, unit="kWh", day="2026-06-01"):
    return {"asset_id": asset_id, "limit": limit, "time": f"{day}T{time}:00+00:00", "amount": amount, "unit": unit}


def test_load_that_is_not_served_adds_up():
    entries = [entry("oven", "load", "18:30", 1.5), entry("oven", "load", "17:00", 0.75)]
    assert in_words({"shortfalls": entries}) == [
        "“oven” goes without 2.25 kWh of its demand, in 2 steps from Mon 1 Jun 17:00 to 18:30 UTC."
    ]


@pytest.mark.parametrize(
    ("limit", "unit"), [("min_temp", "K"), ("max_power_consumed_kw", "kW"), ("soc_min", "kWh"), ("unheard_of", "kWh")]
)
def test_a_distance_from_a_bound_is_given_at_its_worst(limit, unit):
    entries = [entry("a", limit, time, amount, unit) for time, amount in (("01:00", 1), ("02:00", 10), ("03:00", 2))]
    (sentence,) = in_words({"shortfalls": entries})
    assert f"up to 10 {unit}" in sentence
    assert sentence.endswith("in 3 steps from Mon 1 Jun 01:00 to 03:00 UTC.")


def test_an_unknown_limit_is_named_and_braces_in_an_id_stay():
    assert in_words({"shortfalls": [entry("{pool}", "requested_kw", "05:00", 0.0004, "kW")]}) == [
        "“{pool}” misses `requested_kw` by less than 0.01 kW on Mon 1 Jun 05:00 UTC."
    ]


def test_the_two_autumn_hours_are_told_apart():
    entries = [entry("oven", "load", time, 1, day="2026-10-25") for time in ("00:30", "01:30")]
    (sentence,) = in_words({"shortfalls": entries}, ZoneInfo("Europe/Brussels"))
    assert sentence.endswith("from Sun 25 Oct 02:30 CEST to 02:30 CET.")


def test_a_span_past_local_midnight_names_both_days():
    entries = [entry("oven", "load", time, 1) for time in ("21:00", "23:00")]
    (sentence,) = in_words({"shortfalls": entries}, ZoneInfo("Europe/Brussels"))
    assert sentence.endswith("from Mon 1 Jun 23:00 to Tue 2 Jun 01:00 CEST.")


def test_the_largest_miss_of_every_limit_comes_first():
    entries = [entry("car", "soc_target", "07:00", 9)]
    entries += [entry(f"pump-{kelvins}", "min_temp", "07:00", kelvins, "K") for kelvins in (1, 3, 2)]
    names = [sentence.split()[0] for sentence in in_words({"shortfalls": entries})]
    assert names == ["“pump-3”", "“car”", "“pump-2”", "“pump-1”"]


def test_neither_the_sentences_nor_an_operation_import_the_drawing_libraries():
    program = (
        "import sys, commonwatt.reports.shortfalls; print('numpy' in sys.modules);"
        "from commonwatt.operation import load_operation; load_operation('community-dispatch');"
        "print('jinja2' in sys.modules, 'plotly' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["False"] * 3
