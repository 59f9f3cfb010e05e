"""The methods of an evaluation: a name, a function, or a shell command."""

import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from fetlab import api
from fetlab.lab import commands
from fetlab.lab.evaluation.tasks import Task
from fetlab.lab.measure.metrics import names_of
from fetlab.runtime.errors import FetlabError
from fetlab.video.clip import Clip
from fetlab.video.colour import from_unit_rgb, to_unit_rgb
from fetlab.video.frames import Frame, to_samples
from fetlab.video.notices import silenced


@dataclass(frozen=True)
class OnFrames:
    """A function of several frames at once, such as a neural network.

    It gets a float32 array of the frames around the wanted time, with `neighbours` on each side;
    at the ends of a clip, frames are repeated. For `interpolate` that is an even number of frames,
    and it returns the one in their middle. Otherwise it is an odd number, and it returns the middle
    frame cleaned, or a sequence of its shorter exposures.

    With `rgb`, frames are (height, width, 3) from 0 to 1. Otherwise the function is called for
    each plane, with samples from 0 to 255.
    """

    function: Callable[[np.ndarray], Any]
    neighbours: int = 1
    rgb: bool = False

    @property
    def __name__(self) -> str:
        return names_of([self.function])[0]


def named_methods(methods: Mapping[str, Any] | Iterable[Any]) -> dict[str, Any]:
    """The methods by names that differ."""
    if isinstance(methods, Mapping):
        return dict(methods)
    methods = [methods] if isinstance(methods, str) else list(methods)
    return dict(zip(names_of(methods), methods, strict=True))


def applied(method: Any, task: Task, given: Clip) -> Clip:
    """What a method makes of a clip."""
    if isinstance(method, OnFrames):
        return _on_frames(method, task, given)
    if method == "repeat":
        return Clip(tuple(plane.repeat(task.outputs, 0) for plane in given.planes), given.info)
    if isinstance(method, str) and "{in}" in method:
        return commands.through(partial(_words, method), given)[0]
    if task.verb == "denoise" and callable(method):
        return _on_frames(OnFrames(lambda frames: method(*frames)), task, given)
    key = "preset" if task.verb == "denoise" else "method"
    options = dict(method) if isinstance(method, Mapping) else {key: method}
    if task.verb == "superresolve":
        options["factor"] = task.factor
        if task.shutter < 360 and options.get("method", "steered") == "steered":
            options.setdefault("shutter", task.shutter)
    with silenced():
        return cast(Clip, getattr(api, task.verb)(given, progress=False, **options))


def _words(command: str, source: Path, target: Path) -> list[str]:
    if "{out}" not in command:
        raise FetlabError(f"the command {command!r} has no {{out}} for its result")
    return [
        word.replace("{in}", str(source)).replace("{out}", str(target))
        for word in shlex.split(command)
    ]


def _on_frames(method: OnFrames, task: Task, given: Clip) -> Clip:
    is_gap = task.verb == "interpolate"
    count = task.factor if task.verb == "superresolve" else 1
    pictures = [
        (to_unit_rgb(frame, given.info).clip(0, 1),) if method.rgb else frame for frame in given
    ]

    def called(stack: np.ndarray) -> np.ndarray:
        result = np.asarray(method.function(stack), np.float32)
        wanted = (count, *stack.shape[1:])[count == 1 :]
        if result.shape != wanted or not np.isfinite(result).all():
            got = "NaN or infinity" if result.shape == wanted else f"shape {result.shape}"
            raise FetlabError(
                f"{method.__name__} must return finite numbers of shape {wanted}, not {got}"
            )
        return result.reshape(count, *stack.shape[1:])

    frames: list[Frame] = []
    for at, frame in enumerate(given):
        around = np.arange(at - method.neighbours + is_gap, at + method.neighbours + 1).clip(
            0, len(given) - 1
        )
        stacks = zip(*(pictures[each] for each in around), strict=True)
        made = zip(*(called(np.array(stack, np.float32)) for stack in stacks), strict=True)
        frames += [frame] * is_gap
        frames += [
            from_unit_rgb(planes[0], given.info)
            if method.rgb
            else tuple(to_samples(p, 255) for p in planes)
            for planes in made
        ]
    return Clip.from_frames(frames, given.info)
