"""Each verb on a fixed camera, against itself when it takes all of the picture for busy."""

import cv2
import numpy as np
import pytest

import fetlab
from fetlab.denoising import network, still
from fetlab.interpolation.aligned import best
from fetlab.lab.data.datasets import expose
from fetlab.lab.measure.metrics import psnr
from fetlab.motion import changes, regions
from fetlab.runtime import parallel
from fetlab.superresolution.steered import fused
from fetlab.video.clip import Clip
from fetlab.video.frames import to_samples

WIDTH, HEIGHT, FRAMES = 480, 320, 28
AROUND = np.s_[:, 120:200, 80:220]


def disc(x, radius, softness=0.8):
    picture = np.zeros((HEIGHT, WIDTH), np.float32)
    cv2.circle(picture, (round(16 * x), 16 * 160), 16 * radius, 1, -1, shift=4)
    return cv2.GaussianBlur(picture, (0, 0), softness)


EVENTS = {
    "walker": lambda t: 70 * disc(110 + 3 * t, 14),
    "faint": lambda t: 9 * disc(110 + 2 * t, 12),
    "slow": lambda t: 50 * disc(140 + 0.15 * t, 10),
    "small": lambda t: 60 * disc(110 + 1.5 * t, 2),
    "shadow": lambda t: -12 * disc(120 + 2 * t, 25, softness=6),
    "dusk": lambda t: np.full((HEIGHT, WIDTH), -0.8 * t),
}


@pytest.fixture(scope="module")
def backdrop(make_clip):
    return make_clip(FRAMES, WIDTH, HEIGHT, velocity=(0, 0))


def scene(backdrop, event):
    luma = [backdrop.luma[0] / 2 + 60 + EVENTS[event](t) for t in range(FRAMES)]
    return Clip((to_samples(np.array(luma), 255), *backdrop.planes[1:]), backdrop.info)


def noisy(clip, deviation):
    random = np.random.default_rng(0)
    return Clip(tuple(to_samples(random.normal(p, deviation), 255) for p in clip.planes), clip.info)


# What each verb makes of a scene, and the truth for that.
VERBS = {
    "superresolve": lambda clip: (fetlab.superresolve(noisy(expose(clip), 1)), clip),
    "interpolate": lambda clip: (fetlab.interpolate(noisy(clip[::2], 2))[1:-1:2], clip[1:-1:2]),
    "denoise": lambda clip: (fetlab.denoise(noisy(clip[:14], 4)), clip[:14]),
}


def all_busy(monkeypatch):
    for module in changes, regions:
        monkeypatch.setattr(
            module, "beyond_noise", lambda change, *_: np.ones(change.shape, np.uint8)
        )
    monkeypatch.setattr(still, "FIXED", 0)


def with_grain(made, clip):
    """New frames must keep the grain, so they are a blend where no change exceeds the noise."""
    seen, luma = noisy(clip[::2], 2).luma, made.luma.copy()
    for at, plane in enumerate(luma):
        changes = cv2.absdiff(clip.luma[2 * at], clip.luma[2 * at + 2]) > 2
        still = cv2.dilate(changes.view(np.uint8), np.ones((9, 9), np.uint8)) == 0
        plane[still] = cv2.addWeighted(seen[at], 0.5, seen[at + 1], 0.5, 0)[still]
    return Clip((luma, *made.planes[1:]), made.info)


@pytest.mark.parametrize("event", EVENTS)
@pytest.mark.parametrize("verb", VERBS)
def test_nothing_is_frozen_and_the_rest_is_as_clean(backdrop, monkeypatch, verb, event):
    clip = scene(backdrop, event)
    result, truth = VERBS[verb](clip)
    all_busy(monkeypatch)
    thorough, _ = VERBS[verb](clip)
    if verb == "interpolate":
        thorough = with_grain(thorough, clip)
    for part in (np.s_[:], AROUND):
        ours, theirs = (psnr(each.luma[part], truth.luma[part]) for each in (result, thorough))
        assert ours > theirs - (0.3 if part is AROUND else 0.1)

    # A seam, or a flicker where a region starts or stops, would make some cell far worse.
    def worst_cell(made):
        errors = made.luma - truth.luma.astype(np.float32)
        return max(regions.means(each * each, 16).max() for each in errors)

    assert worst_cell(result) < 1.5 * worst_cell(thorough) + 0.5


@pytest.mark.parametrize(
    ("verb", "module", "name", "pixels", "share"),
    [
        ("superresolve", fused, "relaxer", lambda halves, links, busy, _: len(busy), 0.25),
        ("interpolate", best, "summed", lambda ends, like, *_: like.luma.size, 0.3),
        ("denoise", network, "outputs", lambda name, evidence: evidence.scale.size, 0.4),
    ],
)
def test_work_follows_motion(backdrop, monkeypatch, verb, module, name, pixels, share):
    counts, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: counts.append(pixels(*given)) or real(*given))
    VERBS[verb](scene(backdrop, "walker"))
    spent = sum(counts)
    all_busy(monkeypatch)
    VERBS[verb](scene(backdrop, "walker"))
    assert 0 < spent < share * (sum(counts) - spent)


@pytest.mark.parametrize("strength", [0.25, 0.5])
def test_grain_that_the_network_keeps_stays_in_every_frame(backdrop, monkeypatch, strength):
    clip = scene(backdrop, "walker")[:14]

    def grain():
        result = fetlab.denoise(noisy(clip, 4), strength=strength)
        return (result.luma - clip.luma.astype(np.float32)).std(axis=(1, 2))

    ours = grain()
    all_busy(monkeypatch)
    np.testing.assert_allclose(ours, grain(), rtol=0.15)


@pytest.mark.parametrize("verb", VERBS)
def test_the_thread_count_changes_nothing(backdrop, monkeypatch, verb):
    results = []
    for threads in (1, 5):
        monkeypatch.setattr(parallel, "thread_count", lambda threads=threads: threads)
        results.append(VERBS[verb](scene(backdrop, "walker"))[0].planes)
    np.testing.assert_equal(*results)


def test_a_gap_depends_on_its_neighbours_alone(backdrop):
    clip = noisy(scene(backdrop, "walker")[::2], 2)
    whole, part = fetlab.interpolate(clip), fetlab.interpolate(clip[3:9])
    np.testing.assert_equal(part[2:9].planes, whole[8:15].planes)


@pytest.mark.parametrize("factor", [2, 8])
def test_boxes_and_the_rest_average_back_to_the_captured_frame(backdrop, factor):
    captured = noisy(expose(scene(backdrop, "walker"))[:5], 2)
    result = fetlab.superresolve(captured, factor=factor)
    for parts, whole in zip(result.planes, captured.planes, strict=True):
        np.testing.assert_array_equal(parts.reshape(5, factor, *whole.shape[1:]).mean(1), whole)


@pytest.mark.parametrize("preset", ["best", "fast"])
def test_a_thing_that_jumps_is_drawn_where_nothing_changed(make_clip, preset):
    clip = make_clip(2, 1280, 720, velocity=(0, 0))
    clip.luma[:] = clip.luma // 4 + 40
    for frame, step in zip(clip.luma, (0, 1), strict=True):
        cv2.circle(frame, (300 + 320 * step, 200 + 260 * step), 12, 230, -1)
    assert fetlab.interpolate(clip, preset=preset).luma[1, 330, 460] > 200
