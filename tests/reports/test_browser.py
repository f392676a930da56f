"""The report in a real headless Chromium."""

from collections import Counter

import pytest
from playwright.sync_api import expect

from benchmarks.market_workload import peer_day
from commonwatt.operation import load_operation
from commonwatt.reports.content import Figure, Page
from commonwatt.reports.markup import to_html
from tests.reports.builders import auction, battery, community, home, html_for, load, order, peer, peers, series


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a request's report far from its time zone. Any fetch or console error fails the test."""
    context = browser.new_context(offline=True, timezone_id="Asia/Tokyo", viewport={"width": 1100, "height": 800})
    path, page, troubles = tmp_path / "report.html", context.new_page(), []
    page.on("request", lambda request: request.url == path.as_uri() or troubles.append(request.url))
    page.on("console", lambda message: message.type != "error" or troubles.append(message.text))
    page.on("pageerror", lambda error: troubles.append(str(error)))

    def open_report(request):
        path.write_text(html_for(request), encoding="utf-8")
        page.goto(path.as_uri())
        expect(page.locator(".chart:not([data-drawn])")).to_have_count(0)
        return page

    yield open_report
    context.close()
    assert troubles == []


def chart(page, title):
    return page.locator(f".chart[aria-label='{title}']")


def point_at(plot, part):
    """The pixel at a part of the time axis."""
    plot.scroll_into_view_if_needed()
    box = plot.locator(".nsewdrag").bounding_box()
    return box["x"] + part * box["width"], box["y"] + box["height"] / 2


def hover_text(plot, part):
    plot.page.mouse.move(*point_at(plot, part))
    return plot.locator(".hoverlayer")


def zoom_in_and_out(page):
    """Zooming labels finer times, and a double click goes back to the whole day."""
    plot = chart(page, "Power by kind of asset")
    half_past = plot.locator(".xtick text", has_text="13:30")
    page.mouse.move(*point_at(plot, 0.5))
    page.mouse.down()
    page.mouse.move(*point_at(plot, 0.65), steps=3)
    page.mouse.up()
    expect(half_past).to_have_count(1)
    page.wait_for_timeout(400)  # or the drag counts as the first click
    page.mouse.dblclick(*point_at(plot, 0.5))
    expect(half_past).to_have_count(0)
    expect(plot.locator(".xtick text", has_text="00:00")).to_have_count(2)


def test_every_chart_of_the_example_draws_zooms_and_fits_a_phone_and_paper(opened):
    page = opened(load_operation("community-dispatch").example())
    charts = page.locator(".chart")
    assert charts.count() == 7
    for plot in charts.all():
        assert plot.locator(".trace path[d]").count() >= 3
    zoom_in_and_out(page)

    page.set_viewport_size({"width": 390, "height": 800})
    expect(charts.last.locator("svg").first).to_have_attribute("width", "362")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert charts.last.locator("svg").first.get_attribute("width") == "660"


@pytest.mark.parametrize(
    ("start", "steps", "readings"),
    [
        ("2026-10-25T00:00:00+02:00", 100, {8: "02:00 to 02:15 CEST", 12: "02:00 to 02:15 CET", 99: "23:45 to 00:00"}),
        ("2026-03-29T00:00:00+01:00", 92, {4: "01:00 to 01:15 CET", 8: "03:00 to 03:15 CEST", 91: "23:45 to 00:00"}),
    ],
)
def test_a_day_on_which_clocks_change_keeps_every_step_under_its_local_time(opened, start, steps, readings):
    page = opened(community(home("ann", load("lamp", series(*range(steps), start=start, step_minutes=15)))))
    plot = chart(page, "Power by kind of asset")
    for step, time in readings.items():
        # Late in a step, the value is still that step's.
        text = hover_text(plot, (step + 0.7) / steps)
        expect(text).to_contain_text(time)
        expect(text).to_contain_text(f"Fixed demand : {step}.00")
    noon = plot.locator(".xtick text", has_text="12:00").bounding_box()
    assert noon["x"] + noon["width"] / 2 == pytest.approx(point_at(plot, (steps - 48) / steps)[0], abs=2)


def test_markup_in_ids_and_the_description_stays_text(opened):
    names = ["<b>bold</b> &amp; %{y}", '<a href="#x">link</a>', "</script><img src=x>", "<!--<script>"]
    ann = home("<u>ann</u>", load("<s>lamp</s>", series(9, 9)), *map(battery, names), max_power_consumed_kw=1)
    page = opened(community(ann, description="<h1>{{ 1 + 1 }}</h1>", **{"<em>odd</em>": 1}))

    hovered = hover_text(chart(page, "Batteries"), 0.5)
    for name in names:
        expect(hovered).to_contain_text(name)
    text = page.locator("main").inner_text()
    for written in [*names, "<u>ann</u>", "“<s>lamp</s>” goes without", "<h1>{{ 1 + 1 }}</h1>", "<em>odd</em>"]:
        assert written in text
    assert page.locator("main :is(a, b, em, img, s, u)").count() == 0
    assert page.locator("h1").count() == 1


