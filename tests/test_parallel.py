import threading
from itertools import count, islice

import pytest

from fetlab.parallel import ordered_map


def test_results_keep_their_order_and_reading_ahead_is_bounded():
    read = count()
    assert list(islice(ordered_map(str, read, in_flight=3), 10)) == list("0123456789")
    assert next(read) <= 13


def runs_in_place():
    return set(ordered_map(lambda _: threading.get_ident(), range(5))) == {threading.get_ident()}


def test_nested_calls_stay_on_their_thread_while_others_work(monkeypatch):
    monkeypatch.setattr("fetlab.parallel.thread_count", lambda: 2)
    together = threading.Barrier(2)

    def job(_):
        in_place = runs_in_place()
        together.wait()
        return in_place

    assert list(ordered_map(job, range(4))) == [True] * 4


def test_the_last_job_left_gets_the_idle_cores(monkeypatch):
    monkeypatch.setattr("fetlab.parallel.thread_count", lambda: 2)
    alone = threading.Event()
    results = ordered_map(lambda last: last and alone.wait() and not runs_in_place(), [False, True])
    next(results)
    alone.set()
    assert list(results) == [True]


def test_an_error_ends_the_jobs_still_running(monkeypatch):
    monkeypatch.setattr("fetlab.parallel.thread_count", lambda: 2)
    started = threading.Event()

    def job(number):
        if number == 0:
            started.wait()
            raise KeyError
        return sum(1 for _ in ordered_map(lambda _: started.set(), count()))

    with pytest.raises(KeyError):
        list(ordered_map(job, range(2)))
