"""A real worker on its own exchange, seen from outside with plain pika and plain HTTP."""

import json
import queue
import socket
import threading
import time
import uuid
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import pika
import psutil
import urllib3

from commonwatt import Client
from commonwatt.local import servers
from commonwatt.runtime.settings import Settings
from commonwatt.runtime.store import open_store

PLUGIN = Path(__file__).parent / "plugin"
PATIENCE_SECONDS = 60


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def pids_in(trace):
    return [int(pid) for pid in trace.read_text().split()] if trace.exists() else []


def job(**fields):
    return {"instance_id": str(uuid.uuid4()), "numbers": 3, **fields}


class Heard(NamedTuple):
    key: str
    correlation_id: str
    data: dict


class Rig(ExitStack):
    def __init__(self, folder, settings, worker="bench"):
        super().__init__()
        self.folder, self.name, self.exchange = folder, worker, f"test-{uuid.uuid4()}"
        self.settings = {
            "exchange": self.exchange,
            "logs_exchange": f"{self.exchange}.logs",
            "store_dir": folder / "store",
            "log_dir": folder / "logs",
            **settings,
        }
        self.store = open_store(Settings(**self.settings))
        self.connection = pika.Connection(pika.URLParameters(settings["amqp_url"]))
        self.callback(self.connection.close)
        self.channel = self.connection.channel()
        self.reply_to, self.replies = self._inbox()

    def start(self, ready=True, **settings):
        log = self.folder / f"worker-{uuid.uuid4()}.log"
        self.worker = self.enter_context(servers.worker(self.name, self.settings | settings, log, patience_seconds=0))
        if ready:
            servers.await_worker(self.worker)
        return self.worker.process

    def client(self, **settings):
        return self.enter_context(Client(**self.settings | settings))

    def send(self, body, key="add-up", **properties):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        properties = pika.BasicProperties(**{"reply_to": self.reply_to, **properties})
        self.channel.basic_publish(self.exchange, key, body, properties)

    def reply(self):
        return self.replies.get(timeout=PATIENCE_SECONDS)

    def ask(self, body, key="add-up", **properties):
        self.send(body, key, **properties)
        return self.reply().data

    def listen(self, suffix, key):
        name, inbox = self._inbox()
        self.channel.queue_bind(name, self.exchange + suffix, key)
        return lambda: inbox.get(timeout=PATIENCE_SECONDS)

    def waiting(self, suffix=""):
        return self.channel.queue_declare(self.exchange + suffix, passive=True).method.message_count

    def take(self, suffix):
        """The body of the next message in one of the worker's queues."""
        eventually(lambda: self.waiting(suffix))
        return self.channel.basic_get(self.exchange + suffix, auto_ack=True)[2]

    def stored(self, key):
        data = self.store.get(key)
        return data and json.loads(data)

    def http(self, path):
        return urllib3.request("GET", servers.health_url(self.worker) + path, timeout=PATIENCE_SECONDS)

    def _inbox(self):
        name, inbox = self.channel.queue_declare("", exclusive=True).method.queue, queue.SimpleQueue()

        def hear(_, method, properties, body):
            inbox.put(Heard(method.routing_key, properties.correlation_id, json.loads(body)))

        self.channel.basic_consume(name, hear, auto_ack=True)
        return name, inbox


class Cable:
    """A relay to one of the test's own servers, which can be pulled out."""

    def __init__(self, url):
        self.port, self.plugged, self.sockets = urllib3.util.parse_url(url).port, True, []
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.url = url.replace(f"127.0.0.1:{self.port}", f"127.0.0.1:{self.listener.getsockname()[1]}")
        threading.Thread(target=self._accept, daemon=True).start()

    def pull(self):
        self.plugged = False
        for each in self.sockets:
            with suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def plug(self):
        self.plugged = True

    def _accept(self):
        with suppress(OSError):
            while True:
                near, _ = self.listener.accept()
                if not self.plugged:
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", self.port))
                self.sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    @staticmethod
    def _carry(source, sink):
        with suppress(OSError):
            while data := source.recv(2**16):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)


@contextmanager
def cable_to(url):
    cable = Cable(url)
    try:
        yield cable
    finally:
        cable.sockets.append(cable.listener)
        cable.pull()
        for each in cable.sockets:
            each.close()
