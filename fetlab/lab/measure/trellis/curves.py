"""Rate-distortion curves of the papers' schemes (section 6 of both), from really decoded GOPs."""

from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from itertools import islice
from typing import Any

import numpy as np

from fetlab.coding.encoder import split_gops
from fetlab.coding.gop import Gop
from fetlab.coding.settings import lagrangian_of
from fetlab.coding.trellis import refine
from fetlab.coding.trellis.planner import Planner
from fetlab.coding.trellis.scheme import GOP_FRAMES
from fetlab.lab.cache import cached
from fetlab.lab.data.datasets import Sample
from fetlab.lab.measure.metrics import Curve, convex_hull, crossing, gains
from fetlab.lab.measure.trellis.plans import LAGRANGIANS, METHOD, QPS, planned, with_window
from fetlab.papers.quality import decibels, squared_error
from fetlab.papers.trellis.graph import LR, MR, SR, Path
from fetlab.papers.trellis.planner import GUARD_ITERATIONS
from fetlab.runtime.parallel import ordered_map
from fetlab.video.clip import Clip

SHORT_WINDOW, WHOLE_GOP = 15, 2 * GOP_FRAMES
# Only for finding where `hr` overtakes `mr`; no gain is measured over these.
WIDE_QPS = (7, 12, *QPS)
# The first paper fixes a QP and varies λ; these are λs relative to the QP's own.
LAGRANGIAN_RATIOS = (4, 1, 0.25)

# For each scheme, a list of points with their rate, PSNRs and mix of frames.
Curves = dict[str, list[dict[str, Any]]]
# For each scheme, the same points for one GOP, as sums that add up over GOPs.
Sums = dict[str, list[list[float]]]
# Measures some of the schemes on a GOP, given its true half exposures.
Part = Callable[[Gop, np.ndarray], Sums]


def gops_of(clip: Clip) -> Iterator[Gop]:
    """A clip's GOPs, with their SR frames."""
    return split_gops(clip, clip.info, METHOD, GOP_FRAMES)


def rd_curves(
    samples: Sequence[Sample],
    *,
    variants: Container[str] = (),
    executor: Executor | None = None,
    gops: int | None = None,
    in_full: Container[str] = (),
) -> dict[str, Curves]:
    """Every scheme's curve, by clip label, over the first `gops` GOPs or all of them.

    Each GOP is cached, so a run resumes where it stopped. The schemes are:

    - "hr", "mr", "fix" and "adapt": the encoder's. "hr+i" and "mr+i" have a finer I-frame, and
      "hr wide" and "mr wide" go on to finer QPs.
    - "published": the second paper's procedure. "best seen" is its cheapest path, not its last.
    - For clips named in `in_full`: "published15", for W = 15; "published fix", at one QP for
      each λ; "fix17" to "fix42", the first paper's procedure at one QP each; and "mr60", mid-fps
      with that paper's decoder, which learns from all the coded frames.
    - For clips named in `variants`: all those, and "adapt15".
    """

    def parts(name: str) -> list[Part]:
        if name in variants:
            return [_main_schemes, _other_decoders, _adapt15]
        return [_main_schemes, _other_decoders] if name in in_full else [_main_schemes]

    jobs = (
        (sample.label, gop, _truth(sample, gop), parts(sample.name))
        for sample in samples
        for gop in islice(gops_of(sample.captured), gops)
    )
    measured = defaultdict(list)
    for label, gop in ordered_map(_measure_job, jobs, executor=executor, in_flight=12):
        measured[label].append(gop)
    return {sample.label: joined(sample, measured[sample.label]) for sample in samples}


def _truth(sample: Sample, gop: Gop) -> np.ndarray:
    return sample.truth.luma[gop.start :][: len(gop.reference)]


def joined(sample: Sample, gops: Sequence[Sums]) -> Curves:
    """A clip's curves, from the sums of its GOPs."""

    def point(bits: float, error: float, true_error: float, *covered: float) -> dict[str, Any]:
        frames = sum(covered)
        samples = frames * sample.captured.luma[0].size
        return {
            "bits_per_frame": round(bits / frames, 1),
            "psnr": round(decibels(error / samples), 3),
            "true_psnr": round(decibels(true_error / samples), 3),
            "shares": [round(count / frames, 3) for count in covered],
        }

    totals = {scheme: np.sum([gop[scheme] for gop in gops], axis=0) for scheme in gops[0]}
    return {scheme: [point(*sums) for sums in points] for scheme, points in totals.items()}


def _measure_job(job: tuple[str, Gop, np.ndarray, list[Part]]) -> tuple[str, Sums]:
    label, gop, truth, parts = job
    return label, {scheme: sums for part in parts for scheme, sums in part(gop, truth).items()}


@cached
def _main_schemes(gop: Gop, truth: np.ndarray) -> Sums:
    planner = planned(gop).planner
    searches = [planner.published(lagrangian) for lagrangian in LAGRANGIANS]
    paths = {
        "adapt": [planner.adapt(lagrangian) for lagrangian in LAGRANGIANS],
        "fix": [planner.fix(lagrangian) for lagrangian in LAGRANGIANS],
        "published": [search.last for search in searches],
        "best seen": [search.best for search in searches],
    }
    for name, span in {"hr": SR, "mr": MR}.items():
        paths[name] = [planner.uniform(span, 0, qp) for qp in QPS]
        paths[f"{name}+i"] = [_with_finer_i_frame(planner, path) for path in paths[name]]
        paths[f"{name} wide"] = [planner.uniform(span, 0, qp) for qp in WIDE_QPS]
    return measured_points(planner, paths, truth)


