"""The papers' encoder: the time that one GOP takes, and what `adapt` gains."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from fetlab.coding.bitstream import h264
from fetlab.coding.trellis.planner import Planner
from fetlab.lab.data import datasets
from fetlab.lab.measure.trellis import curves as coding_curves
from fetlab.lab.measure.trellis.checks import first_gop
from fetlab.lab.profiles import PROFILES
from fetlab.lab.workers import local_workers
from fetlab.video.clip import Clip

SIZE = (384, 216)
# Two GOPs of each clip, with room for CIF at its own size.
PROFILE = replace(PROFILES["paper"], size=(384, 288), frames=60)


def run(clips: Path | None) -> dict[str, list[dict[str, Any]]]:
    """Measure the clips in the folder's `fet` subfolder, or else the sample clips."""
    found = datasets.folder_clips(clips / "fet", PROFILE) if clips else {}
    samples = list((found or datasets.real_clips(PROFILE)).values())
    timed = samples[-1]
    clip = datasets.resized(timed.captured[:30], timed.captured.info, SIZE)
    with local_workers() as executor:
        timings = executor.submit(_timings, clip).result()
        curves = coding_curves.rd_curves(samples, executor=executor)
    rows = [coding_curves.summary(label, one) for label, one in curves.items()]
    columns = [name for name, value in rows[0].items() if isinstance(value, float)]
    rows.append({"clip": "mean", **{c: np.mean([row[c] for row in rows]) for c in columns}})
    return {
        f"adapt on one {SIZE[0]}x{SIZE[1]} GOP of {timed.label}, with five QPs": timings,
        "adapt over the better of hr and mr (dB)": rows,
    }


def _timings(clip: Clip) -> list[dict[str, Any]]:
    """Runs in a process of its own, whose memory is then the encoder's alone."""
    first_gop(clip[:8])  # compiles the kernels
    started = time.perf_counter()
    h264.encode(list(clip), clip.info, {"crf": 27})
    peer = time.perf_counter() - started

    started = time.perf_counter()
    planner = Planner(first_gop(clip), coding_curves.METHOD, coding_curves.WINDOW)
    rows = []
    for lagrangian in coding_curves.LAGRANGIANS:
        planner.chains.coded(planner.adapt(lagrangian))
        seconds, started = time.perf_counter() - started, time.perf_counter()
        rows.append(
            {
                "λ, in this order": round(lagrangian),
                "seconds": seconds,
                "time, one x264 encode = 1": round(seconds / peer),
                "edges encoded so far": len(planner.edges),
                "MB in use": psutil.Process().memory_info().rss // 10**6,
            }
        )
    return rows
