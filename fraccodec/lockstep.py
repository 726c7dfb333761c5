"""Jobs that advance in lockstep, so that what each of them asks for can be done for all at once.

Each job is written as if it ran alone. It gets a thread only to keep its place: when it asks for
something, it sleeps until every job of its group has asked or ended. The caller's thread then
serves all the requests together.
"""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from queue import SimpleQueue
from threading import Semaphore, Thread
from typing import Any, TypeAlias, TypeVar

from fraccodec.parallel import Workers

Request = TypeVar("Request")
Reply = TypeVar("Reply")
Result = TypeVar("Result")
Job: TypeAlias = Callable[[Callable[[Request], Reply]], Result]  # it is given the way to ask
# It starts on the requests, and gives a function that waits for their replies.
Serve: TypeAlias = Callable[[list[Request]], Callable[[], list[Reply]]]

MOST_JOBS = 512  # that a group should have


def in_lockstep(
    groups: Sequence[Sequence[Job[Request, Reply, Result]]],
    serve: Serve[Request, Reply],
    workers: Workers,
    groups_at_once: int = 1,
) -> list[Result]:
    """The results in order. With two groups at once, one runs while the other is served."""
    teams = [[_Member(job) for job in group] for group in groups]
    members = [member for team in teams for member in team]
    waiting, active = deque(teams), deque[list[_Member]]()
    served: list[_Member] = []
    replies: Callable[[], list[Reply]] = list

    def hand_out_replies() -> None:
        nonlocal served, replies
        for member, reply in zip(served, replies(), strict=True):
            member.message = reply
        served, replies = [], list

    try:
        while waiting or active:
            has_room = waiting and len(active) < groups_at_once
            team = waiting.popleft() if has_room else active.popleft()
            if team is served:
                hand_out_replies()
            team = _advance(team, serve, workers.threads)
            hand_out_replies()
            if team:
                served, replies = team, serve([member.take_message() for member in team])
                active.append(team)
            workers.report(sum(member.has_ended for member in members) / len(members))
        return [member.message for member in members]
    except (KeyboardInterrupt, SystemExit):
        workers.interrupted.set()
        raise
    finally:
        for member in members:
            member.cancel()  # all before any is joined, in case of a second Ctrl-C
        for member in members:
            member.join()


def _advance(team: "list[_Member]", serve: Serve[Any, Any], threads: int) -> "list[_Member]":
    """Let each run until it stops, so many at a time. It gives those that stopped to ask."""
    ready, stopped, running = deque(team), SimpleQueue[_Member](), 0
    while ready or running:
        if not ready or running == threads:
            if (member := stopped.get()).error:
                raise member.error
            running -= 1
        elif (member := ready.popleft()).resume(stopped, wants_thread=len(team) > 1):
            running += 1
        else:
            member.run(lambda request: serve([request])()[0])
    return [member for member in team if not member.has_ended]


class _Member:
    """A job and its thread."""

    def __init__(self, job: Job[Any, Any, Any]) -> None:
        self.message: Any = None  # its request, the reply, or in the end its result
        self.error: BaseException | None = None
        self.has_ended = self._is_cancelled = False
        self._job, self._turn = job, Semaphore(0)
        self._thread: Thread | None = None

    def run(self, ask: Callable[[Any], Any]) -> None:
        self.message, self.has_ended = self._job(ask), True

    def resume(self, stopped: "SimpleQueue[_Member]", wants_thread: bool) -> bool:
        """False if it has no thread, so that the caller must `run` it alone."""
        self._stopped = stopped
        if self._thread:
            self._turn.release()
        elif wants_thread:
            self._thread = Thread(target=self._run_on_thread)
            try:
                self._thread.start()
            except RuntimeError:  # a limit on processes or memory, or Python is exiting
                self._thread = None
        return self._thread is not None

    def take_message(self) -> Any:
        message, self.message = self.message, None
        return message

    def cancel(self) -> None:
        self._is_cancelled = True
        self._turn.release()

    def join(self) -> None:
        if self._thread and self._thread.is_alive():
            self._thread.join()
        vars(self).clear()  # or cycles would hold a GPU's memory until the collector runs

    def _run_on_thread(self) -> None:
        try:
            self.run(self._ask)
        except BaseException as error:
            self.error = error
        self._stopped.put(self)

    def _ask(self, request: Any) -> Any:
        if not self._is_cancelled:
            self.message = request
            self._stopped.put(self)
            self._turn.acquire()
        if self._is_cancelled:
            raise CancelledError
        return self.take_message()
