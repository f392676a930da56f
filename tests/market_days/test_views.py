"""The charts that the market reports share."""

import numpy as np
import pytest

from commonwatt.reports.charts import draw
from commonwatt.reports.content import Colour, Line, Page, Section
from commonwatt.reports.markup import to_html
from commonwatt_services.market_selection.days import Days
from commonwatt_services.market_selection.views import by_month, mean_day, spread
from tests.market_days.test_days import BRUSSELS, series


def test_days_add_up_by_month_and_a_missing_month_stays_blank():
    chart = by_month("Value", ["2025-12-30", "2025-12-31", "2026-02-01"], [100, 50, -20])
    (trace,) = draw(chart, BRUSSELS).plot["traces"]
    assert (np.diff(trace["x"]).tolist(), trace["y"]) == ([2], [150, -20])
    assert trace["hovertext"] == ["Dec 2025: 150 EUR", "Feb 2026: -20 EUR"]


def test_the_spread_marks_percentiles_and_an_outlier_does_not_squeeze_the_rest():
    drawing = draw(spread("Days", np.array([*range(100), 1e6])), BRUSSELS)
    assert [key.name for key in drawing.legend] == [
        "Median: 50",
        "Half: 25 to 75",
        "Nine in ten: 5 to 95",
        "With 1 outlier, as far as 1,000,000",
    ]
    (trace,) = drawing.plot["traces"]
    assert (trace["hovertext"][0], trace["hovertext"][-1]) == ("0 to 5 EUR: 5 of 101", "95 to 1,000,000 EUR: 6 of 101")


@pytest.mark.parametrize("outcomes", [[0], [465.22], [-3, -3], [0, 1e-12], [0] * 99 + [7], [1e12, 1e12 + 1], [-1, 1e9]])
def test_every_outcome_is_in_a_column(outcomes):
    (trace,) = draw(spread("Days", np.array(outcomes)), BRUSSELS).plot["traces"]
    assert sum(trace["y"]) == pytest.approx(100)


@pytest.mark.parametrize("width_px", [1100, 360])
def test_labels_do_not_touch_and_the_mean_day_has_no_date(browser, tmp_path, width_px):
    days = Days([series("2026-03-28T06:00:00", [1] * 23)], BRUSSELS, [], start_hour=6)
    months = [f"{2016 + at // 12}-{at % 12 + 1:02}-01" for at in range(3, 123)]
    charts = [by_month(f"{count}", months[:count], [1] * count) for count in (1, 7, 12, 30, 120)]
    charts.append(mean_day("Mean", "MW", days, [Line("Power", np.arange(24.0), Colour.BLUE)]))
    (path := tmp_path / "a.html").write_text(to_html(Page("A", [Section("B", charts)], zone=BRUSSELS)), "utf-8")
    with browser.new_page(offline=True, viewport={"width": width_px, "height": 800}) as page:
        page.goto(path.as_uri())
        page.wait_for_function("() => !document.querySelector('.chart:not([data-drawn])')")
        for chart in page.locator(".chart").all():
            ticks = chart.locator(".xtick text")
            edges = ticks.evaluate_all("all => all.map(t => t.getBoundingClientRect()).flatMap(b => [b.left, b.right])")
            assert edges
            assert edges == sorted(edges)
        assert (ticks.first.text_content(), ticks.last.text_content()) == ("06:00", "06:00")
        assert "clocks change" not in chart.text_content()
