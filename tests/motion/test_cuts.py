from itertools import accumulate, count, islice

import numpy as np
import pytest

from fetlab.lab.data.datasets import sample_file
from fetlab.motion.cuts import NEIGHBOURS, split_shots
from fetlab.video.frames import to_samples
from fetlab.video.reading.reader import read_clip


def cuts(frames, peak=255):
    return list(accumulate(len(list(shot)) for shot in split_shots(frames, peak)))[:-1]


def grey(pictures, peak=255):
    return [(to_samples(picture, peak),) for picture in pictures]


def test_finds_the_cuts_of_a_real_clip():
    assert cuts(read_clip(sample_file("bikes"))) == [30, 76, 137, 187, 242]


@pytest.mark.parametrize("lengths", [(1, 1), (1, 2), (2, 1), (1, 7), (7, 1), (5, 1, 5), (4, 2, 4)])
def test_finds_cuts_beside_short_shots(make_clip, lengths):
    shots = [make_clip(length, 256, 192, seed=seed) for seed, length in enumerate(lengths)]
    assert cuts(frame for shot in shots for frame in shot) == list(accumulate(lengths))[:-1]


def test_finds_a_cut_in_twelve_bit_samples_stored_in_sixteen(make_clip):
    frames = [frame for seed in (1, 2) for frame in make_clip(4, 256, 192, seed=seed, bit_depth=12)]
    assert cuts(frames, 65535) == [4]


def test_finds_cuts_to_and_between_flat_pictures(clip):
    flat = [np.full((48, 64), level) for level in (16, 16, 16, 200, 200, 200)]
    assert cuts([*grey(clip.luma), *grey(flat)]) == [8, 11]


@pytest.mark.parametrize("frames", [2, 8])
def test_a_fast_pan_is_one_shot(make_clip, frames):
    assert cuts(make_clip(frames, 256, 192, velocity=(30, 8))) == []


@pytest.mark.parametrize("frames", [2, 30])
@pytest.mark.parametrize("size", [(24, 32), (240, 320)])
def test_dark_noise_is_one_shot(size, frames):
    assert cuts(grey(np.random.default_rng(0).normal(24, 12, (frames, *size)))) == []


def test_fades_and_flicker_are_one_shot(make_clip):
    luma = make_clip(16).luma
    fade = np.array([0, 0, 0, 1, 2, 3, 4, 4, 4, 4, 3, 2, 1, 0, 0, 0]) / 4
    flicker = np.where(np.arange(16) == 7, 1.4, 1)
    for gains in (fade, flicker):
        assert cuts(grey(luma * gains[:, None, None])) == []


@pytest.mark.parametrize("bars", [((0, 0), (88, 88)), ((30, 30), (0, 0))])
def test_finds_a_cut_between_bars(make_clip, bars):
    size = (256 - sum(bars[1]), 144 - sum(bars[0]))
    luma = np.concatenate([make_clip(4, *size, seed=seed).luma for seed in (1, 2)])
    assert cuts(zip(np.pad(luma, ((0, 0), *bars), constant_values=16))) == [4]


@pytest.mark.parametrize("repeats", [2, 3, 5])
def test_changes_between_repeated_frames_are_no_cuts_but_a_cut_still_is(make_clip, repeats):
    shots = [make_clip(4, 256, 192, velocity=(14, 5), seed=seed).luma for seed in (1, 2)]
    assert cuts(zip(np.concatenate(shots).repeat(repeats, axis=0))) == [4 * repeats]


def test_a_pan_into_a_bright_area_is_one_shot(make_clip):
    strip = make_clip(1, 640, 144).luma[0] * 0.4
    strip[:, 340:] += 140
    assert cuts(grey(strip[:, x : x + 256] for x in range(0, 384, 64))) == []


def test_night_video_flickers_without_cuts_and_its_cut_is_found(make_clip):
    luma = np.concatenate([make_clip(8, 256, 192, seed=seed).luma for seed in (1, 2)])
    random = np.random.default_rng(0)
    assert cuts(grey(random.normal(luma * random.uniform(0.3, 0.6, (16, 1, 1)), 8))) == [8]


@pytest.mark.parametrize("velocity", [(0, 0), (3, 1)])
@pytest.mark.parametrize(
    "switched",
    [
        lambda y, u, v: (y / 2 + 90, 0 * u + 128, 0 * v + 128),
        lambda y, u, v: (y, 0 * u + 128, 0 * v + 128),
        lambda y, u, v: ((y - 16) * 255 / 219, u, v),
    ],
    ids=["to infrared", "to grey alone", "to full range"],
)
def test_a_cameras_switch_is_a_cut(make_clip, switched, velocity):
    random, frames = np.random.default_rng(0), list(make_clip(10, 256, 192, velocity))
    frames[6:] = [switched(*(plane.astype(float) for plane in frame)) for frame in frames[6:]]
    assert cuts(tuple(to_samples(random.normal(p, 4), 255) for p in f) for f in frames) == [6]


def test_reads_only_a_little_ahead():
    read = count()
    frames = ((np.zeros((1, 1), np.uint8),) for _ in read)
    assert len(list(islice(next(split_shots(frames, 255)), 5))) == 5
    assert next(read) == 5 + NEIGHBOURS


def test_no_frames_give_no_shots():
    assert list(split_shots([], 255)) == []
