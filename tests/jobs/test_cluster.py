"""The verbs on a real Dask cluster on loopback."""

import logging
import socket
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Thread

import psutil
import pytest
from distributed import Client, LocalCluster
from distributed.diagnostics.plugin import SchedulerPlugin

import fetlab
from fetlab import FetlabError
from fetlab.jobs import cluster

QUICK = {"scheme": "mr", "tsr": "linear"}
OTHER_VERSION = """
from fetlab.jobs import versions
versions._installed = lambda name: "99"
versions.own_version.cache_clear()
"""
NO_FETLAB = """
import sys
sys.modules.update((name, None) for name in list(sys.modules) if name.startswith("fetlab"))
"""


def local_cluster(workers):
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )


class KillOneWorker(SchedulerPlugin):
    """Kills the worker that is given the third GOP."""

    def __init__(self, scheduler, pids):
        self.scheduler, self.pids = scheduler, pids
        self.started, self.killed = [], None

    def transition(self, key, start, finish, *args, **kwargs):
        if finish == "processing":
            self.started.append(key)
            if len(self.started) == 3:
                self.killed = key
                psutil.Process(self.pids[self.scheduler.tasks[key].processing_on.address]).kill()


def test_a_cluster_gives_the_same_bytes_even_if_a_worker_dies(make_clip, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    clip = make_clip(130, 32, 32)

    def results(**where):
        where["overwrite"] = True
        fetlab.encode(clip, "a.mp4", **QUICK, **where)
        fetlab.decode("a.mp4", "b.y4m", **where)
        fetlab.superresolve(clip, "c.y4m", method="linear", **where)
        fetlab.interpolate(clip, "d.y4m", method="average", **where)
        return [path.read_bytes() for path in sorted(Path().iterdir())]

    expected = results()
    with local_cluster(2) as workers:
        pids = {nanny.worker_address: nanny.pid for nanny in workers.workers.values()}
        workers.scheduler.add_plugin(killer := KillOneWorker(workers.scheduler, pids))
        # The workers are processes of their own, so only the caller's super-resolver is gone.
        for module in ("coding.encoder", "jobs.stages.split"):
            monkeypatch.setattr(f"fetlab.{module}.superresolve_segment", None)
        assert results(scheduler=workers.scheduler_address) == expected
    assert killer.started.count(killer.killed) >= 2


@contextmanager
def slow_proxy(port):
    """A port on loopback that leads to another, and holds each large answer back for 1.5 s."""

    def relay(source, target, delay):
        with suppress(OSError), source, target:
            while data := source.recv(1 << 22):
                time.sleep(delay * (len(data) > 20_000))
                target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)

    def serve():
        with suppress(OSError):
            while True:
                near, far = server.accept()[0], socket.create_connection(("127.0.0.1", port))
                for ends in (near, far, 0), (far, near, 1.5):
                    Thread(target=relay, args=ends, daemon=True).start()

    with socket.create_server(("127.0.0.1", 0)) as server:
        Thread(target=serve, daemon=True).start()
        yield f"tcp://127.0.0.1:{server.getsockname()[1]}"


def test_a_result_may_take_long_to_fetch(clip):
    with (
        local_cluster(1) as workers,
        slow_proxy(int(workers.scheduler_address.rpartition(":")[2])) as slow,
    ):
        began, result = time.monotonic(), fetlab.superresolve(clip, method="linear", scheduler=slow)
        assert time.monotonic() - began > 1.5
    assert result.luma.tobytes() == fetlab.superresolve(clip, method="linear").luma.tobytes()


def test_unfit_workers_are_refused_and_so_is_the_loss_of_the_last(clip, monkeypatch, caplog):
    monkeypatch.setattr(cluster, "RETURN_SECONDS", 0.5)
    with local_cluster(1) as workers, Client(workers, set_as_default=False) as client:
        for fault, reason in (OTHER_VERSION, "has fetlab 99"), (NO_FETLAB, "cannot load fetlab"):
            client.run(exec, fault, {})
            with pytest.raises(FetlabError, match=f"the worker at .* {reason}"):
                fetlab.encode(clip, scheduler=workers.scheduler_address, **QUICK)
            # Workers that join later, and those of other executors, are checked by each task.
            with pytest.raises(FetlabError, match=f"a worker {reason}"):
                fetlab.encode(clip, executor=client.get_executor(pure=False), **QUICK)
        with cluster._Cluster(client, threads=1) as executor:
            workers.scale(0)
            while client.nthreads():
                time.sleep(0.05)
            with pytest.raises(FetlabError, match="no worker left"):
                executor.submit(abs, -1).result(timeout=60)
    assert "no worker left; waiting" in caplog.text


def test_a_lost_scheduler_is_an_error_not_a_wait():
    with local_cluster(0) as workers, cluster.connect(workers.scheduler_address) as executor:
        waiting = executor.submit(abs, -1)
        workers.close()
        with pytest.raises(FetlabError, match="was lost"):
            waiting.result(timeout=60)


def test_an_unreachable_scheduler_is_refused(clip, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(FetlabError, match="cannot reach"):
            fetlab.encode(clip, tmp_path / "a.mp4", scheduler=address, **QUICK)
    assert list(tmp_path.iterdir()) == []
