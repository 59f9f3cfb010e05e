"""`auto` against the same codec at the same settings, by day and by night; and its bitrates."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import fetlab
from fetlab.lab.data import datasets
from fetlab.lab.measure import auto as measure
from fetlab.lab.profiles import PROFILES
from fetlab.video.clip import Clip
from tools.bench.contest import Rows, footage

FRAMES = 48
QPS = measure.QPS
KBPS = (30, 200)
ENCODERS = {"h264": "x264", "av1": "SVT-AV1"}

Results = Mapping[str, Mapping[str, Any]]


def run(clips: Path | None) -> dict[str, Rows]:
    """Code the clips in the folder's `fet` and `blur`, or the sample clips, in pairs of frames."""
    if clips:
        blurred = footage(clips / "blur", FRAMES)
        truths = footage(clips / "fet", FRAMES) | blurred
    else:
        samples = datasets.real_clips(replace(PROFILES["paper"], frames=FRAMES // 2))
        truths = blurred = {name: sample.truth for name, sample in samples.items()}
    captured = {name: datasets.expose(truth) for name, truth in truths.items()}
    coded = {
        codec: {n: measure.against_anchor(captured[n], t.luma, codec) for n, t in truths.items()}
        for codec in ENCODERS
    }
    nights = {name: measure.at_night(truth) for name, truth in blurred.items()}
    anchors = measure.EQUAL_ANCHORS
    return {
        "auto: BD-rate against ground truth, at equal settings (%)": [
            _savings(coded[codec], anchors[codec]) for codec in ENCODERS
        ],
        "auto --denoise, H.264: BD-rate against ground truth on night captures (%)": [
            _savings(nights, measure.NIGHT_ANCHOR)
        ],
        "auto: mean processor seconds to encode a clip, without super-resolving it": [
            {
                "encoder": encoder,
                "stock": _seconds(coded[codec], anchors[codec]),
                "auto": _seconds(coded[codec], "auto"),
            }
            for codec, encoder in ENCODERS.items()
        ],
        "auto: by how much --bitrate is missed (%)": [
            {"clip": name, "kbit/s": kbps} | {c: _miss(captured[name], c, kbps) for c in ENCODERS}
            for name, kbps in zip((min(captured), max(captured)), KBPS, strict=True)
        ],
    }


def _savings(results: Results, anchor: str) -> dict[str, Any]:
    savings = {name: measure.saving(result, anchor) for name, result in results.items()}
    values = list(savings.values())
    middle = {"mean": float(np.mean(values)), "median": float(np.median(values))}
    return {"anchor": anchor, **savings, **middle}


def _seconds(results: Results, curve: str) -> float:
    return float(np.mean([result[curve]["seconds"] for result in results.values()]))


def _miss(captured: Clip, codec: str, kbps: float) -> float:
    bits = fetlab.encode(captured, bitrate=kbps, codec=codec, progress=False)["bits"]
    rate = bits * captured.info.rate / len(captured) / 1000
    return 100 * (float(rate) / kbps - 1)
