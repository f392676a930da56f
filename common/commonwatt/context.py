"""What a running operation may use beside its request: the log, the deadline and a place for artifacts."""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

from commonwatt.errors import Note

Level = Literal["debug", "info", "warning", "error"]

logger = logging.getLogger("commonwatt.job")
logger.addHandler(logging.NullHandler())


@dataclass(frozen=True)
class Event:
    """One line of a job's log. Progress runs from 0 to 1."""

    level: Level
    stage: str
    progress: float
    message: str


@dataclass
class Context:
    listener: Callable[[Event], None] | None = None
    #: Let solvers print to standard output. Only a job process sets it, where that output is a log file.
    solver_output: bool = False
    #: The longest time limit that a request may ask for.
    max_time_limit_seconds: float = math.inf
    #: Set by a worker, which can kill the job. See `can_do_without_solver`.
    watchdog: Callable[[float], None] | None = None
    #: Whether an earlier attempt was killed in its solver, so that this one must do without.
    is_rescue: bool = False
    #: On the monotonic clock, like `deadline`.
    started: float = field(default_factory=time.monotonic)
    deadline: float = math.inf
    warnings: list[Note] = field(default_factory=list)
    #: Files to keep beside the result, by name.
    artifacts: dict[str, bytes] = field(default_factory=dict)
    seconds_by_stage: dict[str, float] = field(default_factory=dict)
    _stage: str = "start"
    _progress: float = 0.0

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def can_do_without_solver(self, after_seconds: float = math.inf) -> None:
        """From here on, a job that overruns this time or its limit is killed, and run again with `is_rescue`."""
        if self.watchdog:
            self.watchdog(after_seconds)

    def log(self, message: str, level: Level = "info") -> None:
        logger.log(logging.getLevelNamesMapping()[level.upper()], "%s: %s", self._stage, message)
        if self.listener:
            self.listener(Event(level, self._stage, self._progress, message))

    def warn(self, path: str, message: str) -> None:
        """Add a warning to the result."""
        self.warnings.append(Note(path, message))

    @contextmanager
    def stage(self, name: str, progress: float, message: str) -> Iterator[None]:
        """Announce a stage and time it. Stages do not nest."""
        self._stage, self._progress = name, max(progress, self._progress)
        self.log(message)
        began = time.perf_counter()
        try:
            yield
        finally:
            self.seconds_by_stage[name] = self.seconds_by_stage.get(name, 0.0) + time.perf_counter() - began
