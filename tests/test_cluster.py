"""Encoding on a real Dask cluster on loopback."""

import logging
import socket
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster
from distributed.diagnostics.plugin import SchedulerPlugin

import fetlab
from fetlab import FetlabError, cluster

QUICK = {"scheme": "mr", "tsr": "linear"}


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
    fetlab.encode(clip, "local.mp4", **QUICK)
    with local_cluster(2) as workers:
        fetlab.encode(clip, "cluster.mp4", scheduler=workers.scheduler_address, **QUICK)
        pids = {nanny.worker_address: nanny.pid for nanny in workers.workers.values()}
        killer = KillOneWorker(workers.scheduler, pids)
        workers.scheduler.add_plugin(killer)
        fetlab.encode(clip, "survived.mp4", scheduler=workers.scheduler_address, **QUICK)
    assert killer.started.count(killer.killed) == 2
    expected = Path("local.mp4").read_bytes()
    assert Path("cluster.mp4").read_bytes() == Path("survived.mp4").read_bytes() == expected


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
