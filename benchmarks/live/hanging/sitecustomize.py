"""With this folder on PYTHONPATH, the solver hangs in native code for as long as the file HANG_WHILE exists."""

import ctypes
import os
from pathlib import Path

from commonwatt.solving.solvers import Solvers

_convex = Solvers.convex


def _hanging(*arguments, **options):
    if Path(os.environ["HANG_WHILE"]).exists():
        ctypes.PyDLL(None).sleep(3600)  # it holds the interpreter's lock, so no thread or signal handler can help
    return _convex(*arguments, **options)


Solvers.convex = _hanging
