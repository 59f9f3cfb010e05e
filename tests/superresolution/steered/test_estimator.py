import numpy as np
import pytest

from fetlab import superresolve
from fetlab.coding.bitstream import h264
from fetlab.lab.data.datasets import expose
from fetlab.lab.measure.metrics import psnr
from fetlab.superresolution.steered import estimator as steered
from fetlab.video.clip import Clip
from fetlab.video.frames import to_samples


def gains(captured, truth, **options):
    """steered over linear, in dB, for each plane."""
    peak = truth.info.peak
    ours, linear = (
        superresolve(captured, method=method, **options) for method in ("steered", "linear")
    )
    planes = zip(ours.planes, linear.planes, truth.planes, strict=True)
    return [psnr(a, true, peak) - psnr(b, true, peak) for a, b, true in planes]


@pytest.fixture(scope="module")
def truth(make_clip):
    return make_clip(24, 96, 64, velocity=(2.0, 0.5))


@pytest.mark.parametrize("facts", [{}, {"bit_depth": 10, "chroma": "444"}])
def test_steady_motion_is_recovered_in_every_plane(make_clip, facts):
    truth = make_clip(24, 97, 65, velocity=(2.0, 0.5), **facts)
    luma, *chroma = gains(expose(truth), truth)
    assert luma > 8
    assert min(chroma) > 2


def test_large_frames_are_solved_a_few_at_a_time_at_little_loss(truth, monkeypatch):
    whole = gains(expose(truth), truth)[0]
    counts, solve = [], steered.Steered.solve

    def counted(model, frames, *rest):
        counts.append(len(frames))
        return solve(model, frames, *rest)

    monkeypatch.setattr(steered.Steered, "solve", counted)
    monkeypatch.setattr(steered, "SAMPLES_AT_ONCE", 1)
    assert gains(expose(truth), truth)[0] > whole - 0.5
    assert counts == [8, 8]


def test_the_fast_preset_keeps_most_of_the_gain(truth):
    assert 7 < gains(expose(truth), truth, preset="fast")[0] < gains(expose(truth), truth)[0]


def test_large_frames_learn_from_the_crop_that_moves(make_clip, monkeypatch):
    monkeypatch.setattr(steered, "CROP", (32, 48))
    planes = make_clip(4, 160, 120, velocity=(0, 0)).luma.astype(np.float32)
    planes[:, 64:96, 104:152] = make_clip(4, 48, 32).luma
    assert steered._busiest(list(planes)) == (slice(64, 96), slice(104, 152))


@pytest.mark.parametrize("frames", [2, 3, 5])
def test_clips_too_short_to_learn_from_still_gain(truth, frames):
    assert gains(expose(truth)[:frames], truth[: 2 * frames])[0] > 3


@pytest.mark.parametrize("velocity", [(0, 0), (2.0, 0.5)])
@pytest.mark.parametrize("frames", [3, 12])
def test_noise_does_not_make_it_lose_to_linear(make_clip, velocity, frames):
    truth = make_clip(2 * frames, 96, 64, velocity=velocity)
    rng = np.random.default_rng(0)
    planes = [to_samples(p + rng.normal(0, 10, p.shape), 255) for p in expose(truth).planes]
    luma, *chroma = gains(Clip(tuple(planes), truth.info), truth)
    assert luma > 0
    assert min(chroma) > -0.3  # here the noise is as strong as chroma's whole texture


def test_heavy_compression_does_not_make_it_lose_to_linear(truth):
    pictures = h264.encode(list(expose(truth)), truth.info, {"crf": 42})
    decoded = Clip.from_frames(h264.decode((p.data for p in pictures), truth.info), truth.info)
    assert gains(decoded, truth)[0] > 0


def test_what_is_learned_beats_the_cautious_weights(make_clip):
    truth = make_clip(48, 128, 96, velocity=(5.0, 1.0))
    frames = [frame[:1] for frame in expose(truth)]
    wanted = (truth.luma[::2].astype(np.float32) - truth.luma[1::2]) / 2
    learned, cautious = (
        psnr(np.stack([detail for (detail,) in model(frames, range(24))]), wanted)
        for model in (steered.learn(frames, 255), steered.Steered(255, steered.cautious_weights()))
    )
    assert learned > cautious + 0.2


def test_denoising_spares_a_clean_frame_and_shrinks_a_noisy_one():
    rng = np.random.default_rng(0)
    detail = rng.normal(0, 2, (64, 64)).astype(np.float32)
    flat = np.full((64, 64), 128, np.uint8)
    np.testing.assert_array_equal(steered.denoised(detail, flat), detail)
    noisy = to_samples(flat + rng.normal(0, 10, flat.shape), 255)
    assert steered.denoised(detail, noisy).std() < detail.std() / 3
