"""Measurements of STAR and its baselines: withhold every other frame, rebuild it and compare."""

import time
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from fetlab.api import interpolate
from fetlab.interpolation.own import Between
from fetlab.lab.cache import cached
from fetlab.lab.data.datasets import Sample
from fetlab.lab.data.published import METHODS as TABLE_II_METHODS
from fetlab.lab.data.published import published_row
from fetlab.lab.measure.metrics import mean_psnr, mean_ssim, names_of
from fetlab.papers import star
from fetlab.papers.baselines.blocks import BASELINES
from fetlab.papers.baselines.search.exhaustive import full_search
from fetlab.papers.star.settings import DEFAULT, LITERAL, PRINTED, Settings

# The name of a baseline or of any interpolator, settings for STAR, or a function of one's own.
Method = str | Settings | Between

# Luma of shape (frames, rows, columns), by the clip's label.
Clips = Mapping[str, np.ndarray]

# Scores by clip and then by method.
Scores = dict[str, dict[str, dict]]

METHODS: dict[str, Method] = {
    **{name: name for name in BASELINES},
    "printed star": PRINTED,
    "literal": LITERAL,
    "star": DEFAULT,
}

# The pairs of methods that the paper's text compares.
COMPARED = (
    ("star", "mci"),
    ("star", "aobmc"),
    ("obmc", "mci"),
    ("aobmc", "obmc"),
    ("mci4", "mci"),
    ("3drs", "mci"),
)


def rebuild(luma: np.ndarray, method: Method, outcomes: Counter[str] | None = None) -> np.ndarray:
    """A method's stand-ins for the odd frames, made from the even ones alone."""
    shot, method = (
        zip(luma[::2]),
        METHODS.get(method, method) if isinstance(method, str) else method,
    )
    if isinstance(method, Settings):
        return np.concatenate(list(star.midpoints(shot, 255, method, outcomes)))
    if isinstance(method, str) and method in BASELINES:
        return np.concatenate(list(BASELINES[method](shot, 255)))
    return cast(np.ndarray, interpolate(luma[::2], method=method, progress=False))[1:-1:2]


def score(luma: np.ndarray, method: Method) -> dict:
    """PSNR, SSIM, processor time a frame and, for STAR, the share of windows that fell back."""
    rebuild(luma[:5, :16, :16], method)  # loads the compiled kernels before the clock starts
    outcomes = Counter[str]()
    started = time.process_time()
    made = rebuild(luma, method, outcomes)
    seconds = time.process_time() - started
    return {
        "psnr": mean_psnr(made, luma[1::2]),
        "ssim": mean_ssim(made, luma[1::2]),
        "seconds": seconds / len(made),
        "fallback": 1 - outcomes["trained"] / outcomes.total() if outcomes else None,
    }


@cached
def method_scores(luma: np.ndarray) -> dict[str, dict]:
    """The `score` of each of `METHODS` on one clip."""
    return {name: score(luma, method) for name, method in METHODS.items()}


def score_table(samples: Iterable[Sample], methods: Sequence[Method]) -> list[dict]:
    """A row of PSNRs for each clip, with a column for each method: a name, or your own function."""
    return [
        {
            "clip": one.label,
            **{
                name: rebuilt_psnr(one.sharp.luma, each)
                for name, each in zip(names_of(methods), methods, strict=True)
            },
        }
        for one in samples
    ]


def psnr_rows(scores: Scores, clips: Clips) -> list[dict]:
    """Table II: a row for each clip, and under a standard sequence the paper's row for it."""
    rows = []
    for label, methods in scores.items():
        rows.append({"clip": label, **{name: one["psnr"] for name, one in methods.items()}})
        _, height, width = clips[label].shape
        if published := published_row(label, (width, height)):
            rows.append(published)
    return rows


def as_printed(scores: Scores) -> Scores:
    """The scores of the printed methods alone, under the names of Table II."""
    return {
        label: {name: methods[f"printed {name}"] for name in TABLE_II_METHODS}
        for label, methods in scores.items()
    }


def with_departures(scores: Scores) -> Scores:
    """The scores of all the other methods."""
    return {
        label: {name: one for name, one in methods.items() if not name.startswith("printed")}
        for label, methods in scores.items()
    }


def comparison_rows(scores: Scores, clips: Clips) -> list[dict]:
    """Each of the paper's comparisons: the mean gain in dB, and on how many clips it is a gain.

    There is a row for the printed methods, one for ours, and one for the paper's own figures if it
    has them for every clip.
    """
    printed = psnr_rows(as_printed(scores), clips)
    theirs = [row for row in printed if row["clip"] not in scores]
    versions = {
        "the paper, on these clips": theirs if len(theirs) == len(scores) else [],
        "as published": [row for row in printed if row["clip"] in scores],
        "with our departures": [row for row in psnr_rows(scores, clips) if row["clip"] in scores],
    }
    return [{"version": name, **_compared(rows)} for name, rows in versions.items() if rows]


