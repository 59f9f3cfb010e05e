import threading
from itertools import count, islice

import pytest

from fetlab.runtime.parallel import cpu_quota, mapped, ordered_map, read_ahead, thread_count


def test_results_keep_their_order_and_reading_ahead_is_bounded():
    read = count()
    assert list(islice(ordered_map(str, read, in_flight=3), 10)) == list("0123456789")
    assert next(read) <= 13


def runs_in_place():
    return set(ordered_map(lambda _: threading.get_ident(), range(5))) == {threading.get_ident()}


def test_nested_calls_stay_on_their_thread_while_others_work(monkeypatch):
    monkeypatch.setattr("fetlab.runtime.parallel.thread_count", lambda: 2)
    together = threading.Barrier(2)

    def job(_):
        in_place = runs_in_place()
        together.wait()
        return in_place

    assert list(ordered_map(job, range(4))) == [True] * 4


def test_the_last_job_left_gets_the_idle_cores(monkeypatch):
    monkeypatch.setattr("fetlab.runtime.parallel.thread_count", lambda: 2)
    alone = threading.Event()
    results = ordered_map(lambda last: last and alone.wait() and not runs_in_place(), [False, True])
    next(results)
    alone.set()
    assert list(results) == [True]


def test_an_error_ends_the_jobs_still_running(monkeypatch):
    monkeypatch.setattr("fetlab.runtime.parallel.thread_count", lambda: 2)
    started = threading.Event()

    def job(number):
        if number == 0:
            started.wait()
            raise KeyError
        return sum(1 for _ in ordered_map(lambda _: started.set(), count()))

    with pytest.raises(KeyError):
        list(ordered_map(job, range(2)))


def test_reading_ahead_keeps_the_order_and_passes_errors_on():
    with read_ahead(1 // number for number in (1, -1, 0)) as ahead:
        assert list(islice(ahead, 2)) == [1, -1]
        with pytest.raises(ZeroDivisionError):
            next(ahead)


@pytest.mark.parametrize(
    ("groups", "limits", "cores"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, None),
        ("0::/pod/box", {"pod/cpu.max": "50000 100000", "pod/box/cpu.max": "400000 100000"}, 1),
        ("1:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, None),
        (
            "2:memory:/\n1:cpu,cpuacct:/docker/hidden",
            {"cpu,cpuacct/cpu.cfs_quota_us": "300000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            3,
        ),
    ],
)
def test_a_containers_quota_is_read(tmp_path, groups, limits, cores):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in limits.items()}
    for name, text in (texts | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(tmp_path) == cores


@pytest.mark.parametrize(
    ("variables", "count"),
    [
        ({"FETLAB_THREADS": "3", "OMP_NUM_THREADS": "1"}, 3),
        ({"OMP_NUM_THREADS": "2,1", "SLURM_CPUS_PER_TASK": "4"}, 2),
        ({"OMP_NUM_THREADS": "", "SLURM_CPUS_PER_TASK": "4"}, 4),
        ({"SLURM_CPUS_PER_TASK": "64"}, 8),
    ],
)
def test_threads_follow_the_environment(monkeypatch, variables, count):
    monkeypatch.setattr("fetlab.runtime.parallel._cores", lambda: 8)
    monkeypatch.setattr("os.environ", variables)
    assert thread_count() == count


def test_threads_follow_the_quota(monkeypatch):
    monkeypatch.setattr("fetlab.runtime.parallel.cpu_quota", lambda: 1)
    monkeypatch.setattr("os.environ", {})
    assert thread_count() == 1


@pytest.mark.parametrize("threads", [1, 3])
def test_a_mapped_item_may_wait_for_an_earlier_one(threads, monkeypatch):
    monkeypatch.setattr("fetlab.runtime.parallel.thread_count", lambda: threads)
    done = [threading.Event() for _ in range(50)]

    def job(number):
        assert number == 0 or done[number - 1].wait(10)
        done[number].set()
        return -number

    assert mapped(job, range(50)) == list(range(0, -50, -1))
    assert mapped(job, []) == []
    with pytest.raises(ZeroDivisionError):
        mapped(lambda number: 1 / number, [1, 2, 0, 3])
