"""What a running operation may use beside its request: the log, the deadline, artifacts and other operations."""

import logging
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from commonwatt.errors import Note

if TYPE_CHECKING:
    from commonwatt.batches.child import Runner
    from commonwatt.contracts.documents import Document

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
    #: The job's own, from which those of its children derive.
    instance_id: str | None = None
    #: What solves the children. Without one, they are solved in this process, one by one.
    runner: "Runner | None" = None
    #: Puts the artifacts that a child's request names in place, where there is a store. Raises `Rejected`.
    with_artifacts: "Callable[[Document], Document] | None" = None
    #: The sum of `stats.seconds` over the children that were solved, and not taken from a store.
    child_seconds_by_operation: dict[str, float] = field(default_factory=dict)
    _stage: str = "start"
    _progress: float = 0.0

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def run(
        self,
        operation: str | Sequence[str],
        requests: Sequence["Document"],
        *,
        on_result: Callable[[int, "Document"], None] | None = None,
        keep_results: bool = True,
    ) -> list["Document"]:
        """Run other operations, one name for all requests or one for each, and return the results in order.

        A child's fault shows in its result's status, and raises nothing. Each child gets its id here, and no more
        time than this job has left. `on_result` gets each request's index and result as they come, in any order.
        Without `keep_results`, only it gets them, and the list is empty.
        """
        from commonwatt.batches.batch import results_of

        results = {}
        with closing(results_of(self, operation, requests)) as arriving:
            for index, result in arriving:
                if on_result:
                    on_result(index, result)
                if keep_results:
                    results[index] = result
        return [results[index] for index in sorted(results)]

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
