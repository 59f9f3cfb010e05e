"""What each network sees of a rendered scene, and what its answer is judged by."""

from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from fetlab.coding.bitstream import h264
from fetlab.interpolation.aligned import splat
from fetlab.interpolation.aligned.best import Maker
from fetlab.interpolation.aligned.front import Front
from fetlab.interpolation.aligned.guesses import GUESSES, guess
from fetlab.interpolation.aligned.networks import Network
from fetlab.interpolation.aligned.polish import TERMS
from fetlab.interpolation.aligned.spans import Surroundings, surroundings
from fetlab.interpolation.aligned.taps import TILE
from fetlab.lab.data.scenes.canvas import GAMMA, exposure
from fetlab.lab.data.scenes.shapes import FINER, SIDE, Shapes, spread
from fetlab.motion.midway.symmetric import MIDWAY
from fetlab.motion.warp import warp
from fetlab.video.colour import from_unit_rgb
from fetlab.video.frames import Frame, StreamInfo, to_samples
from tools.training.aligned import patches

# In gaps: four frames, and the one that is withheld in their middle.
TIMES = (-1.5, -0.5, 0, 0.5, 1.5)
# Slower scenes, in pixels a frame, leave too little to learn.
MIN_PACE = 1
# The trust is judged on every other pixel each way.
THINNED = np.s_[..., ::2, ::2]


class TrustLesson(NamedTuple):
    """A row for each patch: its evidence and mean mismatch, and then a column for each pixel.

    `places` index `truth`; those off the picture lie just past its end.
    """

    evidence: np.ndarray
    overall: np.ndarray
    early: np.ndarray
    change: np.ndarray
    doubt: np.ndarray
    odds: np.ndarray
    places: np.ndarray
    truth: np.ndarray


class PolishLesson(NamedTuple):
    """A row for each tile. With gains g, its error grows by `g @ products @ g - 2 g @ wanted`."""

    evidence: np.ndarray
    products: np.ndarray
    wanted: np.ndarray


def film(seed: int) -> list[Frame]:
    """The frames at `TIMES`, through a camera that may alias, sharpen and compress."""
    random = np.random.default_rng(seed)
    while (scene := Shapes(random, seed % 3 == 0, faint=0.01)).sky or scene.pace < MIN_PACE:
        pass
    gap, step = spread(random, 1, 3), int(random.choice([FINER, FINER + 1]))
    side = SIDE * FINER // step // (2 * TILE) * 2 * TILE
    light = np.array([exposure(scene, [gap * time], (SIDE * FINER,) * 2) for time in TIMES])
    light /= np.quantile(light[2, ::4, ::4], 0.97) * random.uniform(1, 2) + 1e-4
    softness, sharpening = random.random(), random.random() * (random.random() < 0.3)
    info = StreamInfo(side, side, chroma=str(random.choice(["420", "444"])), bit_depth=16)
    noise, flicker = spread(random, 0.15, 2.5), spread(random, 0.001, 0.015)
    # Two scenes in five are filmed as at night: dim, and out of focus.
    is_night = seed % 5 < 2
    dim, defocus = (spread(random, 0.1, 0.6), spread(random, 0.1, 8)) if is_night else (1, 0)
    frames = []
    # Real motion is less tidy than rendered motion: depth bends it, and it is seldom quite steady.
    speed = gap * scene.pace * FINER
    depth, jitter = speed * spread(random, 0.01, 0.2), speed * spread(random, 0.002, 0.03)
    jitter *= seed % 4 > 0
    steady = _wave(random, depth, 5)
    for time, picture in zip(TIMES, light.clip(0, 1) ** (1 / GAMMA), strict=True):
        picture = warp(picture, steady * np.float32(time + 0.3) + _wave(random, jitter, 12))
        picture = cv2.GaussianBlur(picture, (0, 0), 0.3 + 1.2 * softness**2 + defocus)
        picture = picture[: side * step : step, : side * step : step]
        picture = picture + sharpening * (picture - cv2.GaussianBlur(picture, (0, 0), 1))
        planes = from_unit_rgb(picture * dim * (1 + flicker * random.normal()), info)
        noisy = (each / 256 + noise * dim**0.5 * random.normal(size=each.shape) for each in planes)
        frames.append(tuple(to_samples(each, 255) for each in noisy))
    if random.random() < 0.5:
        return frames
    info, qp = replace(info, bit_depth=8), int(random.integers(16, 32))
    coded = h264.encode_with_qps(frames, [qp] * len(frames), info)
    return list(h264.decode([picture.data for picture in coded], info))


