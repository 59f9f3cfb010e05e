"""Each verb on fixed and moving cameras: time, memory and quality, beside the release and peers."""

import os
import tempfile
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from fetlab.lab import commands
from fetlab.lab.commands import Command
from fetlab.lab.data.datasets import expose, sample_file
from fetlab.lab.data.night import with_noise
from fetlab.lab.data.scenes.camera import film
from fetlab.lab.measure.metrics import psnr
from fetlab.video.clip import Clip, write_clip
from fetlab.video.reading.reader import open_source, read_clip
from fetlab.video.source import Request
from tools.bench import others
from tools.bench.contest import Rows, looped
from tools.bench.memory import Cost, measure

RELEASE, FIRST_RELEASE = "528b1f3", "bd9d423"
# Files in the clips' `real`, and the frames that are the truth. A verb gets half as many.
REAL = {
    "night_fixed_1080p.mp4": range(270, 390),
    "trailcam_ir_cat.mp4": range(120, 360),
    "street_720p.mp4": range(90),
}
# A clip's own noise is in its truth too, so only added noise shows what a denoiser is worth.
NOISY = ", noise added"
# `decode` reads what the release's `encode` wrote, if there is a release to run.
DENOISE = "superresolve --denoise"
JOBS = ("superresolve", DENOISE, DENOISE + NOISY, "interpolate", "encode", "decode")
QUICK_JOBS = ("superresolve --preset fast", "interpolate --preset fast")
SMALL, CIF = (384, 216), (352, 288)
# One run of a few seconds can be off by a half, so short commands are repeated, taking turns.
MAX_RUNS, ENOUGH_SECONDS = 5, 12


def run(clips: Path | None) -> dict[str, Rows]:
    """Race on `REAL`, or else on a sample clip, and on the rendered intersection."""
    found = {clips / "real" / name: frames for name, frames in REAL.items()} if clips else {}
    found = {path: frames for path, frames in found.items() if path.exists()}
    moving = list(found or [sample_file("bigbuckbunny")])[-1]
    with tempfile.TemporaryDirectory() as name:
        race, footage = _Race(Path(name)), read_clip(moving, duration=3)
        race(looped(footage, 16, (640, 360)), JOBS + QUICK_JOBS)  # compiles
        tables = {}
        for path, frames in (found or {moving: range(90)}).items():
            whole = open_source(path, Request())
            truth = Clip.from_frames(islice(whole, frames.start, frames.stop), whole.info)
            tables[path.stem] = race(truth, JOBS) + race(truth, QUICK_JOBS, None, peers=True)
        captured, truth = film("intersection", SMALL, 120)
        return tables | {
            "intersection (rendered)": race(truth, JOBS, captured=captured),
            f"{moving.stem} at 384x216": race(looped(footage, 180, SMALL), JOBS[-2:]),
            f"{moving.stem} at CIF": race(looped(footage, 100, CIF), QUICK_JOBS[1:], FIRST_RELEASE),
            "Seconds more on the first run": _first_runs(race.source),
        }


class _Race:
    """Runs jobs on a truth's halved frames, in a folder."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.source = folder, folder / "in.y4m"
        commits = (RELEASE, FIRST_RELEASE)
        self._releases = [each for each in commits if others.unpack_release(folder / each, each)]

    def __call__(
        self,
        truth: Clip,
        jobs: tuple[str, ...],
        release: str | None = RELEASE,
        peers: bool = False,
        captured: Clip | None = None,
    ) -> Rows:
        words = {job: job.removesuffix(NOISY).split() for job in jobs}
        racers: dict[str, list[Command]] = {job: [commands.fetlab(*words[job])] for job in jobs}
        for job in jobs if release in self._releases else ():
            racers[job].append(others.released(self._folder / str(release), *words[job]))
        baselines = others.interpolation_peers() if peers else {}
        racers |= {name: [command] for name, command in baselines.items() if name != "blend"}
        rows = []
        for job, versions in racers.items():
            is_sharp = job in baselines or job.startswith("interpolate")
            given = truth[::2] if is_sharp else captured or expose(truth)
            given = with_noise(given) if job.endswith(NOISY) else given
            info = (
                replace(given.info, rate=Fraction(commands.RATE))
                if job in baselines
                else given.info
            )
            write_clip(Clip(given.planes, info), self.source, overwrite=True)
            rows.append({"command": job} | self._row(job, versions, truth, is_sharp))
        return rows

    def _row(
        self, job: str, versions: list[Command], truth: Clip, is_sharp: bool
    ) -> dict[str, Any]:
        coded = [self._folder / f"{number}.mp4" for number in range(len(versions))]
        results = coded if job == "encode" else [path.with_suffix(".y4m") for path in coded]
        source = coded[-1] if job == "decode" else self.source
        seconds, megabytes = medians(
            [version(source, path) for version, path in zip(versions, results, strict=True)],
            results,
        )
        scored = slice(1, -1, 2) if is_sharp else slice(None)
        lumas = (self._shown(path)[: len(truth)][scored] for path in results)
        scores = [psnr(luma, truth.luma[scored]) for luma in lumas]
        row = {
            "seconds": seconds[0],
            "over the video's length": seconds[0] * float(truth.info.rate / len(truth)),
            "MB": round(megabytes[0]),
            "dB": scores[0],
        }
        if len(versions) > 1:
            sizes = [path.stat().st_size for path in results]
            row["speed, release = 1"] = seconds[1] / seconds[0]
            row["memory, release = 1"] = megabytes[0] / megabytes[1]
            row["dB over the release"] = scores[0] - scores[1]
            row["bytes, release = 1"] = sizes[0] / sizes[1]
        return row

    def _shown(self, path: Path) -> np.ndarray:
        """A result's luma. A stream is decoded by the version that wrote it."""
        if path.suffix == ".mp4":
            released = partial(others.released, self._folder / RELEASE)
            decode = (commands.fetlab if path.stem == "0" else released)("decode", "--overwrite")
            commands.timed(decode(path, path := path.with_suffix(".y4m")))
        return read_clip(path).luma


def medians(racers: list[list[str]], outputs: list[Path]) -> np.ndarray:
    """Each command's wall time, and then each one's peak memory, over repeated runs."""
    runs: list[list[Cost]] = []
    while len(runs) < MAX_RUNS and sum(cost.wall for run in runs for cost in run) < ENOUGH_SECONDS:
        for output in outputs:
            output.unlink(missing_ok=True)
        runs.append(list(map(measure, racers)))
    return np.median([[(cost.wall, cost.megabytes) for cost in run] for run in runs], axis=0).T


def _first_runs(source: Path) -> Rows:
    """With an empty cache of kernels, against a second run."""
    rows = []
    for job in ("interpolate", "superresolve"):
        words = commands.fetlab(job, "--overwrite")(source, source.with_name("out.y4m"))
        with (
            tempfile.TemporaryDirectory() as cache,
            mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache),
        ):
            first, second = commands.timed(words), commands.timed(words)
        rows.append({"command": job, "seconds": first - second})
    return rows
