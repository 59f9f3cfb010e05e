"""fetlab and its peers as commands on a clip, timed from outside."""

import os
import shutil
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

# Clips are relabelled to this rate, which the peers' filters then name.
RATE = 25
MVTOOLS_VARIABLE = "FETLAB_MVTOOLS_PYTHON"
MVTOOLS_SCRIPT = str(Path(__file__).with_name("mvtools_peer.py"))


def fetlab(verb: str, *options: str) -> Command:
    """One of fetlab's verbs."""
    return lambda *files: [sys.executable, "-m", "fetlab", verb, *map(str, files), *options]


def released(folder: Path, verb: str, *options: str) -> Command:
    """The same in the copy of fetlab that `unpack_release` put in `folder`."""
    start = f"import sys; sys.path.insert(0, {str(folder)!r}); import fetlab.__main__"
    return lambda *files: [sys.executable, "-c", start, verb, *map(str, files), *options]


def unpack_release(folder: Path, commit: str) -> bool:
    """Put a release's package in `folder`, if this is a checkout that has its commit."""
    checkout, archive = str(Path(__file__).parents[2]), folder / "release.zip"
    folder.mkdir(exist_ok=True)
    try:
        _execute(["git", "-C", checkout, "archive", "-o", str(archive), commit, "fetlab"])
    except (FetlabError, OSError):
        return False
    shutil.unpack_archive(archive, folder)
    return True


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


def interpolation_peers() -> dict[str, Command]:
    """The peers for sharp video, with MVTools if an interpreter that has it is named."""
    peers = {"minterpolate": minterpolate(), "blend": minterpolate("mi_mode=blend")}
    if os.environ.get(MVTOOLS_VARIABLE):
        peers["mvtools"] = mvtools()
    return peers


def mvtools(*options: str) -> Command:
    """`mvtools_peer.py`, under the interpreter that is named for it."""
    python = os.environ[MVTOOLS_VARIABLE]
    return lambda *files: [python, "-P", MVTOOLS_SCRIPT, *map(str, files), *options]


def mvtools_version() -> str | None:
    """The versions behind the MVTools peer, or None if no interpreter is named."""
    python = os.environ.get(MVTOOLS_VARIABLE)
    return _execute([python, "-P", MVTOOLS_SCRIPT]).strip() if python else None


def through(command: Command, clip: Clip) -> tuple[Clip, float]:
    """What a command makes of 8-bit 4:2:0 frames, and its wall time in seconds with start-up."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.y4m"), Path(folder, "out.y4m")
        info = StreamInfo(clip.info.width, clip.info.height, Fraction(RATE))
        write_clip(Clip(clip.planes, info), source)
        seconds = timed(command(source, target))
        return read_clip(target), seconds


def double(command: Command, clip: Clip) -> tuple[Clip, float]:
    """The same for a command that must give twice the frames."""
    result, seconds = through(command, clip)
    if len(result) < 2 * len(clip):
        raise FetlabError(f"a command made {len(result)} frames from {len(clip)}")
    return result[: 2 * len(clip)], seconds


def timed(words: Sequence[str]) -> float:
    """A command's wall time in seconds."""
    began = time.perf_counter()
    _execute(words)
    return time.perf_counter() - began


def processor_time() -> float:
    """Seconds of all cores that this process and its finished children have used."""
    return sum(os.times()[:4])


def ffmpeg(filters: str) -> Command:
    """A chain of ffmpeg's filters."""
    quiet = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error"]
    return lambda source, target: [*quiet, "-i", str(source), "-vf", filters, str(target)]


def installed() -> dict[str, str]:
    """An environment in which a package keeps its bytecode, as one that is installed does."""
    return os.environ | {"PYTHONDONTWRITEBYTECODE": ""}


def _execute(words: Sequence[str]) -> str:
    done = subprocess.run(
        words, stdin=subprocess.DEVNULL, capture_output=True, text=True, env=installed()
    )
    if done.returncode:
        *_, reason = ["no message", *done.stderr.strip().splitlines()]
        raise FetlabError(f"{words[0]} failed: {reason}")
    return done.stdout
