"""Threads and progress. Threads live for one call, so nothing is shared or lost in a fork."""

import os
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass, field, replace
from threading import Event, Semaphore, Thread
from typing import TypeAlias, TypeVar

from fraccodec.format.limits import whole_number

Progress: TypeAlias = Callable[[float], object]
Job = TypeVar("Job")
Result = TypeVar("Result")


def thread_count(threads: int | None) -> int:
    """From a caller's option, in which None means every core that we may run on."""
    if threads is not None:
        return whole_number("threads", threads, 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    """How many threads a piece of work may use, and whom to tell how far it is."""

    threads: int = 1
    progress: Progress | None = None
    interrupted: Event = field(default_factory=Event)  # shared with the workers made from these
    spare: Semaphore | None = None  # in a batch, how many more threads may be at work

    @classmethod
    def asked(cls, threads: "int | Workers | None", progress: Progress | None = None) -> "Workers":
        """From a caller's options."""
        if progress is not None and not callable(progress):
            raise ValueError(f"progress must be a function of one number, not {progress!r}")
        if isinstance(threads, Workers):  # a batch's
            return replace(threads, progress=progress)
        return cls(thread_count(threads), progress)

    def pooled(self) -> "Workers":
        """The same, with all the maps within their jobs keeping to `threads` in all."""
        return replace(self, spare=Semaphore(self.threads - 1))

    def report(self, fraction: float) -> None:
        if self.progress is not None:
            self.progress(fraction)

    def split(self, jobs: int) -> "Workers":
        """What one of so many jobs may use while the others run."""
        return replace(self, threads=max(1, self.threads // jobs), progress=None)

    def steady(self) -> "Workers":
        """For work that may start again: its progress never goes back."""
        reached = 0.0

        def report(fraction: float) -> None:
            nonlocal reached
            reached = max(reached, fraction)
            self.report(reached)

        return replace(self, progress=report)

    def span(self, start: float, stop: float) -> "Workers":
        """The same threads, for the part of the work from `start` to `stop`."""
        return replace(self, progress=lambda done: self.report(start * (1 - done) + stop * done))

    def map(self, work: Callable[[Job], Result], jobs: Sequence[Job]) -> list[Result]:
        """Results in order. The caller's thread works too, and between its jobs it reports
        progress and hears Ctrl-C. If the system refuses more threads, it does all the work."""
        waiting = deque(enumerate(jobs))
        results: dict[int, Result] = {}

        def drain(report: Progress) -> None:
            try:
                while job := _next(waiting):
                    if self.interrupted.is_set():
                        raise CancelledError
                    results[job[0]] = work(job[1])
                    report(len(results) / len(jobs))
            finally:
                waiting.clear()  # after a failure, the others stop too

        def assist(outcome: Future[None]) -> None:
            try:
                drain(lambda _: None)
            except BaseException as error:
                outcome.set_exception(error)
            else:
                outcome.set_result(None)
            finally:
                spare.release()

        def recruit() -> None:
            while len(others) < most_others and spare.acquire(False):
                outcome: Future[None] = Future()
                thread = Thread(target=assist, args=(outcome,))
                try:
                    thread.start()
                except RuntimeError:  # a limit on processes or memory, or Python is exiting
                    spare.release()
                    break
                others[outcome] = thread

        def between_jobs(done: float) -> None:
            self.report(done)
            if self.spare and len(waiting) > 1:  # another picture's thread may have come free
                recruit()

        others: dict[Future[None], Thread] = {}
        most_others = min(self.threads, len(jobs)) - 1
        spare = self.spare or Semaphore(self.threads)
        try:
            recruit()
            drain(between_jobs)
            if others:
                spare.release()  # while this thread waits, another may work in its place
                wait(others)  # in Python 3.11, a thread whose `join` is interrupted counts as ended
                spare.acquire()
        except (KeyboardInterrupt, SystemExit):
            self.interrupted.set()  # reaches the jobs within the others' jobs
            raise
        finally:
            for thread in others.values():
                thread.join()
        for outcome in others:
            outcome.result()
        if others:
            self.report(1.0)
        return [results[index] for index in range(len(jobs))]


def _next(waiting: deque[Job]) -> Job | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
