"""The four verbs on a Dask cluster on loopback: one worker against two, each on a single core."""

import hashlib
import logging
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
from distributed import LocalCluster

import fetlab
from fetlab.lab.data.datasets import sample_file
from fetlab.runtime.errors import FetlabError
from tools.bench.contest import looped

SIZE = (256, 144)
# Even numbers of whole segments. An odd one leaves a worker idle at the end, which matters little
# in a long video.
FRAMES = {"superresolve": 360, "interpolate": 640, "encode": 300, "decode": 300}
WARM_UP_FRAMES = 4


class Cost(NamedTuple):
    seconds: float
    callers_share: float
    output: bytes


def run(clips: Path | None) -> dict[str, list[dict[str, Any]]]:
    """Run each verb's defaults on the first clip of `clips/fet`, or on a sample clip."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    if len(cores) < 2:
        raise FetlabError("the workers benchmark needs Linux, and two cores")
    path = min((clips / "fet").iterdir()) if clips else sample_file("carphone")
    footage = looped(fetlab.read_clip(path, duration=4), max(FRAMES.values()), SIZE)
    one, two = (measure(footage, cores[:count]) for count in (1, 2))
    return {
        f"Frames of {SIZE[0]}x{SIZE[1]}, on one-core workers": [
            {
                "verb": verb,
                "frames": FRAMES[verb],
                "seconds, one": one[verb].seconds,
                "seconds, two": two[verb].seconds,
                "two over one": two[verb].seconds / one[verb].seconds,
                "caller's share of processor time, %": 100 * two[verb].callers_share,
                "same bytes": "yes" if one[verb].output == two[verb].output else "NO",
            }
            for verb in one
        ]
    }


def measure(footage: fetlab.Clip, cores: list[int]) -> dict[str, Cost]:
    """Each verb's cost with a worker on each of `cores`. The caller's includes the scheduler's."""
    costs = {}
    with tempfile.TemporaryDirectory() as folder, _cluster(cores) as (address, workers):
        source, coded, result = (Path(folder, name) for name in ("in.y4m", "coded.mp4", "out.y4m"))
        files = {
            "superresolve": (source, result),
            "interpolate": (source, result),
            "encode": (source, coded),
            "decode": (coded, result),
        }
        for verb, paths in files.items():
            fetlab.write_clip(footage[: FRAMES[verb]], source, overwrite=True)
            theirs, ours, began = _busy(workers), time.process_time(), time.perf_counter()
            getattr(fetlab, verb)(*paths, scheduler=address, overwrite=True, progress=False)
            seconds, ours = time.perf_counter() - began, time.process_time() - ours
            share = ours / (ours + _busy(workers) - theirs)
            costs[verb] = Cost(seconds, share, hashlib.sha256(paths[1].read_bytes()).digest())
    return costs


@contextmanager
def _cluster(cores: list[int]) -> Iterator[tuple[str, list[psutil.Process]]]:
    local = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(
            n_workers=len(cores),
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs=local,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        cluster.get_client() as client,
    ):
        workers = [psutil.Process(nanny.pid) for nanny in cluster.workers.values()]
        for worker, core in zip(workers, cores, strict=True):
            for thread in worker.threads():
                os.sched_setaffinity(thread.id, {core})
        for address in client.nthreads():
            client.submit(_warm_up, workers=[address], pure=False).result()
        yield cluster.scheduler_address, workers


def _warm_up() -> None:
    """Load the methods' code, as a worker that has been up for a while has."""
    logging.getLogger("fetlab").setLevel(logging.ERROR)
    frames = np.random.default_rng(0).integers(100, 110, (WARM_UP_FRAMES, 64, 64), np.uint8)
    fetlab.interpolate(frames)
    fetlab.encode(frames)


def _busy(processes: list[psutil.Process]) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in processes)
