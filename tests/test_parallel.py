import threading
from itertools import count, islice

import pytest

from fetlab.parallel import ordered_map


def test_results_keep_their_order_and_reading_ahead_is_bounded():
    read = count()
    assert list(islice(ordered_map(str, read, in_flight=3), 10)) == list("0123456789")
    assert next(read) <= 13


def test_nested_calls_stay_on_their_thread():
    def outer(_):
        return set(ordered_map(lambda _: threading.get_ident(), range(5))) == {
            threading.get_ident()
        }

    assert list(ordered_map(outer, range(3))) == [True] * 3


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
