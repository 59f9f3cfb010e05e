"""Peak memory and processor time of the verbs: at ten times the length, at 1080p and at 4K."""

import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import psutil
from imageio_ffmpeg import get_ffmpeg_exe

from fetlab.lab.commands import fetlab, installed
from fetlab.lab.data.datasets import sample_file
from fetlab.lab.data.night import with_noise
from fetlab.lab.evaluation.engine import processor_time
from fetlab.video.clip import Clip, write_clip
from fetlab.video.reading.reader import read_clip
from tools.bench.contest import looped

# The short clip must already fill every window and queue, or filling them would pass for growth.
SMALL, SHORT = (128, 96), 200
# More than one window of the super-resolver, and more than one GOP.
FULL_HD, FULL_HD_FRAMES = (1920, 1080), 36
# More than the super-resolver takes at once at this size.
ULTRA_HD, ULTRA_HD_FRAMES = (3840, 2160), 12
JOBS = ("superresolve", "superresolve --denoise", "interpolate", "encode", "decode")
POLL_SECONDS = 0.05
# One packet in so many of a transport stream is lost.
TS_PACKET, LOST = 188, 37


class Cost(NamedTuple):
    megabytes: float
    seconds: float
    wall: float


def run(clips: Path | None) -> dict[str, list[dict[str, Any]]]:
    """Run each verb as a command, on the first clip of `clips/fet` or on a sample clip."""
    path = min((clips / "fet").iterdir()) if clips else sample_file("carphone")
    footage = read_clip(path, duration=1)
    measure_verbs(footage, SMALL, 4)  # The first run compiles the kernels.
    short, long = (
        measure_verbs(footage, SMALL, frames) | measure_reading(footage, frames)
        for frames in (SHORT, 10 * SHORT)
    )
    large = measure_verbs(footage, FULL_HD, FULL_HD_FRAMES)
    huge = measure_verbs(footage, ULTRA_HD, ULTRA_HD_FRAMES, JOBS[:3])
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
        **{
            title: [{"verb": verb, "MB": round(cost.megabytes)} for verb, cost in costs.items()]
            for title, costs in (
                (f"{FULL_HD_FRAMES} frames of 1080p", large),
                (f"{ULTRA_HD_FRAMES} frames of 4K", huge),
            )
        },
    }


def measure_verbs(
    footage: Clip, size: tuple[int, int], frames: int, jobs: Sequence[str] = JOBS
) -> dict[str, Cost]:
    """The cost of each verb on `footage` at this size and length."""
    with tempfile.TemporaryDirectory() as folder:
        source, coded, result = (Path(folder, name) for name in ("in.y4m", "coded.mp4", "out.y4m"))
        # Without noise, --denoise would leave its networks out.
        write_clip(with_noise(looped(footage, frames, size)), source)
        files = {"encode": (source, coded), "decode": (coded, result)}
        return {
            job: measure(fetlab(*job.split(), "--overwrite")(*files.get(job, (source, result))))
            for job in jobs
        }


def measure_reading(footage: Clip, frames: int) -> dict[str, Cost]:
    """The cost of the lightest method on a TIFF stack, and on a recording that lost packets."""
    with tempfile.TemporaryDirectory() as folder:
        whole, damaged, stack = (Path(folder, name) for name in ("in.mp4", "in.ts", "in.tif"))
        clip = with_noise(looped(footage, frames, SMALL))
        write_clip(clip, stack)
        write_clip(clip, whole)
        copy = [get_ffmpeg_exe(), "-v", "error", "-i", whole, "-c", "copy", "-f", "mpegts", "-"]
        packets = np.frombuffer(subprocess.check_output(copy), np.uint8).reshape(-1, TS_PACKET)
        np.delete(packets, np.s_[LOST::LOST], axis=0).tofile(damaged)
        command = fetlab("superresolve", "--method", "linear")
        return {
            "linear, TIFF stack to stack": measure(command(stack, Path(folder, "out.tif"))),
            "linear, damaged MPEG-TS": measure(command(damaged, Path(folder, "out.y4m"))),
        }


def measure(command: Sequence[str | Path]) -> Cost:
    """The peak resident memory of a command and its children together, and their time."""
    began, clock, peak = processor_time(), time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, env=installed()) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                # A child that has not yet started its own program would count the parent twice.
                children = [c for c in process.children() if c.cmdline() != process.cmdline()]
                family = [process, *children]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            with suppress(psutil.TimeoutExpired):
                process.wait(POLL_SECONDS)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(peak / 1e6, processor_time() - began, time.perf_counter() - clock)
