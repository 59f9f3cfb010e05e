import numpy as np
import pytest

from fetlab.interpolation.aligned import plain, splat, taps
from fetlab.interpolation.aligned.front import Front
from fetlab.interpolation.aligned.paths import Patches, on_picture, summed
from fetlab.motion.midway.field import Field
from fetlab.motion.midway.pyramid import MARGIN, Pyramid, inner


@pytest.mark.parametrize("chroma", ["420", "422", "444", "grey"])
def test_the_fused_drawing_is_the_plain_one(make_clip, chroma):
    first, second = (Pyramid(frame, 255) for frame in make_clip(2, 45, 37, chroma=chroma))
    random, paths = np.random.default_rng(0), []
    for kind, share in ((splat.RIVAL, 1), (splat.RIVAL, 0.5), (splat.CALM, 0.1), (splat.FRONT, 1)):
        field = Field(random.normal(0, 9, (2, 5, 6)).astype(np.float32), 8)
        patches = Patches.of(field, random.random((5, 6)) < share, kind)
        trust = random.uniform(0.5, 3, (4, patches.motion.shape[1]))
        paths.append(patches._replace(trust=trust).paths(0.3))
    paths = on_picture(paths, first.shape)
    pixels = np.flatnonzero(np.pad(random.random(first.shape) < 0.3, MARGIN))
    ends = Front((pixels, pixels)).ends(first, second)
    luma, colours = map(inner, summed(ends, first, paths, 0.3))
    fused = [luma[1] / luma[0], *(colours[1:] / colours[0])]
    for made, wanted in zip(fused, plain.draw(ends, paths, 0.3, first.chroma_steps), strict=True):
        np.testing.assert_allclose(made, wanted, atol=0.05)


def test_the_fused_taps_are_the_plain_ones(make_clip):
    stacks = tuple(Pyramid(frame, 255).luma for frame in make_clip(4, 40, 24))
    random = np.random.default_rng(0)
    shifts = random.normal(0, 12, (4, 2, 3, 5)).astype(np.float32)
    planes = random.uniform(0, 255, (taps.PLANES, *stacks[0].shape[1:])).astype(np.float32)
    seen, scratch = np.ones((4, 3, 5), bool), np.zeros(splat.SCRATCH, np.float32)
    taps.line_up(stacks, 0, shifts, seen, planes, scratch)
    for k, stack in enumerate(stacks):
        wanted = plain.line_up(stack[0], shifts[k], inner(planes)[taps.PICTURE])
        np.testing.assert_allclose(inner(planes)[k], wanted, atol=0.01)

    measures = np.empty((taps.MEASURES, 3, 5), np.float32)
    taps.survey(planes, measures)
    np.testing.assert_allclose(measures, plain.survey(planes), rtol=1e-4)

    filters = random.normal(0, 0.1, (taps.PLANES, 3, 5, taps.TAPS)).astype(np.float32)
    out = np.empty((24, 40), np.float32)
    taps.correct(planes, filters, out)
    np.testing.assert_allclose(out, plain.correct(planes, filters), atol=0.01)
