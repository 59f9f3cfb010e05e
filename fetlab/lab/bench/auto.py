"""`auto` against both pairings of x264 and `steered`, and its speed as whole commands."""

import tempfile
from dataclasses import replace
from pathlib import Path

from fetlab.lab import commands
from fetlab.lab.bench.contest import Rows, footage
from fetlab.lab.data import datasets
from fetlab.lab.measure import auto as auto_curves
from fetlab.lab.profiles import PROFILES
from fetlab.parallel import ordered_map
from fetlab.video.clip import Clip, write_clip

FRAMES = 120
CRFS, QPS = auto_curves.CRFS, auto_curves.QPS
SPEED_SIZE = (384, 216)
SPEED_FRAMES = 300


def run(clips: Path | None) -> dict[str, Rows]:
    """Code the clips in the folder's `fet`, or the sample clips, with pairs of frames averaged."""
    if clips:
        truths = footage(clips / "fet", FRAMES)
    else:
        samples = datasets.real_clips(replace(PROFILES["paper"], frames=FRAMES // 2))
        truths = {name: sample.truth for name, sample in samples.items()}

    def measure(truth: Clip) -> dict:
        captured = datasets.expose(truth)
        return auto_curves.curves(captured, truth.luma[: 2 * len(captured)])

    results = dict(zip(truths, ordered_map(measure, truths.values()), strict=True))
    *_, last = truths.values()
    return {
        "auto: BD-rate against ground truth over CRF 24 to 39 (%)": auto_curves.savings(results),
        "auto: speed at 384x216, start-up included": _speeds(datasets.expose(last)),
    }


def _speeds(captured: Clip) -> Rows:
    """Time the default `encode` and `decode`."""
    clip = datasets.looped(captured, SPEED_FRAMES, SPEED_SIZE)
    _, peer = commands.double(commands.minterpolate_halves(), clip)
    with tempfile.TemporaryDirectory() as folder:
        source, coded, result = (Path(folder, name) for name in ("in.y4m", "auto.mp4", "out.y4m"))
        write_clip(clip, source)
        encoding = commands.timed(commands.fetlab("encode")(source, coded))
        decoding = commands.median_time(commands.fetlab("decode")(coded, result), result)
    runs = [
        ("encode", "captured", SPEED_FRAMES, encoding),
        ("decode", "output", 2 * SPEED_FRAMES, decoding),
    ]
    return [
        {
            "command": verb,
            "frames": f"{count} {kind}",
            "frames a second": count / seconds,
            "time, minterpolate = 1": seconds / peer,
        }
        for verb, kind, count, seconds in runs
    ]
