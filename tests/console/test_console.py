"""The console in a real headless Chromium, on a real gateway, broker and worker."""

import json
from contextlib import closing

import pytest
from playwright.sync_api import expect

from commonwatt.context import Event
from commonwatt.operation import operation_names, worker_names
from commonwatt.runtime.broker import Broker
from commonwatt.runtime.logs import log_line
from commonwatt.runtime.settings import Settings
from tests.gateway.running import running_gateway
from tests.runtime.rig import PATIENCE_SECONDS

TOKEN = "a-token-for-the-console-tests"
MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"
PATIENT = {"timeout": 1000 * PATIENCE_SECONDS}


@pytest.fixture(scope="module")
def gateway(broker, tmp_path_factory):
    with running_gateway(tmp_path_factory.mktemp("console"), broker | {"gateway_token": TOKEN}) as running:
        yield running


@pytest.fixture
def opened(browser):
    """A fetch from elsewhere, a script's error, a breach of the page's policy or an alert fails the test."""
    context, troubles = browser.new_context(viewport={"width": 1300, "height": 900}), []
    context.set_default_timeout(PATIENT["timeout"])

    def open_console(gateway, *tokens):
        page = context.new_page()
        page.on(
            "request", lambda request: request.url.startswith((gateway.url, "data:")) or troubles.append(request.url)
        )
        page.on("console", lambda message: "Content Security" not in message.text or troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.goto(gateway.url)
        for token in tokens:
            page.get_by_label("asks for its token").fill(token)
            page.keyboard.press("Enter")
        expect(page.locator("#log .badge")).to_have_text("following", **PATIENT)
        return page

    yield open_console
    context.close()
    assert troubles == []


def announce(gateway, worker, level, instance_id, message, **more):
    line = log_line(worker, instance_id, None, Event(level, "solve", 0.5, message)) | more
    with closing(Broker(Settings(**gateway.settings))) as broker:
        broker.publish(gateway.settings["logs_exchange"], f"pricing-model.{level}.-", json.dumps(line).encode(), None)


def test_an_example_runs_from_the_page_to_its_report(gateway, opened):
    page = opened(gateway, "a-wrong-token", TOKEN)
    expect(page.locator("#workers tr", has_text="centralized-dispatch")).to_contain_text("1 healthy", **PATIENT)
    page.get_by_label("Operation", exact=True).select_option("household-dispatch")
    page.get_by_role("button", name="Run an example").click()
    row = page.locator("#jobs tbody tr", has_text="household-dispatch").first
    expect(row.locator(".badge")).to_have_text("ok", **PATIENT)
    expect(page.locator("#log ol")).to_contain_text("Answered ok", **PATIENT)

    row.get_by_role("button", name="Report").click()
    report = page.frame_locator("#report iframe")
    expect(report.locator(".chart[data-drawn] svg").first).to_be_visible(**PATIENT)
    assert report.locator("body").evaluate("() => window.origin") == "null"
    page.get_by_role("button", name="Close").click()

    page.reload()
    expect(row.locator(".badge")).to_have_text("ok", **PATIENT)
    assert TOKEN not in page.url + page.content()


def test_the_log_is_filtered_backwards_too(gateway, opened):
    page = opened(gateway, TOKEN)
    announce(gateway, "pricing-model", "debug", "one", "quiet")
    announce(gateway, "pricing-model", "error", "one", "loud")
    announce(gateway, "market-clearing", "info", "two", "plain")
    lines = page.locator("#log li")
    expect(lines).to_contain_text(["loud", "plain"], **PATIENT)
    expect(lines).to_have_count(2)
    page.get_by_label("Level").select_option("debug")
    page.locator("#log").get_by_label("Worker").select_option("pricing-model")
    expect(lines).to_contain_text(["quiet", "loud"])
    expect(lines).to_have_count(2)
    page.get_by_label("Job or text").fill("LOUD")
    expect(lines).to_have_count(1)


def test_markup_stays_text_and_nothing_overflows_a_narrow_screen(gateway, opened):
    page = opened(gateway, TOKEN)
    page.set_viewport_size({"width": 380, "height": 800})
    request = gateway.example("household-dispatch", instance_id="x" * 128, timezone=MARKUP)
    gateway.await_state(gateway.submit("household-dispatch", request), "rejected")
    announce(gateway, MARKUP, "warning", MARKUP, MARKUP)
    presence = {"process_id": "p", "stopping": False, "broker": True, "store": False, "job": MARKUP}
    announce(gateway, "pricing-model", "debug", None, "", presence=presence)
    expect(page.locator("#workers tr", has_text="pricing-model")).to_contain_text(f"No storeOn {MARKUP}", **PATIENT)
    expect(page.locator("#log li", has_text=MARKUP * 3)).to_have_count(1)
    row = page.locator("#jobs tbody tr", has_text="x" * 128)
    expect(row.locator(".badge")).to_have_text("rejected", **PATIENT)
    assert page.locator("img, b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 380
    row.get_by_role("button", name="Report").click()
    expect(page.frame_locator("#report iframe").locator("main")).to_contain_text(MARKUP, **PATIENT)


def test_a_waiting_job_is_counted_and_can_be_cancelled_and_a_lost_gateway_is_said(broker, tmp_path, opened):
    with running_gateway(tmp_path, broker, worker=None) as gateway:
        page = opened(gateway)
        expect(page.get_by_text("No job yet")).to_be_visible(**PATIENT)
        expect(page.locator("#workers td:first-child")).to_have_text(worker_names(), **PATIENT)
        expect(page.locator("#log [name=worker] option")).to_have_text(["All", *worker_names()], **PATIENT)
        expect(page.locator("#example option")).to_have_text(operation_names())
        page.get_by_role("button", name="Run an example").click()
        queue = page.locator("#workers tr", has_text="centralized-dispatch")
        expect(queue.locator("td")).to_have_text(["centralized-dispatch", "Not running", "1", "0"], **PATIENT)
        with page.expect_response("**/cancel") as answer:
            page.get_by_role("button", name="Cancel").click()
        assert answer.value.ok
        expect(page.locator("#jobs tbody")).to_contain_text("cancel", ignore_case=True, **PATIENT)
    expect(page.get_by_role("alert")).to_contain_text("The gateway does not answer.", **PATIENT)
    expect(page.locator("#log .badge")).to_have_text("reconnecting")
    expect(queue.locator("td")).to_have_text(["centralized-dispatch", "Unknown", "", ""], **PATIENT)
