"""The public sets of frame triplets, scored as published interpolators are."""

from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

import fetlab
from fetlab.methods import PRESETS
from fetlab.runtime.errors import FetlabError
from tools.bench.contest import Rows

# Each set's folder, and the measure that it is known by.
SETS = {"middlebury": "Middlebury, IE", "ucf101": "UCF101, dB", "davis": "DAVIS, dB"}
# Table 1 of Zhang et al., CVPR 2023 (EMA-VFI). These networks are trained on real video.
PUBLISHED = {
    "SepConv": (2.27, 34.78),
    "DAIN": (2.04, 34.99),
    "RIFE": (1.96, 35.28),
    "EMA-VFI": (1.81, 35.48),
}


def run(clips: Path | None) -> dict[str, Rows]:
    """Rebuild the middle frame of each scene in the folder `triplets` beside the clips."""
    if not (found := sets(clips)):
        return {"Public triplet sets": [{"skipped": "no folder named triplets beside the clips"}]}
    rows: Rows = []
    for preset in PRESETS:
        scores = {name: _scores(folder, preset) for name, folder in found.items()}
        means = {SETS[name]: each[name == "middlebury"] for name, each in scores.items()}
        cuts = sum(int(each[2]) for each in scores.values())
        rows.append({"method": f"aligned, {preset}", **means, "taken for cuts": cuts})
    for method, figures in PUBLISHED.items():
        theirs = dict(zip(SETS.values(), figures, strict=False))
        row = {column: theirs.get(column, "") for column in rows[0]}
        rows.append(row | {"method": f"{method}, as published"})
    return {"Public triplet sets: mean absolute error (IE) or PSNR over RGB, by scene": rows}


def sets(clips: Path | None) -> dict[str, Path]:
    """The sets that lie beside a folder of clips."""
    folders = {name: clips.resolve().parent / "triplets" / name for name in SETS} if clips else {}
    return {name: folder for name, folder in folders.items() if any(folder.glob("*/"))}


def scenes(folder: Path) -> Iterator[list[np.ndarray]]:
    """The first, middle and last picture of each scene of a set, as RGB."""
    for scene in sorted(folder.glob("*/")):
        pictures = []
        for path in (scene / f"{name}.png" for name in ("first", "middle", "last")):
            if not path.is_file() or (picture := cv2.imread(str(path))) is None:
                raise FetlabError(f"{path} is missing, or is no picture")
            pictures.append(picture[..., ::-1])
        if len({picture.shape for picture in pictures}) > 1:
            raise FetlabError(f"the pictures in {scene} differ in size")
        yield pictures


def _scores(folder: Path, preset: str) -> tuple[float, float, int]:
    """Mean PSNR, mean IE, and how many scenes were taken for cuts."""
    psnrs, errors, cuts = [], [], 0
    for first, middle, last in scenes(folder):
        doubled = fetlab.interpolate(np.stack([first, last]), preset=preset, progress=False)
        made = np.asarray(doubled)[1]
        error = made.astype(float) - middle
        psnrs.append(10 * np.log10(255**2 / max(np.mean(error**2), 1e-4)))
        errors.append(np.abs(error).mean())
        cuts += np.array_equal(made, first) and not np.array_equal(first, last)
    return float(np.mean(psnrs)), float(np.mean(errors)), cuts
