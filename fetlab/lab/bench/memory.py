"""Peak memory and time of the four verbs' defaults: at ten times the length, and at 1080p."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from fetlab.lab.data.datasets import looped, sample_file
from fetlab.video.clip import Clip, write_clip
from fetlab.video.reading.reader import read_clip

# The short clip must already fill every window and queue, or filling them would pass for growth.
SMALL, SHORT = (128, 96), 300
# More than one window of the super-resolver, and more than one GOP.
FULL_HD, FULL_HD_FRAMES = (1920, 1080), 36
POLL_SECONDS = 0.02


class Cost(NamedTuple):
    megabytes: float
    seconds: float


def run(clips: Path | None) -> dict[str, list[dict[str, Any]]]:
    """Run each verb as a command, on the first clip of `clips/fet` or on a sample clip."""
    path = min((clips / "fet").iterdir()) if clips else sample_file("carphone")
    footage = read_clip(path, duration=1)
    measure_verbs(footage, SMALL, 4)  # The first run compiles the kernels.
    short, long = (measure_verbs(footage, SMALL, frames) for frames in (SHORT, 10 * SHORT))
    large = measure_verbs(footage, FULL_HD, FULL_HD_FRAMES)
    return {
        f"Ten times the length, at {SMALL[0]}x{SMALL[1]}": [
            {
                "verb": verb,
                f"MB, {SHORT} frames": round(short[verb].megabytes),
                f"MB, {10 * SHORT} frames": round(long[verb].megabytes),
                "memory growth, %": 100 * (long[verb].megabytes / short[verb].megabytes - 1),
                "time ratio": long[verb].seconds / short[verb].seconds,
            }
            for verb in short
        ],
        f"{FULL_HD_FRAMES} frames of 1080p": [
            {"verb": verb, "MB": round(cost.megabytes), "seconds": cost.seconds}
            for verb, cost in large.items()
        ],
    }


def measure_verbs(footage: Clip, size: tuple[int, int], frames: int) -> dict[str, Cost]:
    """The cost of each verb on `footage` at this size and length."""
    with tempfile.TemporaryDirectory() as folder:
        source, coded, result = (Path(folder, name) for name in ("in.y4m", "coded.mp4", "out.mkv"))
        write_clip(looped(footage, frames, size), source)
        files = {
            "superresolve": (source, result),
            "interpolate": (source, result),
            "encode": (source, coded),
            "decode": (coded, result),
        }
        return {
            verb: measure([sys.executable, "-m", "fetlab", verb, *paths, "--overwrite"])
            for verb, paths in files.items()
        }


def measure(command: Sequence[str | Path]) -> Cost:
    """The peak resident memory of a command and its children together, and its wall time."""
    began, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                # A child that has not yet started its own program would count the parent twice.
                children = [c for c in process.children() if c.cmdline() != process.cmdline()]
                family = [process, *children]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(POLL_SECONDS)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(peak / 1e6, time.perf_counter() - began)
