"""The kernels, against what they compute in plain NumPy."""

import numpy as np
import pytest

from fetlab.interpolation.aligned import splat, taps
from fetlab.interpolation.aligned.front import Front
from fetlab.interpolation.aligned.paths import Patches, on_picture, summed
from fetlab.interpolation.aligned.splat import SIDE, End
from fetlab.motion.midway.field import Field
from fetlab.motion.midway.pyramid import MARGIN, Pyramid, inner
from tools.training.aligned.patches import compare, read, smoothed


def draw(
    ends: tuple[End, End], paths: np.ndarray, phase: float, steps: tuple[int, int]
) -> list[np.ndarray]:
    """The planes of the picture that `splat.draw` adds up."""
    pairs, (early, late), change = compare(ends, paths, steps)
    prior, floor, wide, lean, kind = paths[:, splat.PRIOR :].T[..., None, None]
    overall = (change * splat.WINDOW).sum(axis=(1, 2), keepdims=True)
    candidate = (
        np.maximum(early, late) * splat.WINDOW / (floor + wide * overall + smoothed(change)) ** 3
    )
    in_front = np.maximum(splat.HIDDEN - early - late, 0)
    weight = prior * np.select(
        [kind == splat.CANDIDATE, kind == splat.CALM], [candidate, 1], in_front
    )
    share = phase * lean * late / ((1 - phase) * early + phase * lean * late)
    planes = []
    for (a, b), like in zip(pairs, (ends[0].luma[0], *ends[0].chroma), strict=True):
        count, rows, columns = a.shape
        down, across = SIDE // rows, SIDE // columns
        w, s = (v[:, ::down].reshape(count, rows, columns, -1).mean(3) for v in (weight, share))
        sums = np.zeros((2, *like.shape))
        corners = paths[:, :2].astype(int) // (across, down) + MARGIN
        for (x, y), *patch in zip(corners, w, w * (a + s * (b - a)), strict=True):
            sums[:, y : y + rows, x : x + columns] += patch
        planes.append(inner(sums)[1] / inner(sums)[0])
    return planes


def line_up(plane: np.ndarray, shifts: np.ndarray, picture: np.ndarray) -> np.ndarray:
    """One frame's part of `taps.line_up`, for an unpadded picture of whole tiles."""
    _, rows, columns = shifts.shape
    corners = (taps.TILE * np.indices((rows, columns), np.float32)[::-1] + shifts).reshape(2, -1)
    tiles = read(plane, corners, (taps.TILE, taps.TILE)).reshape(rows, columns, taps.TILE, -1)
    extra = tiles.swapaxes(1, 2).reshape(picture.shape) - picture
    return extra / (1 + np.square(extra / taps.OUTLIER))


def survey(planes: np.ndarray) -> np.ndarray:
    """`taps.survey`, for a picture of whole tiles."""
    right, below, left, above = (np.roll(planes, way, axis) for way in (-1, 1) for axis in (2, 1))
    parts = [
        each for three in zip(planes, right - planes, below - planes, strict=True) for each in three
    ]
    curvature = ((right + below + left + above) / 4 - planes)[taps.PICTURE]
    sizes = np.abs(
        inner(np.stack([*parts, planes[2] - planes[1], planes[3] - planes[0], curvature]))
    )
    return sizes.reshape(len(sizes), -1, taps.TILE, sizes.shape[2] // taps.TILE, taps.TILE).sum(
        (2, 4)
    )


def correct(planes: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """`taps.correct`, for a picture of whole tiles."""
    gains = filters.repeat(taps.TILE, 1).repeat(taps.TILE, 2)
    beside = np.stack([inner(np.roll(planes, -offset, (1, 2))) for offset in taps.OFFSETS], -1)
    return inner(planes)[taps.PICTURE] + (gains * beside).sum(axis=(0, -1))


@pytest.mark.parametrize("chroma", ["420", "422", "444", "grey"])
def test_the_fused_drawing_is_the_plain_one(make_clip, chroma):
    first, second = (Pyramid(frame, 255) for frame in make_clip(2, 45, 37, chroma=chroma))
    random, paths = np.random.default_rng(0), []
    for kind, share in (
        (splat.CANDIDATE, 1),
        (splat.CANDIDATE, 0.5),
        (splat.CALM, 0.1),
        (splat.FRONT, 1),
    ):
        field = Field(random.normal(0, 9, (2, 5, 6)).astype(np.float32), 8)
        patches = Patches.of(field, random.random((5, 6)) < share, kind)
        trust = random.uniform(0.5, 3, (4, patches.motion.shape[1]))
        paths.append(patches._replace(trust=trust).paths(0.3))
    paths = on_picture(paths, first.shape)
    pixels = np.flatnonzero(np.pad(random.random(first.shape) < 0.3, MARGIN))
    ends = Front((pixels, pixels)).ends(first, second)
    luma, colours = map(inner, summed(ends, first, paths, 0.3))
    fused = [luma[1] / luma[0], *(colours[1:] / colours[0])]
    for made, wanted in zip(fused, draw(ends, paths, 0.3, first.chroma_steps), strict=True):
        np.testing.assert_allclose(made, wanted, atol=0.05)


def test_the_fused_taps_are_the_plain_ones(make_clip):
    stacks = tuple(Pyramid(frame, 255).luma for frame in make_clip(4, 40, 24))
    random = np.random.default_rng(0)
    shifts = random.normal(0, 12, (4, 2, 3, 5)).astype(np.float32)
    planes = random.uniform(0, 255, (taps.PLANES, *stacks[0].shape[1:])).astype(np.float32)
    seen, scratch = np.ones((4, 3, 5), bool), np.zeros(splat.SCRATCH, np.float32)
    taps.line_up(stacks, 0, shifts, seen, planes, scratch)
    for k, stack in enumerate(stacks):
        wanted = line_up(stack[0], shifts[k], inner(planes)[taps.PICTURE])
        np.testing.assert_allclose(inner(planes)[k], wanted, atol=0.01)

    measures = np.empty((taps.MEASURES, 3, 5), np.float32)
    taps.survey(planes, measures)
    np.testing.assert_allclose(measures, survey(planes), rtol=1e-4)

    filters = random.normal(0, 0.1, (taps.PLANES, 3, 5, taps.TAPS)).astype(np.float32)
    out = np.empty((24, 40), np.float32)
    taps.correct(planes, filters, out)
    np.testing.assert_allclose(out, correct(planes, filters), atol=0.01)
