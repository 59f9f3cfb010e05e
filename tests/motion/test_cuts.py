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


def test_reads_only_a_little_ahead():
    read = count()
    frames = ((np.zeros((1, 1), np.uint8),) for _ in read)
    assert len(list(islice(next(split_shots(frames, 255)), 5))) == 5
    assert next(read) == 5 + NEIGHBOURS


def test_no_frames_give_no_shots():
    assert list(split_shots([], 255)) == []
