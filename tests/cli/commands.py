"""Run `commonwatt` as a user does: in a process of its own, on a pipe or on a terminal."""

import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil

from commonwatt.local.servers import as_variables

COMMONWATT = [sys.executable, "-m", "commonwatt"]


def environment(settings):
    return {**os.environ, **as_variables(settings or {})}


def run(*arguments, folder, stdin="", settings=None):
    return subprocess.run(
        [*COMMONWATT, *arguments],
        input=stdin,
        capture_output=True,
        text=True,
        cwd=folder,
        env=environment(settings),
        timeout=300,
    )


def on_a_terminal(*arguments, folder):
    """The exit code, and every byte that reached the terminal."""
    ours, theirs = pty.openpty()
    env = environment({}) | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen([*COMMONWATT, *arguments], stdout=theirs, stderr=theirs, cwd=folder, env=env) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    return process.returncode, shown.decode()


def without_colours(text):
    return re.sub(r"\x1b\[[\d;]*m", "", text)


@contextmanager
def in_background(*arguments, folder, settings=None):
    """In its own process group, as a shell would start it."""
    with subprocess.Popen(
        [*COMMONWATT, *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        cwd=folder,
        env=environment(settings),
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # tests run in the background ignore it
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(stream, words):
    seen = ""
    while words not in seen:
        line = stream.readline()
        assert line, f"it ended without saying {words!r}:\n{seen}"
        seen += line
    return seen


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def code_blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)
