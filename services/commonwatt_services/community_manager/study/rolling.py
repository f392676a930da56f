"""Days in order, and within each day every variant, model and home side by side."""

from collections.abc import Generator
from typing import TypeVar

import numpy as np

from commonwatt.context import Context
from commonwatt.contracts.documents import Document
from commonwatt.errors import Note, Rejected
from commonwatt_services.community_manager.study.books import Books
from commonwatt_services.community_manager.study.models import CHAINS, Step, planned_alone, without_community
from commonwatt_services.community_manager.study.planning import DayFailed, Planner
from commonwatt_services.community_manager.study.result import FailedDay
from commonwatt_services.community_manager.study.span import Span, Window

OutcomeT = TypeVar("OutcomeT")

#: If this many days fail before any has worked, the request is taken to be at fault.
_FALSE_STARTS = 3
#: The part of the time that is kept for splitting the benefits and for the audit.
_CLOSING_PART = 0.05


class Rolling:
    """A day that fails anywhere counts nowhere, so that all bills cover the same days. Devices wait where they were."""

    def __init__(self, span: Span, groups: list[list[Books]], context: Context) -> None:
        """A group has one variant and one kind of forecast, and begins with the books without a community."""
        self.span, self.groups, self.context = span, groups, context
        self.counted: list[int] = []
        self.failed: list[FailedDay] = []
        self.is_cut_short = False
        self._failing: Books | None = None
        self._unforecast: set[int] = set()

    def run(self) -> None:
        span, context, false_starts = self.span, self.context, 0
        closing_seconds, error = _CLOSING_PART * context.seconds_left(), None
        for number, day in enumerate(span.days):
            if context.seconds_left() < closing_seconds:
                self.is_cut_short = True
                break
            if gaps := span.gaps_of(number):
                self.failed.append(FailedDay(day=day.isoformat(), errors=gaps))
                continue
            try:
                with context.stage(
                    "days", 0.05 + 0.8 * number / len(span.days), f"{day}: day {number + 1} of {len(span.days)}"
                ):
                    self._run_day(span.window(number))
                self.counted.append(number)
            except DayFailed as failure:
                assert self._failing
                where = {"variant": self._failing.scene.name, "model": self._failing.label}
                self.failed.append(FailedDay(day=day.isoformat(), errors=failure.notes, **where))
                context.log(f"{day} failed: {Rejected.of(failure.notes)}", "warning")
                error, false_starts = failure, false_starts + (not self.counted)
                if false_starts == _FALSE_STARTS:
                    break
        if not self.counted:
            self._give_up(error)
        if self._unforecast:
            context.warn(
                "forecast",
                f"No earlier day was measured for {len(self._unforecast)} of the days, from "
                f"{span.days[min(self._unforecast)]}, so they are planned on what happened. Start later.",
            )

    def _give_up(self, error: DayFailed | None) -> None:
        if error and error.is_our_fault:
            raise RuntimeError(f"No day could be worked out. {Rejected.of(error.notes)}")
        if error or self.failed:
            raise Rejected.of(error.notes if error else self.failed[0].errors)
        raise Rejected("time_limit_seconds", "The time was up before the first day. Allow more.")

    def _run_day(self, window: Window) -> None:
        planners = []
        for group in self.groups:
            scene = group[0].scene
            expected_kw = scene.expected_kw(group[0].forecast, window)
            if np.isnan(expected_kw).any():
                self._unforecast.add(window.number)
                expected_kw = np.where(np.isnan(expected_kw), scene.expected_kw("perfect", window), expected_kw)
            planners.append([Planner(books, window, expected_kw) for books in group])
        alone = self._side_by_side({first: planned_alone(first) for first, *_ in planners})
        settled = self._side_by_side(
            {each: CHAINS[each.books.name](each, alone[first]) for first, *others in planners for each in others}
        )
        settled |= {first: without_community(first, plans) for first, plans in alone.items()}
        for planner, day in settled.items():
            planner.books.enter(window, day)

    def _side_by_side(
        self, chains: dict[Planner, Generator[Step, list[Document], OutcomeT]]
    ) -> dict[Planner, OutcomeT]:
        outcomes: dict[Planner, OutcomeT] = {}
        answers: dict[Planner, list[Document] | None] = dict.fromkeys(chains)
        while answers:
            steps: dict[Planner, Step] = {}
            for planner, results in answers.items():
                try:
                    steps[planner] = next(chains[planner]) if results is None else chains[planner].send(results)
                except StopIteration as end:
                    outcomes[planner] = end.value
            jobs = [(planner, operation, each) for planner, (operation, requests) in steps.items() for each in requests]
            done = self.context.run([job[1] for job in jobs], [job[2] for job in jobs]) if jobs else []
            grouped: dict[Planner, list[Document]] = {planner: [] for planner in steps}
            for (planner, operation, request), result in zip(jobs, done, strict=True):
                self._failing = planner.books
                planner.check(operation, request, result)
                if not self.counted:
                    self.context.warnings += _about_the_request(planner, operation, request, result)
                grouped[planner].append(result)
            answers = dict(grouped)
        return outcomes


def _about_the_request(planner: Planner, operation: str, request: Document, result: Document) -> list[Note]:
    notes = (planner.in_own_terms(operation, request, note) for note in result["warnings"])
    return [note for note in notes if note.path]
