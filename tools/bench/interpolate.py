"""Every interpolation method and its peers, as whole commands, on withheld frames."""

from pathlib import Path

from fetlab import methods
from fetlab.lab import commands
from fetlab.lab.measure.metrics import mean_psnr
from tools.bench import others
from tools.bench.contest import Rows, contest, footage

FRAMES = 101


def run(clips: Path | None) -> dict[str, Rows]:
    """Withhold the odd frames of the clips in the folder's `sharp`, or of the sample clips."""
    options = {f"aligned, {preset}": ("--preset", preset) for preset in methods.PRESETS}
    options |= {
        method: ("--method", method) for method in methods.INTERPOLATORS if method != "aligned"
    }
    ours = {name: commands.fetlab("interpolate", *words) for name, words in options.items()}
    rows = contest(
        ours | others.interpolation_peers(),
        footage(clips and clips / "sharp", FRAMES),
        halve=lambda truth: truth[::2],
        score=lambda result, truth: mean_psnr(result[1:-1:2], truth[1:-1:2]),
    )
    return {"Interpolation: mean luma PSNR of the withheld frames (dB)": rows}
