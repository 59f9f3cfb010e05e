"""fetlab and ffmpeg as commands on a clip, timed from outside."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path

import imageio_ffmpeg

from fetlab.runtime.errors import FetlabError
from fetlab.video.clip import Clip, write_clip
from fetlab.video.frames import StreamInfo
from fetlab.video.reading.reader import read_clip

# The words of a command, given its input and output files; both are Y4M.
Command = Callable[[Path, Path], list[str]]

# Clips are relabelled to this rate, which the baselines' filters then name.
RATE = 25


def as_text(command: Command) -> str:
    """A command as `evaluate` takes it."""
    return shlex.join(command(Path("{in}"), Path("{out}")))


def fetlab(verb: str, *options: str) -> Command:
    """One of fetlab's verbs."""
    return lambda *files: [sys.executable, "-m", "fetlab", verb, *map(str, files), *options]


def minterpolate(options: str = "mi_mode=mci") -> Command:
    """ffmpeg's interpolator. It drops its last frames unless the clip is padded."""
    return ffmpeg(f"tpad=stop=2:stop_mode=clone,minterpolate={2 * RATE}:scd=none:{options}")


def minterpolate_halves() -> Command:
    """minterpolate at its best settings, a quarter of a frame before and after each frame."""
    return ffmpeg(
        "tpad=start=1:start_mode=clone:stop=2:stop_mode=clone,"
        f"minterpolate={4 * RATE}:scd=none:mc_mode=aobmc:me_mode=bidir:vsbmc=1,"
        "trim=start_frame=3,setpts=PTS-STARTPTS,framestep=2"
    )


def through(command: Command, clip: Clip) -> tuple[Clip, float]:
    """What a command makes of 8-bit 4:2:0 frames, and its wall time in seconds with start-up."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.y4m"), Path(folder, "out.y4m")
        info = StreamInfo(clip.info.width, clip.info.height, Fraction(RATE))
        write_clip(Clip(clip.planes, info), source)
        seconds = timed(command(source, target))
        return read_clip(target), seconds


def timed(words: Sequence[str]) -> float:
    """A command's wall time in seconds."""
    began = time.perf_counter()
    execute(words)
    return time.perf_counter() - began


def ffmpeg(filters: str) -> Command:
    """A chain of ffmpeg's filters."""
    quiet = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error"]
    return lambda source, target: [*quiet, "-i", str(source), "-vf", filters, str(target)]


def installed() -> dict[str, str]:
    """An environment in which a package keeps its bytecode, as one that is installed does."""
    return os.environ | {"PYTHONDONTWRITEBYTECODE": ""}


def execute(words: Sequence[str]) -> str:
    """What a command prints. If it fails, its last line is the reason."""
    done = subprocess.run(
        words, stdin=subprocess.DEVNULL, capture_output=True, text=True, env=installed()
    )
    if done.returncode:
        *_, reason = ["no message", *done.stderr.strip().splitlines()]
        raise FetlabError(f"{words[0]} failed: {reason}")
    return done.stdout
