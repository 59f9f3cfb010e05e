"""The coding papers' claim where it is made: at their size, near where `hr` and `mr` cross."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fetlab.coding.gop import Gop
from fetlab.coding.settings import lagrangian_of
from fetlab.coding.synthesis import MR, SR
from fetlab.coding.trellis.planner import GUARD_ITERATIONS, Planner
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
from tools.bench.contest import Rows, with_mean

PROFILE = replace(PROFILES["paper"], frames=30)
FIXED_QPS = tuple(range(2, 45, 3))
# The trellis's QPs, and those whose λs are tried, about the QP of the crossing.
OFFSETS = (-6, -3, 0, 3, 6)


def run(clips: Path | None) -> dict[str, Rows]:
    """One GOP of each clip in the folder's `fet` and `blur`, or else of the sample clips."""
    folders = [clips / kind for kind in ("fet", "blur") if (clips / kind).is_dir()] if clips else []
    found = [datasets.folder_clips(each, PROFILE) for each in folders]
    samples = [one for each in found or [datasets.camera_clips(PROFILE)] for one in each.values()]
    places, measured = [], {}
    for sample in samples:
        gop = next(gops_of(sample.captured))
        truth = sample.truth.luma[: len(gop.reference)]
        fixed = joined(sample, [_fixed(gop, truth)])
        level = crossing(curve(fixed["hr"]), curve(fixed["mr"]))
        centre = _centre(fixed, level)
        places.append({"clip": sample.label, "they cross at (dB)": level, "middle QP": centre})
        measured[sample.label] = fixed | joined(sample, [_searched(gop, truth, centre)])
    tables = {"Where hr overtakes mr, against the SR frames": places}
    for scheme in ("published", "best seen"):
        for quality, against in (("psnr", "SR frames"), ("true_psnr", "truth")):
            rows = [_row(*each, scheme, quality) for each in measured.items()]
            tables[f"{scheme}: gain against the {against} (dB)"] = with_mean(rows)
    return tables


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
