"""The papers' procedure and our `adapt`: what they gain on one GOP of each clip, and its cost."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from fetlab.lab.data import datasets
from fetlab.lab.measure.trellis.checks import first_gop
from fetlab.lab.measure.trellis.curves import mean_gains, overtaking, peak_gains, rd_curves
from fetlab.lab.measure.trellis.plans import planned
from fetlab.lab.profiles import PROFILES
from fetlab.lab.workers import local_workers
from tools.bench.contest import with_mean

# A GOP takes minutes, so clips are scaled down: CIF and 384x216 to half their sides.
PROFILE = replace(PROFILES["paper"], size=(192, 144))
SUBFOLDERS = ("fet", "blur")
GOPS = 1


def run(clips: Path | None) -> dict[str, list[dict[str, Any]]]:
    """Measure the clips in the folder's `fet` and `blur`, or else the sample clips."""
    sets = _sets(clips)
    with local_workers() as executor:
        samples = [sample for samples in sets.values() for sample in samples]
        curves = rd_curves(samples, executor=executor, gops=GOPS)
    tables = {}
    for name, members in sets.items():
        own = [(sample.label, curves[sample.label]) for sample in members]
        title = f"{name}: BD-PSNR over the better of hr and mr, against the SR frames (dB)"
        tables[title] = with_mean([mean_gains(*one) for one in own])
        for scheme in ("published", "adapt"):
            rows = [peak_gains(*one, scheme, ["hr", "mr"]) for one in own]
            tables[f"{name}: {scheme}, against the SR frames (dB)"] = with_mean(rows)
    tables["Where hr overtakes mr, against the SR frames"] = [
        {"clip": label, "PSNR (dB)": overtaking(one)} for label, one in curves.items()
    ]
    timed = next(iter(sets.values()))[-1]
    size = f"{timed.captured.info.width}x{timed.captured.info.height}"
    tables[f"adapt on one {size} GOP of {timed.label}"] = planned(first_gop(timed.captured)).effort
    return tables


def _sets(clips: Path | None) -> dict[str, list[datasets.Sample]]:
    sets: dict[str, list[datasets.Sample]] = {}
    for kind in SUBFOLDERS:
        if clips and (clips / kind).is_dir():
            found = datasets.folder_clips(clips / kind, PROFILE)
            sets[kind] = [replace(one, name=f"{kind}/{name}") for name, one in found.items()]
    sets = {kind: samples for kind, samples in sets.items() if samples}
    return sets or {"sample clips": list(datasets.camera_clips(PROFILE).values())}
