"""`superresolve` through cameras of several shutter angles."""

import shlex
import sys
from pathlib import Path

from fetlab.lab.data.scenes.camera import SCENES, film
from fetlab.lab.evaluation.engine import evaluate
from tools.bench.contest import Rows

ANGLES = (270, 180, 90)
# `interpolate` at the same times: a quarter of a frame before and after each input frame.
QUARTERS = """
import sys, fetlab
clip = fetlab.read_clip(sys.argv[1])
frames = [*clip[:1], *fetlab.interpolate(clip, factor=4)[1:-1:2]]
fetlab.write_clip(fetlab.Clip.from_frames(frames, clip.info), sys.argv[2])
"""


def run(clips: Path | None) -> dict[str, Rows]:
    """Film the clips in the folder's `highspeed`, or else the rendered scenes played fast."""
    if clips and (clips / "highspeed").is_dir():
        found: object = clips / "highspeed"
    else:
        found = {f"{name} (rendered)": film(name, (384, 216), 80)[1] for name in SCENES}
    methods = {
        "repeat": "repeat",
        "interpolate": shlex.join([sys.executable, "-c", QUARTERS, "{in}", "{out}"]),
        "assuming 360": {"shutter": 360},
        "given the angle": {},
        "auto": {"shutter": "auto"},
    }
    return {
        str(each): evaluate(methods, found, "superresolve", shutter=each).rows for each in ANGLES
    }
