"""`evaluate`, which serves the notebooks, the benchmarks and your own method."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from fetlab.lab.evaluation.clips import named_clips
from fetlab.lab.evaluation.methods import applied, named_methods
from fetlab.lab.evaluation.results import Results
from fetlab.lab.evaluation.tasks import Task
from fetlab.runtime import notebook
from fetlab.runtime.errors import FetlabError


def evaluate(
    methods: Mapping[str, Any] | Iterable[Any], clips: Any, task: str = "interpolate", **camera: Any
) -> Results:
    """Degrade each clip, run each method on it, and score the result against the clip.

    Parameters
    ----------
    methods
        A list, or a dict by name. A method is a name such as "aligned" or "repeat"; a dict of the
        verb's options; a function of planes, as the verbs take; an `OnFrames`; or a shell command
        with `{in}` and `{out}`, which are Y4M files.
    clips
        A list, or a dict by name, of files, `Clip`s, arrays or samples; or a folder, in which each
        video and each folder of pictures is a clip. They are scored as 8-bit 4:2:0.
    task
        "interpolate" withholds every other frame, "superresolve" averages frames, and "denoise"
        adds white noise.
    **camera
        For "denoise", the `noise` in grey levels. For "superresolve", a `factor` and a `shutter` in
        degrees, for which eight frames of a clip make one frame's time; `light`, to average in
        linear light; or a noisy `camera` from `fetlab.lab.data.night`.

    Returns
    -------
    Results
        A row for each clip and method, with PSNR, SSIM, the moving subject's PSNR, and processor
        time. Its `against` gives the mean differences with their 95% intervals.
    """
    chosen, named, rows = Task(task, **camera), named_methods(methods), list[dict[str, Any]]()
    for label, clip in named_clips(clips, task):
        case, is_first = chosen.case(label, clip), not rows
        if any(row["clip"] == label for row in rows[:: len(named) or 1]):
            raise FetlabError(f"two clips are named {label}; give the clips as a dict by name")
        for name, method in named.items():
            notebook.report(f"{name} on {label}")
            if is_first and not callable(method):  # Loading and compiling are not timed.
                applied(method, chosen, case.given[:3])
            began = processor_time()
            result = applied(method, chosen, case.given)
            seconds = processor_time() - began
            if len(result) < len(case.truth) or result.luma.shape[1:] != clip.luma.shape[1:]:
                raise FetlabError(f"{name} must give {case.truth!r} for {label}, not {result!r}")
            rows.append(
                {"clip": label, "method": name, **chosen.scores(case, result), "seconds": seconds}
            )
    if not rows:
        raise FetlabError("there is no clip or no method to evaluate")
    return Results(rows)


def processor_time() -> float:
    """Seconds of all cores that this process and its finished children have used."""
    return sum(os.times()[:4])
