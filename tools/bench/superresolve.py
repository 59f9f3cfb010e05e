"""Every temporal super-resolver and its baselines, as whole commands, on known half exposures."""

from pathlib import Path

from fetlab import methods
from fetlab.lab import commands
from fetlab.lab.data.datasets import expose
from fetlab.lab.evaluation.clips import named_clips
from fetlab.lab.evaluation.engine import evaluate
from fetlab.lab.measure.metrics import exposure_psnr
from fetlab.lab.measure.selfsim import doubled_luma
from tools.bench.contest import Rows, as_commands, clip_set


def run(clips: Path | None) -> dict[str, Rows]:
    """Average pairs of frames of the clips in the folder's `fet` and `blur`, or of the samples."""
    ours = {"steered, fast": commands.fetlab("superresolve", "--preset", "fast")}
    ours |= {m: commands.fetlab("superresolve", "--method", m) for m in methods.SUPERRESOLVERS}
    contenders = as_commands(ours | {"minterpolate": commands.minterpolate_halves()}) | {
        "repeat": "repeat"
    }
    tables = {}
    for name in (
        [each for each in ("fet", "blur") if (clips / each).is_dir()] if clips else ["samples"]
    ):
        tables[name] = evaluate(contenders, clip_set(clips, name), "superresolve").rows
        # The papers' baseline breaks the exposure constraint, so no command offers it.
        for label, truth in named_clips(clip_set(clips, name), "superresolve"):
            score = exposure_psnr(doubled_luma(expose(truth).luma, "printed flow"), truth.luma)
            tables[name].append({"clip": label, "method": "flow, as published", "psnr": score})
    return tables
