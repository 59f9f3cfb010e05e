"""The coding papers' claim where it is made: at their size, near where `hr` and `mr` cross."""

from pathlib import Path

from fetlab.lab.evaluation.evidence import CURVES
from fetlab.lab.measure.trellis.crossing import gain_rows, measured
from tools.bench.contest import Rows


def run(clips: Path | None) -> dict[str, Rows]:
    """One GOP of each clip in the folder's `fet` and `blur`, or else of the sample clips."""
    found = measured(clips)
    return {CURVES: found} | {
        f"{scheme}, against the {against}": gain_rows(found, scheme, quality)
        for scheme in ("published", "best seen")
        for quality, against in (("psnr", "SR frames"), ("true_psnr", "ground truth"))
    }
