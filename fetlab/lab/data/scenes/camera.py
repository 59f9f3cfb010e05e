"""A camera that films a rendered scene with its shutter open for the whole frame."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from fetlab.lab.cache import cached
from fetlab.lab.data.scenes.animal import Animal
from fetlab.lab.data.scenes.ball import Ball
from fetlab.lab.data.scenes.canvas import GAMMA, STAGE, Scene, View, exposure
from fetlab.lab.data.scenes.intersection import Intersection
from fetlab.runtime.parallel import mapped
from fetlab.video.clip import Clip
from fetlab.video.colour import BT601, from_unit_rgb
from fetlab.video.frames import Frame, StreamInfo

SCENES: dict[str, Callable[[View, np.random.Generator], Scene]] = {
    "intersection": Intersection,
    "animal": Animal,
}

RATE = Fraction(15)
SUB_FRAMES = 16
OVERSAMPLING = 2
# The sensor, in electrons for each part of an exposure.
FULL_WELL = 6000
READ_NOISE = 1.5


@cached
def film(
    name: str, size: tuple[int, int], frames: int, seed: int = 0, parts: int = 2
) -> tuple[Clip, Clip]:
    """Film one of `SCENES`, or "ball", at an even width and height.

    Returns
    -------
    captured, truth
        `frames` full exposures, and so many `parts` of each. The parts add up as light, before the
        camera's gamma, so their sample values average only roughly to the whole.
    """
    scene = (SCENES | {"ball": Ball})[name](_view(size), np.random.default_rng(seed))
    info = StreamInfo(*size, rate=RATE, matrix=BT601)

    def develop(light: np.ndarray) -> Frame:
        return from_unit_rgb(np.clip(light, 0, 1) ** (1 / GAMMA), info, np.float64)

    def expose(index: int) -> list[Frame]:
        noise = np.random.default_rng([seed, index])
        times = np.split(index + (np.arange(SUB_FRAMES) + 0.5) / SUB_FRAMES, parts)
        lights = [_sense(exposure(scene, part, size), noise) for part in times]
        return [develop(light) for light in (np.mean(lights, axis=0), *lights)]

    exposures = mapped(expose, range(frames))
    shorter = (part for _, *others in exposures for part in others)
    return (
        Clip.from_frames((whole for whole, *_ in exposures), info),
        Clip.from_frames(shorter, replace(info, rate=parts * RATE)),
    )


def _view(size: tuple[int, int]) -> View:
    """The largest centred part of the stage that has the picture's shape."""
    scale = max(size[0] / STAGE[0], size[1] / STAGE[1])
    left, top = ((whole - side / scale) / 2 for whole, side in zip(STAGE, size, strict=True))
    return View((left, top, STAGE[0] - left, STAGE[1] - top), OVERSAMPLING * scale)


def _sense(light: np.ndarray, noise: np.random.Generator) -> np.ndarray:
    """Add shot noise and read noise."""
    deviation = np.sqrt(np.maximum(light, 0) * FULL_WELL + READ_NOISE**2) / FULL_WELL
    return light + deviation * noise.standard_normal(light.shape)
