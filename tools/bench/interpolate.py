"""Every interpolation method and its baselines, as whole commands, on withheld frames."""

from pathlib import Path

from fetlab import methods
from fetlab.lab import commands
from fetlab.lab.evaluation.engine import evaluate
from tools.bench import others
from tools.bench.contest import Rows, as_commands, clip_set


def run(clips: Path | None) -> dict[str, Rows]:
    """Withhold the odd frames of the clips in the folder's `sharp`, or of the sample clips."""
    options = {f"aligned, {preset}": ("--preset", preset) for preset in methods.PRESETS}
    options |= {
        method: ("--method", method) for method in methods.INTERPOLATORS if method != "aligned"
    }
    ours = {name: commands.fetlab("interpolate", *words) for name, words in options.items()}
    return {
        "sharp": evaluate(
            as_commands(ours | others.interpolation_peers()), clip_set(clips, "sharp")
        ).rows
    }
