"""Wall time of whole commands beside the peers', from 384x216 to 1080p."""

from collections.abc import Mapping
from pathlib import Path

from fetlab.lab import commands
from fetlab.lab.bench.contest import PEER, Rows, footage, warm_up
from fetlab.lab.data.datasets import looped
from fetlab.video.clip import Clip

# Width, height and input frames.
INTERPOLATION_JOBS = ((384, 216, 100), (352, 288, 300), (1280, 720, 12), (1920, 1080, 6))
SUPERRESOLUTION_JOBS = ((384, 216, 60), (352, 288, 60), (1280, 720, 8), (1920, 1080, 4))


def run(clips: Path | None) -> dict[str, Rows]:
    """Time the first clip in the folder's `fet`, or the last sample clip, scaled to each size."""
    found = list(footage(clips and clips / "fet", 120).items())
    label, clip = found[0 if clips else -1]
    interpolators = {
        "aligned, best": commands.fetlab("interpolate"),
        "aligned, fast": commands.fetlab("interpolate", "--preset", "fast"),
        **commands.interpolation_peers(),
    }
    resolvers = {"steered": commands.fetlab("superresolve"), PEER: commands.minterpolate_halves()}
    return {
        f"Interpolation of {label}, scaled": _race(interpolators, clip, INTERPOLATION_JOBS),
        f"Super-resolution of {label}, scaled": _race(resolvers, clip, SUPERRESOLUTION_JOBS),
    }


def _race(
    contenders: Mapping[str, commands.Command], clip: Clip, jobs: tuple[tuple[int, int, int], ...]
) -> Rows:
    for command in contenders.values():
        warm_up(command, clip)
    rows: Rows = []
    for width, height, frames in jobs:
        given = looped(clip, frames, (width, height))
        seconds = {
            name: commands.double(command, given, steady=True)[1]
            for name, command in contenders.items()
        }
        rows += [
            {
                "size": f"{width}x{height}",
                "frames in": frames,
                "method": name,
                "seconds": taken,
                f"time, {PEER} = 1": taken / seconds[PEER],
            }
            for name, taken in seconds.items()
        ]
    return rows