@pytest.mark.parametrize("operation", ["market-clearing", "p2p-dispatch"])
def test_every_chart_and_choice_of_a_market_example_draws_and_fits_a_phone_and_paper(opened, operation):
    page = opened(load_operation(operation).example())
    charts = page.locator(".chart")
    assert charts.count() == 4
    for plot in charts.all():
        assert plot.locator(".trace path[d], .hm image").count() >= 1
    for figure in page.locator("figure:has(select)").all():
        for index in range(figure.locator("option").count()):
            figure.locator("select").select_option(index=index)
            assert figure.locator(".trace path[d]").count() >= 1

    page.set_viewport_size({"width": 390, "height": 800})
    expect(charts.last.locator("svg").first).to_have_attribute("width", "362")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert charts.last.locator("svg").first.get_attribute("width") == "660"


def test_picking_a_period_redraws_its_curves_and_a_lone_price_spans_its_period(opened):
    noon = order("roof", True, "a", 12, (5, 0.1)), order("ann", False, "b", 12, (3, 0.3))
    later = order("roof", True, "c", 15, (400, 0.2)), order("ann", False, "d", 15, (200, 0.6))
    page = opened(auction(*noon, *later))
    plot = chart(page, "Supply and demand in a period")
    figure = page.locator("figure", has=plot)
    expect(figure.locator("figcaption")).to_contain_text("200 kWh traded at 0.4000")
    figure.locator("input").press("ArrowLeft")
    expect(figure.locator("select")).to_have_value("Mon 1 Jun 12:00 CEST")
    expect(figure.locator("figcaption")).to_contain_text("3 kWh traded at 0.2000")
    page.mouse.dblclick(*point_at(plot, 0.2))
    expect(plot.locator(".xtick text").last).to_have_text("5")
    expect(hover_text(plot, 3 / 5.1)).to_contain_text("3 kWh at 0.2000")

    prices = chart(page, "Price in each period")
    period_px = prices.locator(".nsewdrag").bounding_box()["width"] / 4
    lines = prices.locator(".trace").last.locator(".js-line").all()
    assert [line.evaluate("line => line.getBBox().width") for line in lines] == pytest.approx([period_px] * 2, abs=1)


def test_a_wide_grid_scrolls_on_a_phone(opened):
    request = peer_day(50)
    request["time_parameters"]["horizon_hours"] = 1
    page = opened(request)
    page.set_viewport_size({"width": 390, "height": 800})
    grid = page.locator(".chart").first
    expect(grid).to_have_css("overflow-x", "auto")
    assert grid.evaluate("grid => grid.scrollWidth") > 500
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_markup_in_the_names_of_traders_and_orders_stays_text(opened):
    seller, buyer = "<b>x</b> &amp; %{z}", "</script><img src=x>"
    page = opened(peers(peer(seller, True, series(4, 4), b=0), peer(buyer, False, series(4, 4), b=1)))
    expect(hover_text(page.locator(".chart").first, 0.5)).to_contain_text(f"{seller} → {buyer}")
    page.locator("select").select_option(label=buyer)
    expect(page.locator("figcaption").last).to_contain_text(f"from {seller}")
    assert page.locator("main :is(b, img)").count() == 0

    page = opened(auction(order(seller, True, "<u>dear</u>", 12, (5, 0.4)), order(buyer, False, "low", 12, (3, 0.3))))
    assert page.locator("select").last.locator("option").all_inner_texts() == [seller, buyer]
    assert "<u>dear</u> (offer)" in page.locator("main").inner_text()
    assert page.locator("main :is(b, img, u)").count() == 0


def test_any_count_of_tiles_fills_its_rows_and_leaves_none_alone_at_the_end(browser):
    wide = [[1], [2], [3], [2, 2], [2, 3], [3, 3], [2, 2, 3]]
    narrow = [[1], [2], [1, 2], [2, 2], [1, 2, 2], [2, 2, 2], [1, 2, 2, 2]]
    with browser.new_page() as page:
        for count in range(1, 8):
            page.set_content(to_html(Page("Tiles", [], [Figure("Electricity", "1,234,567 kWh", "a note")] * count)))
            for width, rows in ((1100, wide), (721, wide), (720, narrow), (480, narrow), (390, None)):
                page.set_viewport_size({"width": width, "height": 800})
                tops = page.locator(".figures div").evaluate_all("tiles => tiles.map(tile => tile.offsetTop)")
                assert list(Counter(tops).values()) == (rows[count - 1] if rows else [1] * count), (count, width)
