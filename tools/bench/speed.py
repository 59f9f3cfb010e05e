"""Wall time of whole commands, beside the first release's and the peers' in the same run."""

import os
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from unittest import mock

from fetlab.lab import commands
from fetlab.lab.commands import Command
from fetlab.lab.data.datasets import looped, sample_file
from fetlab.video.clip import Clip, write_clip
from fetlab.video.reading.reader import read_clip
from tools.bench.contest import Rows

HD_CLIP = "street_720p.mp4"
# Each job, and the one of the release that it is compared with.
DOUBLING = {
    "interpolate --preset fast": "interpolate --preset fast",
    "interpolate": "interpolate",
    "superresolve": "superresolve",
    "superresolve --preset fast": "superresolve",
}
# `decode` reads what the last `encode` wrote.
CODING = {"encode --preset fast": "encode", "encode": "encode", "decode": "decode"}
# Width, height and input frames.
HD, FULL_HD, CIF, TINY = (1280, 720, 60), (1920, 1080, 10), (352, 288, 50), (96, 64, 8)
FIRST_RUNS = ("interpolate", "superresolve")

# The command for a verb and its options.
Version = Callable[..., Command]


def run(clips: Path | None) -> dict[str, Rows]:
    """Time `HD_CLIP` in the folder's `real`, or else a sample clip, scaled to each size."""
    path = clips / "real" / HD_CLIP if clips else None
    path = path if path and path.exists() else sample_file("bigbuckbunny")
    footage = read_clip(path, duration=2.5)
    footage = Clip(footage.planes, replace(footage.info, rate=Fraction(commands.RATE)))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        release = partial(commands.released, folder) if commands.unpack_release(folder) else None
        sources = {size: folder / f"{size[0]}.y4m" for size in (TINY, HD, FULL_HD, CIF)}
        for (width, height, frames), source in sources.items():
            write_clip(looped(footage, frames, (width, height)), source)

        peers = commands.interpolation_peers()
        del peers["blend"]
        _race(DOUBLING | CODING, release, {}, sources[TINY], steady=False)  # compiles
        races = {
            HD: (DOUBLING | CODING, peers),
            FULL_HD: ({job: DOUBLING[job] for job in list(DOUBLING)[:3]}, {}),
            CIF: ({job: DOUBLING[job] for job in list(DOUBLING)[:3]}, {}),
        }
        tables = {
            "{2} frames of {3} at {0}x{1}".format(*size, path.stem): _race(
                jobs, release, rivals, sources[size]
            )
            for size, (jobs, rivals) in races.items()
        }
        return tables | {"Seconds more on the first run": _first_runs(sources[TINY])}


def _race(
    jobs: Mapping[str, str],
    release: Version | None,
    peers: Mapping[str, Command],
    source: Path,
    steady: bool = True,
) -> Rows:
    def seconds(command: Command, job: str = "") -> float:
        coded, result = source.with_suffix(".mp4"), source.with_name("result.y4m")
        verb = job.partition(" ")[0]
        files = {"encode": (source, coded), "decode": (coded, result)}.get(verb, (source, result))
        if steady:
            return commands.median_time(command(*files), files[1])
        files[1].unlink(missing_ok=True)
        return commands.timed(command(*files))

    ours = {job: seconds(commands.fetlab(*job.split()), job) for job in jobs}
    earlier = dict.fromkeys(jobs.values())
    before = {job: seconds(release(*job.split()), job) for job in earlier} if release else {}
    theirs = {name: seconds(command) for name, command in peers.items()}
    rows: Rows = [
        {
            "command": job,
            "seconds": taken,
            "the release's seconds": before.get(jobs[job]),
            "speed, release = 1": before[jobs[job]] / taken if before else None,
            **{f"time, {name} = 1": taken / peer for name, peer in theirs.items()},
        }
        for job, taken in ours.items()
    ]
    return rows + [{"command": name, "seconds": taken} for name, taken in theirs.items()]


def _first_runs(source: Path) -> Rows:
    """With an empty cache of kernels, against a second run."""
    rows = []
    for job in FIRST_RUNS:
        words = commands.fetlab(*job.split(), "--overwrite")(source, source.with_name("out.y4m"))
        with (
            tempfile.TemporaryDirectory() as cache,
            mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache),
        ):
            first, second = commands.timed(words), commands.timed(words)
        rows.append({"command": job, "seconds": first - second})
    return rows
