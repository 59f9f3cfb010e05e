"""The denoiser's time on noisy 720p, beside the second release's and a peer's in the same run."""

import tempfile
from pathlib import Path

from fetlab.lab import commands
from fetlab.lab.data.datasets import looped, sample_file
from fetlab.lab.data.night import FFTDNOIZ, with_noise
from fetlab.video.reading.reader import read_clip
from tools.bench.contest import Rows
from tools.bench.speed import HD_CLIP

FRAMES, SIZE, RELEASE = 30, (1280, 720), "528b1f3"
JOBS = ("denoise", "denoise --preset fast", "superresolve --denoise")


def run(clips: Path | None) -> dict[str, Rows]:
    """Time `HD_CLIP` in the folder's `real`, or else a sample clip, with noise added."""
    path = clips / "real" / HD_CLIP if clips else None
    path = path if path and path.exists() else sample_file("bigbuckbunny")
    clip = with_noise(looped(read_clip(path, duration=1.5), FRAMES, SIZE))
    racers = {job: commands.fetlab(*job.split()) for job in JOBS}
    racers["fftdnoiz"] = commands.ffmpeg(FFTDNOIZ.format(12))
    with tempfile.TemporaryDirectory() as folder:
        if commands.unpack_release(Path(folder), RELEASE):
            racers[f"{JOBS[-1]}, {RELEASE}"] = commands.released(Path(folder), *JOBS[-1].split())
        rows: Rows = []
        for name, command in racers.items():
            commands.through(command, looped(clip, 8, (640, 360)))  # compiles
            began, seconds = commands.processor_time(), commands.through(command, clip)[1]
            used = commands.processor_time() - began
            rows.append({"command": name, "seconds": seconds, "processor seconds": used})
    last = rows[-1]["processor seconds"]
    shares = [row | {"over the last row": row["processor seconds"] / last} for row in rows]
    return {f"{FRAMES} noisy frames of {path.stem} at 720p": shares}
