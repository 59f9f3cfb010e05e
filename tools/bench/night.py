"""`superresolve --denoise` beside ffmpeg's best denoiser, on footage filmed as at night."""

import shlex
import sys
from pathlib import Path

from fetlab.lab import commands
from fetlab.lab.data import night
from fetlab.lab.data.datasets import expose
from fetlab.lab.evaluation.clips import named_clips
from fetlab.lab.evaluation.engine import evaluate
from fetlab.lab.measure.denoiser import PEER
from fetlab.lab.measure.metrics import psnr
from tools.bench.contest import Rows, clip_set

# The baseline gets the best of these strengths for each camera, which a user would have to find.
SIGMAS = (8, 12, 18, 30, 45, 70, 100)
OURS = {
    "steered": {},
    "denoise, fast": {"denoise": True, "preset": "fast"},
    "denoise": {"denoise": True},
}


def run(clips: Path | None) -> dict[str, Rows]:
    """Film the clips in the folder's `blur`, or the sample clips, with two cameras and cleanly."""
    truths = dict(named_clips(clip_set(clips, "blur"), "superresolve"))
    tables = {"clean": evaluate(OURS, truths, "superresolve").rows}
    for name, camera in ("ordinary", night.ORDINARY), ("cheap", night.CHEAP):
        pairs = [
            (night.film_at_night(each[:16], camera), expose(each[:16])) for each in truths.values()
        ]
        scores = {s: sum(psnr(night.fftdnoiz(a, s).luma, b.luma) for a, b in pairs) for s in SIGMAS}
        methods = {
            "repeat": "repeat",
            PEER: _denoised_first(max(SIGMAS, key=scores.__getitem__)),
            **OURS,
        }
        tables[name] = evaluate(methods, truths, "superresolve", camera=camera).rows
    return tables


def _denoised_first(sigma: float) -> str:
    first = commands.ffmpeg(night.FFTDNOIZ.format(sigma))(Path("{in}"), Path("{out}.y4m"))
    then = [sys.executable, "-m", "fetlab", "superresolve", "{out}.y4m", "{out}"]
    return shlex.join(["sh", "-c", f"{shlex.join(first)} && {shlex.join(then)}"])
