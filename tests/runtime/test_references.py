"""Input by URL and by key, against a web server of the test's own."""

import json
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from commonwatt.errors import Rejected
from commonwatt.runtime.fetch import Fetcher
from commonwatt.runtime.references import resolve
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.store import open_store

PAGES = {"series": b"[1, 2]", "text": b"time,value", "request": b'{"instance_id": "a"}', "large": b" " * 600 + b"1"}


class Pages(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.visits.append(self.path)
        name = self.path.partition("?")[0].rpartition("/")[2]
        self.send_response({"moved": 302, "gone": 404}.get(name, 200))
        self.send_header("Location", "/open/series")
        if name == "announced":
            self.send_header("Content-Length", str(2**40))
        self.end_headers()
        self.wfile.write(PAGES.get(name, b""))
        with suppress(OSError):
            for _ in range(200 if name == "trickle" else 0):
                self.wfile.write(b" ")
                time.sleep(0.02)

    def log_message(self, *_):
        pass


@pytest.fixture
def site(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), Pages) as server:
        server.visits, server.url = [], f"http://127.0.0.1:{server.server_port}"
        server.settings = Settings(allowed_urls=f"{server.url}/open/", store_dir=tmp_path)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def refusal(site, document, **limits):
    with pytest.raises(Rejected) as raised:
        resolve(document, lambda: Fetcher(site.settings, **limits))
    return str(raised.value)


def test_series_are_replaced_wherever_they_stand_but_not_in_free_form_fields(site):
    link = {"url": f"{site.url}/open/series"}
    request = {
        "homes": [{"load": {"schedule": dict(link)}, "context": {"maker": link}}],
        "price": {"index": dict(link)},
    }
    assert resolve(request, lambda: Fetcher(site.settings)) == {
        "homes": [{"load": {"schedule": [1, 2]}, "context": {"maker": link}}],
        "price": {"index": [1, 2]},
    }


@pytest.mark.parametrize(
    "url",
    [
        "{site}/closed/series",
        "{site}/opening/series",
        "{site}/open/../closed/series",
        "{site}/open/%2e%2e/closed/series",
        "{site}/open/..%2fclosed/series",
        "http://localhost:{port}/open/series",
        "https://127.0.0.1:{port}/open/series",
        "http://me@127.0.0.1:{port}/open/series",
        "file://{folder}/series",
        "",
    ],
)
def test_nothing_outside_the_allow_list_is_asked_for(site, tmp_path, url):
    url = url.format(site=site.url, port=site.server_port, folder=tmp_path)
    message = refusal(site, {"homes": [{"load": {"url": url}}]})
    assert message.startswith("homes[0].load.url: ")
    assert "COMMONWATT_ALLOWED_URLS" in message or "not a URL that can be fetched" in message
    assert site.visits == []


@pytest.mark.parametrize(
    ("name", "words"),
    [("moved", "Redirects are not followed"), ("gone", "404"), ("text", "not JSON"), ("announced", "limit of 256 MiB")],
)
def test_a_bad_answer_is_rejected_without_showing_the_signature(site, name, words):
    message = refusal(site, {"load": {"url": f"{site.url}/open/{name}?signature=hunter2"}})
    assert words in message
    assert "hunter2" not in message
    assert len(site.visits) == 1


def test_the_limits_hold_for_all_urls_together(site):
    large = {name: {"url": f"{site.url}/open/large"} for name in "ab"}
    assert refusal(site, large, max_bytes=1000).startswith("b.url: The input is over the limit")
    assert "took over 0.2 s" in refusal(site, {"a": {"url": f"{site.url}/open/trickle"}}, seconds=0.2)


@pytest.mark.parametrize(
    ("fields", "words"),
    [({"instance_id": "b"}, "Give one id"), ({}, "cannot name a job"), ({"instance_id": "a", "seed": 1}, "seed: Only")],
)
def test_a_pointer_holds_the_requests_id_and_nothing_else(site, fields, words):
    assert words in refusal(site, {"input_url": f"{site.url}/open/request", **fields})


@pytest.mark.parametrize("key", ["b/request.json", "a/../b/request.json", 7])
def test_a_job_reads_only_its_own_keys(site, key):
    open_store(site.settings).put("b/request.json", b"{}")
    assert "not a key of this job" in refusal(site, {"instance_id": "a", "input_key": key})


def test_a_url_signed_for_the_public_address_is_fetched_from_the_workers_own(site, s3):
    settings = Settings(**s3, s3_public_url=site.url)
    open_store(settings).put("public/series.json", b"[3]")
    url = open_store(settings).url("public/series.json")
    assert url.startswith(site.url)
    assert json.loads(Fetcher(settings).url(url, "")) == [3]
    assert site.visits == []
