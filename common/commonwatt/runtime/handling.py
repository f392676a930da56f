"""See one job through to an answer, whatever becomes of its process. Nothing here parses the job's body."""

import math
import re
from collections.abc import Callable
from contextlib import closing

from commonwatt.context import Event, Level
from commonwatt.contracts.documents import INSTANCE_ID, Document, instance_id_of
from commonwatt.contracts.envelope import Status
from commonwatt.errors import Note
from commonwatt.job import unsolved
from commonwatt.runtime.archive import Answer, Archive, unstored_answer
from commonwatt.runtime.attempt import CANCELLED, GIVEN_UP, Identity, Rescuable
from commonwatt.runtime.broker import Message
from commonwatt.runtime.dead_letters import operation_of
from commonwatt.runtime.health import Vitals
from commonwatt.runtime.job_process import Crashed, JobProcesses, Outgrew, Overran
from commonwatt.runtime.limits import MAX_DELIVERIES
from commonwatt.runtime.logs import log_line
from commonwatt.runtime.outbox import Outbox
from commonwatt.runtime.states import States
from commonwatt.runtime.store import Store, StoreError
from commonwatt.runtime.tracking import Tracker

MAX_CRASHES = 2
#: Of a store that answers its probe. A store that is down is waited for.
MAX_REFUSALS = 3

_ID_IN_BODY = re.compile(rf'"instance_id"\s*:\s*"({INSTANCE_ID.pattern})"'.encode())


class _Cancelled(Exception):
    """The job's process was killed on request."""


class Handling:
    def __init__(
        self, message: Message, store: Store, outbox: Outbox, vitals: Vitals, await_store: Callable[[], bool]
    ) -> None:
        """`await_store` returns when the store is up, and says whether it had to wait."""
        self._message, self._archive, self._await_store = message, Archive(store), await_store
        self._outbox, self._vitals = outbox, vitals
        self._identity = Identity(_apparent_id(message))
        self._tracker = Tracker(States(store), vitals.worker, message.submitted_us, operation_of(message))
        self._is_identified, self._may_cancel = False, True
        self._failure: str | None = None
        self._rescuable: Rescuable | None = None
        self._is_rescue = False
        self._last_state: tuple[Document, str] | None = None
        #: Whether the job should be kept in the dead-letter queue.
        self.is_dead_letter = False

    def answer(self, processes: JobProcesses) -> Answer:
        if self._message.earlier_deliveries > MAX_DELIVERIES:  # even reading it seems to kill workers
            return self._failed(GIVEN_UP.message)
        crashes = refusals = kills = 0
        while True:
            try:
                return self._attempt(processes)
            except _Cancelled:
                if not self._is_solved():
                    self.log("warning", "stop", 1, "Cancelled")
                    return self._unsolved("cancelled", CANCELLED)
                self._may_cancel = False  # the next attempt hands over what is stored
            except (Overran, Outgrew) as kill:
                if self._turns_to_rescue(kill):
                    continue
                kills += 1
                # If its result reached the store first, the next attempt hands that over.
                if not (kills == 1 and self._identity.is_decided and self._is_solved()):
                    return self._failed(str(kill), dead_letter=False)
            except Crashed as ending:
                if self._turns_to_rescue(ending):
                    continue
                crashes += 1
                if crashes == MAX_CRASHES:
                    return self._failed(
                        f"The job's process {ending}, on each of {crashes} attempts. The job is kept in the "
                        "dead-letter queue. Check the worker's memory and the job's debug log."
                    )
                self.log("warning", "retry", 0, f"The job's process {ending}. Trying again")
            except StoreError as error:
                self.log("warning", "store", 0, str(error))
                refusals += not self._await_store()
                if refusals == MAX_REFUSALS:
                    return self._failed(f"{error} The job is kept in the dead-letter queue.")

    def log(self, level: Level, stage: str, progress: float, message: str) -> None:
        event = Event(level, stage, progress, message)
        self._vitals.job = log_line(self._vitals.worker, self._identity.instance_id, self._identity.operation, event)
        self._outbox.log(self._vitals.job)
        if self._is_identified and level != "debug":
            self._tracker.note(self._vitals.job)

    def conclude(self, answer: Answer, seconds: float) -> None:
        """Log the answer, and make it the state that `close` writes."""
        self._is_identified = False
        self.log("info", "done", 1, f"Answered {answer.status} after {seconds:.2f} s")
        line: Document = self._vitals.job or {}
        self._last_state = line | {"message": self._failure or line["message"]}, answer.status
        if answer.status == "cancelled":  # its state spends the mark, so it must be there before a resubmission
            self.close()

    def close(self) -> None:
        if self._last_state:
            self._tracker.note(*self._last_state)
        self._tracker.close()

    def _attempt(self, processes: JobProcesses) -> Answer:
        with closing(processes.run(self._message, is_rescue=self._is_rescue)) as reports:
            for report in reports:
                self._vitals.beat()
                if isinstance(report, Identity):
                    self._identity, self._is_identified = report, True
                    if self._vitals.job:
                        self._tracker.note(
                            self._vitals.job | {"instance_id": report.instance_id, "operation": report.operation}
                        )
                elif isinstance(report, Rescuable):
                    self._rescuable = report
                elif isinstance(report, Event):
                    self.log(report.level, report.stage, report.progress, report.message)
                elif isinstance(report, Answer):
                    given_up = self._message.earlier_deliveries >= MAX_DELIVERIES
                    self.is_dead_letter = given_up and report.status == "failed"
                    return report
                if self._tracker.is_cancelled and self._may_cancel and not self._identity.is_decided:
                    raise _Cancelled
        raise Crashed("gave no answer")

    def _turns_to_rescue(self, ending: Exception) -> bool:
        """A job that can do without its solver does so after a hang, and if its answer is due, after any mishap."""
        rescuable, self._rescuable = self._rescuable, None
        if rescuable is None or self._is_rescue or self._identity.is_decided:
            return False
        self._is_rescue = isinstance(ending, Overran) or math.isfinite(rescuable.seconds)
        if self._is_rescue:
            self.log("warning", "retry", 0, "The solver hung or was lost. Starting again without it")
        return self._is_rescue

    def _failed(self, message: str, *, dead_letter: bool = True) -> Answer:
        self.is_dead_letter, self._failure = dead_letter, message
        self.log("error", "stop", 1, message)
        return self._unsolved("failed", Note("", message))

    def _is_solved(self) -> bool:
        try:
            return bool(self._identity.instance_id and self._archive.solved(self._identity.instance_id))
        except StoreError:
            return True  # the next attempt finds out, and sees the mark itself

    def _unsolved(self, status: Status, note: Note) -> Answer:
        result = unsolved(status, self._identity.instance_id, self._identity.operation, [note])
        while True:
            try:
                return self._archive.answer(result, self._message.body)
            except StoreError:
                if not self._await_store():
                    self.is_dead_letter = True  # the only copy of the request
                    return unstored_answer(result)


def _apparent_id(message: Message) -> str | None:
    """Stands in until the job's process has read the body, which it may not survive."""
    found = _ID_IN_BODY.search(message.body)
    return instance_id_of({"instance_id": found[1].decode() if found else message.correlation_id})
