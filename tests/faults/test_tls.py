"""AMQPS, S3 over TLS and input by https, under a private authority."""

import json
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import trustme

from commonwatt import Client
from commonwatt.errors import Rejected
from commonwatt.runtime import SettingsError
from commonwatt.runtime.broker import Broker, BrokerError
from commonwatt.runtime.fetch import Fetcher
from commonwatt.runtime.limits import MAX_MESSAGE_BYTES
from commonwatt.runtime.settings import Settings, load_settings
from commonwatt.runtime.store import StoreError, open_store
from tests.faults.checks import assert_not_lost
from tests.runtime.rig import PATIENCE_SECONDS, job


class Series(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Length", "1")
        self.end_headers()
        self.wfile.write(b"3")

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def web(authority):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    with ThreadingHTTPServer(("127.0.0.1", 0), Series) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"https://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_jobs_their_input_and_their_results_travel_over_tls(site, rig, web):
    rig.start(**site.secure, allowed_urls=web)
    client = rig.client(**site.secure)
    request = job()
    sent = request | {"numbers": {"url": f"{web}/series"}}
    assert_not_lost(rig, request, client.solve("add-up", sent, timeout_seconds=PATIENCE_SECONDS))

    request, store = job(), open_store(Settings(**site.secure))
    key = f"{request['instance_id']}/input.json"
    store.put(key, json.dumps(request).encode())
    assert store.url(key).startswith("https://")
    assert_not_lost(rig, request, rig.ask({"instance_id": request["instance_id"], "input_url": store.url(key)}))

    no_keys = {name: value for name, value in (rig.settings | site.secure).items() if not name.startswith("s3_")}
    with Client(**no_keys) as stranger:  # it has only the signed URL
        large = stranger.solve("add-up", job(padding_bytes=MAX_MESSAGE_BYTES), timeout_seconds=PATIENCE_SECONDS)
    assert len(large["padding"]) == MAX_MESSAGE_BYTES


@pytest.mark.parametrize("fault", ["another authority", "the system's authorities", "another host name"])
def test_a_certificate_that_does_not_fit_is_refused(site, web, tmp_path, fault):
    given = site.secure | {"allowed_urls": web}
    if fault == "another authority":
        given["tls_ca_file"] = str(tmp_path / "other.pem")
        trustme.CA().cert_pem.write_to_path(given["tls_ca_file"])
    elif fault == "the system's authorities":
        del given["tls_ca_file"]
    else:
        given = {name: value.replace("127.0.0.1", "localhost") for name, value in given.items()}
    settings = Settings(**given)

    with pytest.raises(BrokerError, match=r"certificate.*COMMONWATT_TLS_CA_FILE"):
        Broker(settings)
    with pytest.raises(StoreError, match=r"certificate.*COMMONWATT_TLS_CA_FILE"):
        open_store(settings).check()
    with pytest.raises(StoreError, match=r"certificate.*COMMONWATT_TLS_CA_FILE"):
        Fetcher(settings).url(open_store(settings).url("launcher/started"), "input_url")
    with pytest.raises(Rejected, match=r"certificate.*COMMONWATT_TLS_CA_FILE"):
        Fetcher(settings).url(f"{given['allowed_urls']}/series", "input_url")


@pytest.mark.parametrize(("text", "words"), [(None, "No such file"), ("a password", "holds no certificate")])
def test_a_file_that_holds_no_authority_is_named_at_the_start(tmp_path, text, words):
    if text:
        (tmp_path / "ca.pem").write_text(text)
    with pytest.raises(SettingsError, match=f"COMMONWATT_TLS_CA_FILE: .*ca.pem.*{words}"):
        load_settings(tls_ca_file=tmp_path / "ca.pem")