@cached
def _other_decoders(gop: Gop, truth: np.ndarray) -> Sums:
    planner = planned(gop).planner
    short, whole = (with_window(planner, window) for window in (SHORT_WINDOW, WHOLE_GOP))
    second_paper = {"published15": [short.published(value).last for value in LAGRANGIANS]}
    first_paper = {
        f"fix{qp}": [whole.published(lagrangian_of(qp) * r, qp).last for r in LAGRANGIAN_RATIOS]
        for qp in QPS
    }
    first_paper["mr60"] = [whole.uniform(MR, 0, qp) for qp in QPS]
    first_paper["mr60 wide"] = [whole.uniform(MR, 0, qp) for qp in WIDE_QPS]
    one_qp = [
        planner.search(lagrangian_of(qp), [qp], max_iterations=GUARD_ITERATIONS) for qp in QPS
    ]
    return (
        measured_points(planner, {"published fix": [search.last for search in one_qp]}, truth)
        | measured_points(short, second_paper, truth)
        | measured_points(whole, first_paper, truth)
    )


@cached
def _adapt15(gop: Gop, truth: np.ndarray) -> Sums:
    short = with_window(planned(gop).planner, SHORT_WINDOW)
    return measured_points(short, {"adapt15": list(map(short.adapt, LAGRANGIANS))}, truth)


def _with_finer_i_frame(planner: Planner, path: Path) -> Path:
    """The I-frame's QP moves in threes for as long as that pays at the QP's own λ."""
    lagrangian = lagrangian_of(path[0].qp)
    return refine.descend(
        path, refine.first_frame(3), lambda p: planner.chains.coding_cost(p).lagrangian(lagrangian)
    )


def measured_points(planner: Planner, schemes: Mapping[str, list[Path]], truth: np.ndarray) -> Sums:
    """Bits, error, error against the truth, and the output frames from SR, MR and LR frames."""

    def point(path: Path) -> list[float]:
        units, output = planner.chains.play(path)
        pairs = zip(output, truth, strict=True)
        return [
            8 * sum(map(len, units)),
            planner.chains.gop.error(0, output),
            sum(squared_error(frame[0], true) for frame, true in pairs),
            *(sum(state.span for state in path if state.span == span) for span in (SR, MR, LR)),
        ]

    distinct = list({path: None for paths in schemes.values() for path in paths})
    points = dict(zip(distinct, ordered_map(point, distinct), strict=True))
    return {scheme: [points[path] for path in paths] for scheme, paths in schemes.items()}


def curve(points: Sequence[Mapping[str, Any]], quality: str = "psnr") -> Curve:
    """Bits for each output frame against "psnr" or "true_psnr"."""
    return [point["bits_per_frame"] for point in points], [point[quality] for point in points]


def scheme_curve(curves: Curves, scheme: str, quality: str = "psnr") -> Curve:
    """One scheme's curve. "hull" is the first paper's: the convex hull of those at each QP."""
    if scheme != "hull":
        return curve(curves[scheme], quality)
    rates, qualities = convex_hull(curve([p for qp in QPS for p in curves[f"fix{qp}"]], quality))
    return rates.tolist(), qualities.tolist()


def gain(curves: Curves, scheme: str, *anchors: str, quality: str = "psnr") -> np.ndarray:
    """dB by which `scheme` beats the best of `anchors` across their common rates.

    Without a common rate, as on a still clip, it is NaN.
    """
    tested, *others = (scheme_curve(curves, name, quality) for name in (scheme, *anchors))
    found = gains(others, tested)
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


def mean_gains(label: str, curves: Curves) -> dict[str, Any]:
    """A table row of BD-PSNRs over the better fixed scheme, from the papers' procedure to ours."""

    def over_both(scheme: str, quality: str = "psnr") -> float:
        return gain(curves, scheme, "hr", "mr", quality=quality).mean()

    return {
        "clip": label,
        "as published": over_both("published"),
        "its best path": over_both("best seen"),
        "fix": over_both("fix"),
        "adapt": over_both("adapt"),
        "mr+i over mr": gain(curves, "mr+i", "mr").mean(),
        "adapt over all four": gain(curves, "adapt", "hr", "mr", "hr+i", "mr+i").mean(),
        "as published, against the truth": over_both("published", "true_psnr"),
        "adapt, against the truth": over_both("adapt", "true_psnr"),
    }


def peak_gains(label: str, curves: Curves, scheme: str, rivals: Sequence[str]) -> dict[str, Any]:
    """A table row: a scheme's peak gain over each baseline, as in the papers, and over all."""
    over_all = gain(curves, scheme, *rivals)
    return {
        "clip": label,
        **{f"peak over {rival}": gain(curves, scheme, rival).max() for rival in rivals},
        "over the best: peak": over_all.max(),
        "mean": over_all.mean(),
        "least": over_all.min(),
    }


def overtaking(curves: Curves, captured: str = "mr") -> float | None:
    """The PSNR from which `hr` beats coding the captured frames, or None if it never does."""
    return crossing(curve(curves["hr wide"]), curve(curves[f"{captured} wide"]))
