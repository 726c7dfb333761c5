"""Jobs in lockstep."""

import threading
from functools import partial

import pytest

from fraccodec.lockstep import in_lockstep
from fraccodec.parallel import Workers


def doubling(times, ask):
    value = times
    for _ in range(times):
        value = ask(value)
    return value


def jobs_of(*times):
    return [partial(doubling, each) for each in times]


@pytest.fixture
def served():
    """It doubles, and logs when it starts and when it is waited for."""
    log = []

    def serve(requests):
        assert threading.current_thread() is threading.main_thread()
        log.append(requests)
        return lambda: log.append("wait") or [2 * each for each in requests]

    serve.log = log
    before = threading.active_count()
    yield serve
    assert threading.active_count() == before


@pytest.mark.parametrize("threads", [1, 3])
def test_requests_are_served_together(served, threads):
    assert in_lockstep([jobs_of(1, 0, 3, 2)], served, Workers(threads)) == [2, 0, 24, 8]
    assert served.log == [[1, 3, 2], "wait", [6, 4], "wait", [12], "wait"]


def test_one_group_runs_while_another_is_served(served):
    def logged(ask):
        served.log.append("run")
        return ask(5)

    assert in_lockstep([jobs_of(1, 1), [logged, logged]], served, Workers(), 2) == [2, 2, 10, 10]
    assert served.log == [[1, 1], "run", "run", "wait", [5, 5], "wait"]


def test_no_more_run_at_once_than_there_are_threads(served):
    turn = threading.Lock()

    def alone(ask):
        assert turn.acquire(blocking=False)
        threading.Event().wait(0.002)
        turn.release()
        return ask(1)

    assert in_lockstep([[alone] * 5], served, Workers(1)) == [2] * 5


def test_without_threads_each_job_runs_alone(served, monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert in_lockstep([jobs_of(1, 2)], served, Workers(2)) == [2, 8]


def test_a_failure_of_one_job_ends_all(served):
    with pytest.raises(ZeroDivisionError):
        in_lockstep([[*jobs_of(9, 9), lambda ask: ask(1) / 0]], served, Workers(2))
    assert len(served.log) == 2


def test_so_does_an_interrupt(served):
    def interrupted(_):
        raise KeyboardInterrupt

    workers = Workers(2)
    with pytest.raises(KeyboardInterrupt):
        in_lockstep([jobs_of(9, 9)], interrupted, workers)
    assert workers.interrupted.is_set()