def _wave(random: np.random.Generator, size: float, most_knots: int) -> np.ndarray:
    knots = random.normal(0, size, (*[random.integers(2, most_knots + 1)] * 2, 2))
    return cv2.resize(knots.astype(np.float32), (SIDE * FINER,) * 2, interpolation=cv2.INTER_CUBIC)


def middle_gap(seed: int) -> tuple[Surroundings, Frame]:
    """A gap, and the frame that was withheld. Some seeds lack the outer frames, or a level."""
    frames = film(seed)
    start, stop = ((0, 4), (1, 3), (0, 4), (0, 3), (0, 4), (1, 3), (1, 4))[seed % 7]
    around = list(surroundings([*frames[:2], *frames[3:]][start:stop], 255))[1 - start]
    if seed % 8 == 0:
        for span in filter(None, (around.before, around.span, around.after)):
            del span.motion[0, MIDWAY]
    return around, frames[2]


def trust_lesson(around: Surroundings, truth: Frame) -> TrustLesson:
    """Every patch of a gap, before it is weighed."""
    first, second, bend = around.span.first, around.span.second, around.bend(0.5)
    candidates, evidence = zip(*guess(around), strict=True)
    paths = np.concatenate([each.paths(0.5, bend) for each in candidates])
    pairs, visibilities, change = patches.compare(
        Front().ends(first, second), paths, first.chroma_steps
    )
    early, late = pairs[0]
    wanted = truth[0][THINNED]
    y, x = np.indices(early[THINNED].shape[1:])[:, None] + paths.T[1::-1, :, None, None] // 2
    inside = (x >= 0) & (x < wanted.shape[1]) & (y >= 0) & (y < wanted.shape[0])
    pixels = (
        early,
        late - early,
        patches.smoothed(change),
        np.log(visibilities[1] / visibilities[0]),
    )
    early, difference, doubt, odds = (each[THINNED].astype(np.float16) for each in pixels)
    places = np.where(inside, y * wanted.shape[1] + x, wanted.size).astype(np.int16)
    overall = (change * splat.WINDOW).sum(axis=(1, 2), keepdims=True)
    return TrustLesson(
        np.hstack(evidence).T, overall, early, difference, doubt, odds, places, wanted.ravel()
    )


def polish_lesson(around: Surroundings, truth: Frame, trust: Network) -> PolishLesson:
    """Every tile of the luma and of one chroma plane, drawn with a trained `trust`."""
    parts = []
    drafts = Maker(around, GUESSES, trust, None, Front()).drafts(0.5)
    for (picture, _, draft), known in zip(drafts, truth[:2], strict=False):
        alone = np.eye(len(TERMS), dtype=np.float32)[..., None]
        changed = np.stack([*map(draft.corrected, alone), known]) - picture
        tiles = changed.reshape(len(changed), len(picture) // TILE, TILE, -1, TILE)
        tiles = tiles.transpose(1, 3, 0, 2, 4).reshape(-1, len(changed), TILE**2)
        products = tiles @ tiles.transpose(0, 2, 1) / TILE**2
        # Each scene counts alike, and in it a tile's error by its size rather than its square.
        errors = products[:, -1:, -1:] + 0.5
        products /= np.sqrt(errors * errors.mean())
        parts.append((draft.evidence.T, products[:, :-1, :-1], products[:, -1, :-1]))
    return PolishLesson(
        *(np.concatenate(each, dtype=np.float32) for each in zip(*parts, strict=True))
    )
