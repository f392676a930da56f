"""What must hold after every fault, and the means to bring one about at a chosen moment."""

import os
import signal
import socket
import threading
from contextlib import contextmanager, suppress

from commonwatt.runtime.states import States
from tests.runtime.rig import PATIENCE_SECONDS, Cable, eventually, job, pids_in


def held_job(rig):
    """A request whose solve lasts until `release`."""
    request = job()
    name = request["instance_id"]
    return request | {"trace": str(rig.folder / f"{name}.trace"), "wait_for": str(rig.folder / f"{name}.go")}


def release(rig, request):
    (rig.folder / f"{request['instance_id']}.go").touch()


def solves(rig, request):
    return len(pids_in(rig.folder / f"{request['instance_id']}.trace"))


def assert_not_lost(rig, request, *answers):
    """There is one stored result, every answer is that result, and the worker takes the next job."""
    name = request["instance_id"]
    stored = rig.stored(f"{name}/result.json")
    del stored["request_sha256"]
    assert (stored["status"], stored["total"]) == ("ok", 3)
    assert answers
    assert all(answer == stored for answer in answers)
    assert rig.stored(f"{name}/request.json") == request
    assert rig.stored(f"{name}/unsolved/result.json") is None
    assert_recovered(rig)
    eventually(lambda: States(rig.store).latest(name)["state"] == "ok")


def assert_recovered(rig):
    """A worker holds one job at a time, so its answer to the next shows that it has let go of the last."""
    assert rig.client().solve("add-up", job(), timeout_seconds=PATIENCE_SECONDS)["status"] == "ok"
    eventually(lambda: rig.http("/health/ready").status == 200)


@contextmanager
def frozen(pid):
    """Its sockets stay open, and nothing answers on them."""
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


class Trap(Cable):
    """A relay that drops what one connection sends, from the first bytes that hold a given mark."""

    def __init__(self, url):
        self._mark, self._once, self.sprung = None, True, threading.Event()
        super().__init__(url)

    def set(self, mark, once=True):
        self.sprung.clear()
        self._mark, self._once = mark, once

    def close(self):
        self.sockets.append(self.listener)
        self.pull()
        for each in self.sockets:
            each.close()

    def _carry(self, source, sink):
        is_caught = False
        with suppress(OSError):
            is_upstream = sink.getpeername()[1] == self.port
            while data := source.recv(2**16):
                if is_upstream and self._mark and self._mark in data:
                    self._mark, is_caught = None if self._once else self._mark, True
                    self.sprung.set()
                if not is_caught:
                    sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
