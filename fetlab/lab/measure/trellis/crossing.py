"""The coding papers' claim where it is made: at their size, near where `hr` and `mr` cross."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fetlab.coding.gop import Gop
from fetlab.coding.settings import lagrangian_of
from fetlab.coding.trellis.planner import Planner
from fetlab.lab.cache import cached
from fetlab.lab.data import datasets
from fetlab.lab.measure.metrics import crossing
from fetlab.lab.measure.trellis.curves import (
    Curves,
    Sums,
    curve,
    gain,
    gops_of,
    joined,
    measured_points,
)
from fetlab.lab.measure.trellis.plans import METHOD, WINDOW
from fetlab.lab.profiles import PROFILES
from fetlab.lab.workers import local_workers
from fetlab.papers.trellis.graph import MR, SR
from fetlab.papers.trellis.planner import GUARD_ITERATIONS

PROFILE = replace(PROFILES["paper"], frames=30)
FIXED_QPS = tuple(range(2, 45, 3))
# The trellis's QPs, and those whose λs are tried, about the QP of the crossing.
OFFSETS = (-6, -3, 0, 3, 6)


def measured(clips: Path | None) -> list[dict[str, Any]]:
    """One GOP of each clip in the folder's `fet` and `blur`, or else of the sample clips.

    Each gives its `clip`, the `level` in dB at which `hr` overtakes `mr`, the middle `qp`, and its
    `curves`. An interrupted run goes on from the cache.
    """
    folders = [clips / kind for kind in ("fet", "blur") if (clips / kind).is_dir()] if clips else []
    found = [datasets.folder_clips(each, PROFILE) for each in folders]
    samples = [one for each in found or [datasets.camera_clips(PROFILE)] for one in each.values()]
    with local_workers() as executor:
        return list(executor.map(_of_clip, samples))


def gain_rows(clips: list[dict[str, Any]], scheme: str, quality: str) -> list[dict[str, Any]]:
    """For each clip, a scheme's gains in dB. `quality` is "psnr" or "true_psnr"."""
    return [_row(each["clip"], each["curves"], scheme, quality) for each in clips]


def _of_clip(sample: datasets.Sample) -> dict[str, Any]:
    gop = next(gops_of(sample.captured))
    truth = sample.truth.luma[: len(gop.reference)]
    fixed = joined(sample, [_fixed(gop, truth)])
    level = crossing(curve(fixed["hr"]), curve(fixed["mr"]))
    centre = _centre(fixed, level)
    curves = fixed | joined(sample, [_searched(gop, truth, centre)])
    return {"clip": sample.label, "level": level, "qp": centre, "curves": curves}


def _centre(fixed: Curves, level: float | None) -> int:
    """The mean of the QPs at which the two reach `level`; if they never cross, the finest."""
    finest = FIXED_QPS[0] - OFFSETS[0]
    if level is None:
        return finest
    qps = [np.interp(level, curve(points)[1][::-1], FIXED_QPS[::-1]) for points in fixed.values()]
    return max(round(float(np.mean(qps))), finest)


@cached
def _fixed(gop: Gop, truth: np.ndarray) -> Sums:
    planner = Planner(gop, METHOD, WINDOW)
    spans = {"hr": SR, "mr": MR}
    paths = {name: [planner.uniform(spans[name], 0, qp) for qp in FIXED_QPS] for name in spans}
    return measured_points(planner, paths, truth)


@cached
def _searched(gop: Gop, truth: np.ndarray, centre: int) -> Sums:
    """The second paper's procedure as published, and the cheapest path that it saw."""
    planner, qps = Planner(gop, METHOD, WINDOW), [centre + offset for offset in OFFSETS]
    searches = [
        planner.search(lagrangian_of(qp), qps, max_iterations=GUARD_ITERATIONS) for qp in qps[::-1]
    ]
    paths = {"published": [s.last for s in searches], "best seen": [s.best for s in searches]}
    return measured_points(planner, paths, truth)


def _row(label: str, curves: Curves, scheme: str, quality: str) -> dict[str, Any]:
    over_both = gain(curves, scheme, "hr", "mr", quality=quality)
    peaks = {name: gain(curves, scheme, name, quality=quality).max() for name in ("hr", "mr")}
    return {
        "clip": label,
        **{f"peak over {name}": peak for name, peak in peaks.items()},
        "over both: peak": over_both.max(),
        "mean": over_both.mean(),
        "least": over_both.min(),
    }
