"""Every temporal super-resolver and its peer, as whole commands, on known half exposures."""

from pathlib import Path

from fetlab import methods
from fetlab.lab import commands
from fetlab.lab.bench.contest import Rows, contest, footage
from fetlab.lab.data.datasets import expose
from fetlab.lab.measure.metrics import exposure_psnr

FRAMES = 120


def run(clips: Path | None) -> dict[str, Rows]:
    """Average pairs of frames of the clips in the folder's `fet`, or of the sample clips."""
    ours = {
        name: commands.fetlab("superresolve", "--method", name) for name in methods.SUPERRESOLVERS
    }
    peers = {
        "minterpolate": commands.minterpolate_halves(),
        "repeat": commands.minterpolate("mi_mode=dup"),
    }
    rows = contest(
        ours | peers,
        footage(clips and clips / "fet", FRAMES),
        halve=expose,
        score=exposure_psnr,
    )
    return {"Temporal super-resolution: luma PSNR of the half exposures (dB)": rows}
