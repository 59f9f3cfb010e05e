"""Every temporal super-resolver and its peer, as whole commands, on known half exposures."""

from pathlib import Path

import numpy as np

from fetlab import methods
from fetlab.lab import commands
from fetlab.lab.data.datasets import expose
from fetlab.lab.measure.metrics import exposure_psnr
from fetlab.lab.measure.selfsim import doubled_luma
from fetlab.video.clip import Clip
from tools.bench.contest import Rows, contest, footage

FRAMES = 120


def run(clips: Path | None) -> dict[str, Rows]:
    """Average pairs of frames of the clips in the folder's `fet` and `blur`, or of the samples."""
    ours = {"steered, fast": commands.fetlab("superresolve", "--preset", "fast")}
    ours |= {m: commands.fetlab("superresolve", "--method", m) for m in methods.SUPERRESOLVERS}
    peers = {
        "minterpolate": commands.minterpolate_halves(),
        "repeat": commands.minterpolate("mi_mode=dup"),
    }
    folders = [clips / "fet", clips / "blur"] if clips else []
    sets: dict[str, Path | None] = {folder.name: folder for folder in folders if folder.is_dir()}
    tables = {}
    for name, folder in (sets or {"the sample clips": None}).items():
        truths = footage(folder, FRAMES)
        rows = contest(ours | peers, truths, halve=expose, score=exposure_psnr)
        tables[f"Luma PSNR of the half exposures (dB): {name}"] = [*rows, _printed_flow(truths)]
    return tables


def _printed_flow(truths: dict[str, Clip]) -> dict[str, str | float]:
    """The papers' baseline breaks the exposure constraint, so no command offers it."""
    scores = {
        label: exposure_psnr(doubled_luma(expose(truth).luma, "printed flow"), truth.luma)
        for label, truth in truths.items()
    }
    return {"method": "printed flow", **scores, "mean": float(np.mean(list(scores.values())))}
