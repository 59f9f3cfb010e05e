"""Rate-distortion curves of the papers' schemes (section 6 of both), from really decoded GOPs."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from fetlab.coding.encoder import split_gops
from fetlab.coding.gop import Gop
from fetlab.coding.settings import lagrangian_of
from fetlab.coding.synthesis import LR, MR, SR
from fetlab.coding.trellis.graph import Path
from fetlab.coding.trellis.planner import LADDER, Planner
from fetlab.coding.trellis.scheme import GOP_FRAMES
from fetlab.lab.cache import cached
from fetlab.lab.data.datasets import Sample
from fetlab.lab.measure.metrics import Curve, convex_hull, gains
from fetlab.parallel import ordered_map
from fetlab.video.quality import decibels, squared_error

METHOD = "selfsim"
WINDOW, SHORT_WINDOW = 30, 15
UNIFORM_QPS = range(16, 50, 3)
# Largest first: pruning spares least there, so later λs find their edges measured.
LAGRANGIANS = [lagrangian_of(qp) for qp in reversed(LADDER)]
# The first paper fixes a QP and varies λ; these are λs relative to the QP's own.
LAGRANGIAN_RATIOS = (4, 1, 0.25)

# For each scheme, a list of points with their rate, PSNRs and mix of frames.
Curves = dict[str, list[dict[str, Any]]]
# For each scheme, the same points for one GOP, as sums that add up over GOPs.
Sums = dict[str, list[list[float]]]


def rd_curves(
    samples: Sequence[Sample], *, variants: Container[str] = (), executor: Executor | None = None
) -> dict[str, Curves]:
    """Every scheme's curve, by clip label. Each GOP is cached, so a run resumes where it stopped.

    "hr", "mr", "fix" and "adapt" are the encoder's schemes; "published" is the second paper's
    procedure without our refinement. Clips named in `variants` also get "adapt15", for W = 15,
    and "fix22" to "fix42", the first paper's curves at one QP each.
    """
    jobs = (
        (sample.label, gop, _truth(sample, gop), sample.name in variants)
        for sample in samples
        for gop in split_gops(sample.captured, sample.captured.info, METHOD, GOP_FRAMES)
    )
    measured = defaultdict(list)
    for label, gop in ordered_map(_measure_job, jobs, executor=executor, in_flight=12):
        measured[label].append(gop)
    return {sample.label: _joined(sample, measured[sample.label]) for sample in samples}


def _truth(sample: Sample, gop: Gop) -> np.ndarray:
    return sample.truth.luma[gop.start :][: len(gop.reference)]


def _joined(sample: Sample, gops: Sequence[Sums]) -> Curves:
    clip = sample.captured
    totals = {scheme: np.sum([gop[scheme] for gop in gops], axis=0) for scheme in gops[0]}
    frames, samples = 2 * len(clip), 2 * clip.luma.size
    return {
        scheme: [
            {
                "bits_per_frame": round(bits / frames, 1),
                "psnr": round(decibels(error / samples), 3),
                "true_psnr": round(decibels(true_error / samples), 3),
                "shares": [round(count / frames, 3) for count in covered],
            }
            for bits, error, true_error, *covered in points
        ]
        for scheme, points in totals.items()
    }


def _measure_job(job: tuple[str, Gop, np.ndarray, bool]) -> tuple[str, Sums]:
    return job[0], _measure_gop(*job[1:])


@cached
def _measure_gop(gop: Gop, truth: np.ndarray, variants: bool) -> Sums:
    def points(planner: Planner, paths: Iterable[Path]) -> list[list[float]]:
        return list(ordered_map(lambda path: _point(planner, path, truth), list(paths)))

    planner = Planner(gop, METHOD, WINDOW)
    paths = {
        "adapt": [planner.adapt(lagrangian) for lagrangian in LAGRANGIANS],
        "published": [planner.search(lagrangian).best for lagrangian in LAGRANGIANS],
        "fix": [planner.fix(lagrangian) for lagrangian in LAGRANGIANS],
        "hr": [planner.uniform(SR, 0, qp) for qp in UNIFORM_QPS],
        "mr": [planner.uniform(MR, 0, qp) for qp in UNIFORM_QPS],
    }
    short = {}
    if variants:
        for qp in LADDER:
            lagrangians = (lagrangian_of(qp) * ratio for ratio in LAGRANGIAN_RATIOS)
            paths[f"fix{qp}"] = [planner.fix(lagrangian, qp) for lagrangian in lagrangians]
        other = Planner(gop, METHOD, SHORT_WINDOW, planner.edges.with_window(SHORT_WINDOW))
        short["adapt15"] = points(other, map(other.adapt, LAGRANGIANS))
    return {scheme: points(planner, chosen) for scheme, chosen in paths.items()} | short


def _point(planner: Planner, path: Path, truth: np.ndarray) -> list[float]:
    """Bits, error, error against the truth, and the output frames from SR, MR and LR frames."""
    units, output = planner.chains.play(path)
    pairs = zip(output, truth, strict=True)
    return [
        8 * sum(map(len, units)),
        planner.chains.gop.error(0, output),
        sum(squared_error(frame[0], true) for frame, true in pairs),
        *(sum(state.span for state in path if state.span == span) for span in (SR, MR, LR)),
    ]


def curve(points: Sequence[Mapping[str, Any]], quality: str = "psnr") -> Curve:
    """Bits for each output frame against "psnr" or "true_psnr"."""
    return [point["bits_per_frame"] for point in points], [point[quality] for point in points]


def fixed_qp_hull(curves: Curves) -> Curve:
    """The first paper's scheme: the convex hull of its curves at each QP."""
    rates, qualities = convex_hull(curve([p for qp in LADDER for p in curves[f"fix{qp}"]]))
    return rates.tolist(), qualities.tolist()


def gain(curves: Curves, scheme: str, *anchors: str, quality: str = "psnr") -> np.ndarray:
    """dB by which `scheme` beats the best of `anchors` across their common rates.

    The scheme "hull" is `fixed_qp_hull`. Without a common rate, as on a still clip, it is NaN.
    """
    tested = fixed_qp_hull(curves) if scheme == "hull" else curve(curves[scheme], quality)
    found = gains([curve(curves[anchor], quality) for anchor in anchors], tested)
    return found if len(found) else np.array([np.nan])


def summary(label: str, curves: Curves) -> dict[str, Any]:
    """A table row: what `adapt` gains over the better of `hr` and `mr`, and where from, in dB."""
    whole = gain(curves, "adapt", "hr", "mr")
    return {
        "clip": label,
        "BD-PSNR": whole.mean(),
        "peak": whole.max(),
        "frame choice": gain(curves, "fix", "hr", "mr").mean(),
        "QP choice": gain(curves, "adapt", "fix").mean(),
        "least over hr, mr, fix": gain(curves, "adapt", "hr", "mr", "fix").min(),
        "BD-PSNR as published": gain(curves, "published", "hr", "mr").mean(),
        "BD-PSNR against truth": gain(curves, "adapt", "hr", "mr", quality="true_psnr").mean(),
    }