def _compared(rows: Sequence[dict]) -> dict[str, str]:
    found = {}
    for tested, anchor in COMPARED:
        gains = np.array([row[tested] - row[anchor] for row in rows])
        found[f"{tested} over {anchor}"] = f"{gains.mean():+.2f} ({sum(gains > 0)} of {len(rows)})"
    best = sum(max(TABLE_II_METHODS, key=row.__getitem__) == "star" for row in rows)
    return found | {"star is best": f"{best} of {len(rows)}"}


def mean_score(scores: Scores, method: str, measure: str = "psnr") -> float:
    """One measure of one method, averaged over the clips."""
    return float(np.mean([methods[method][measure] for methods in scores.values()]))


def summary_rows(scores: Scores) -> list[dict]:
    """A row for each method, of means over the clips."""
    return [
        {
            "method": name,
            "PSNR (dB)": mean_score(scores, name),
            "over mci (dB)": mean_score(scores, name) - mean_score(scores, "mci"),
            "SSIM (%)": 100 * mean_score(scores, name, "ssim"),
            "processor time, mci = 1": mean_score(scores, name, "seconds")
            / mean_score(scores, "mci", "seconds"),
            "windows that fell back (%)": 100 * mean_score(scores, name, "fallback")
            if isinstance(method, Settings)
            else None,
        }
        for name, method in METHODS.items()
    ]


@cached
def rebuilt_psnr(luma: np.ndarray, method: Method) -> float:
    """The mean PSNR of a method's stand-ins."""
    return mean_psnr(rebuild(luma, method), luma[1::2])


def gain(luma: np.ndarray, settings: Settings) -> float:
    """STAR's PSNR less that of MCI, in dB."""
    return rebuilt_psnr(luma, settings) - rebuilt_psnr(luma, "mci")


def start_rows(clips: Clips) -> list[dict]:
    """What the printed model adds to MCI as MCI's vectors get better, as means over the clips."""
    starts = {
        f"full search, rounds of smoothing: {rounds}": replace(
            BASELINES["printed mci"], search=partial(full_search, rounds=rounds)
        )
        for rounds in (0, 1, 2, 5)
    } | {"our pyramid search": BASELINES["mci"]}

    def mean(settings: Settings) -> float:
        return float(np.mean([rebuilt_psnr(luma, settings) for luma in clips.values()]))

    rows = []
    for name, start in starts.items():
        settings = replace(PRINTED, start=start)
        alone = mean(replace(settings, iterations=0))
        damped = replace(settings, spatial_damping=DEFAULT.spatial_damping)
        rows.append(
            {
                "vectors": name,
                "MCI (dB)": alone,
                "printed STAR over it": mean(settings) - alone,
                "with damped spatial weights": mean(damped) - alone,
            }
        )
    return rows


def convergence(luma: np.ndarray, starts: Iterable[str], iterations: Sequence[int]) -> dict:
    """PSNR after each number of iterations, for both models and each start."""
    curves = {
        model: {
            start: [
                rebuilt_psnr(luma, replace(base, start=start, iterations=n)) for n in iterations
            ]
            for start in starts
        }
        for model, base in {"literal": LITERAL, "default": DEFAULT}.items()
    }
    return {"iterations": list(iterations), "psnr": curves}


def sweep(clips: Clips, setting: str, values: Sequence[int]) -> dict:
    """Each clip's `gain` as one setting of the default model takes each value."""
    variants = [replace(DEFAULT, **{setting: value}) for value in values]  # type: ignore[arg-type]
    gains = {label: [gain(luma, one) for one in variants] for label, luma in clips.items()}
    return {"values": list(values), "gains": gains}


def ablation_rows(clips: Clips) -> list[dict]:
    """Each clip's `gain` as our departures are added to the literal model, one at a time."""
    departures = {
        "+ damped spatial weights": "spatial_damping",
        "+ damped temporal weights": "temporal_damping",
        "+ centred on the motion": "centred",
        "+ each frame made twice": "twice",
        "+ a share of the start": "start_share",
        "+ AOBMC as the start (the default)": "start",
    }
    settings, models = LITERAL, {"literal": LITERAL}
    for label, name in departures.items():
        settings = models[label] = replace(settings, **{name: getattr(DEFAULT, name)})
    rows = []
    for label, settings in models.items():
        gains = {clip: gain(luma, settings) for clip, luma in clips.items()}
        rows.append({"model": label, **gains, "mean": float(np.mean(list(gains.values())))})
    return rows
