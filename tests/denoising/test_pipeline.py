import shutil

import cv2
import numpy as np
import pytest

from fetlab import FetlabError
from fetlab.denoising import estimator, network
from fetlab.lab.data.datasets import expose
from fetlab.lab.data.night import with_noise
from fetlab.lab.measure.metrics import psnr
from fetlab.runtime import parallel
from fetlab.superresolution.pipeline import superresolve_frames
from fetlab.superresolution.steered import estimator as steered
from fetlab.video.clip import Clip


def noisy(clip):
    return with_noise(clip, 6)


def run(clip, denoise=True, **options):
    frames = superresolve_frames(clip, denoise=denoise, peak=clip.info.peak, **options)
    return Clip.from_frames(frames, clip.info)


@pytest.fixture(scope="module")
def truth(make_clip):
    return make_clip(16, 96, 64, velocity=(1.5, 0.5))


@pytest.mark.parametrize(
    ("preset", "facts"),
    [
        ("best", {}),
        ("fast", {}),
        ("best", {"bit_depth": 10, "chroma": "444"}),
        ("best", {"bit_depth": 16, "chroma": "grey"}),
        ("fast", {"chroma": "422"}),
    ],
)
def test_every_plane_gains_over_exact_halves(make_clip, preset, facts):
    truth = make_clip(16, 75, 53, velocity=(1.5, 0.5), **facts)
    captured, peak = noisy(expose(truth)), truth.info.peak
    ours, exact = run(captured, preset=preset), run(captured, denoise=False)
    for a, b, true in zip(ours.planes, exact.planes, truth.planes, strict=True):
        assert a.dtype == true.dtype
        assert psnr(a, true, peak) > psnr(b, true, peak) + 4


def test_clean_input_loses_nothing(truth):
    ours, exact = (run(expose(truth), denoise).luma for denoise in (True, False))
    assert psnr(ours, truth.luma) > psnr(exact, truth.luma) - 0.3


def test_a_still_scene_does_not_flicker_and_a_small_mover_is_kept(make_clip):
    still = make_clip(20, 128, 64, velocity=(0, 0), chroma="grey")
    scene = still.luma // 3 + 20
    for at, picture in enumerate(scene):
        cv2.circle(picture, (10 + 5 * at, 32), 3, 140, -1)
    captured = noisy(expose(Clip((scene,), still.info)))
    result = run(captured).luma.astype(float)
    assert np.diff(result[:, :20], axis=0).std() < 1.2
    for at in range(2, 18):
        centre = np.s_[31:34, 10 + 5 * at]
        # The exposure has already halved the dot's contrast.
        ground = scene[0 if at > 2 else -1][centre].mean()
        assert result[at][centre].mean() - ground > 0.38 * (140 - ground)
        behind = np.s_[at, 30:35, : max(5 * at - 5, 5)]
        assert np.abs((result - scene)[behind].mean(axis=0)).max() < 0.15 * (140 - ground)


@pytest.mark.parametrize(
    ("frames", "size", "factor"),
    [(1, (32, 24), 2), (2, (16, 16), 8), (7, (1, 1), 2), (5, (3, 2), 4)],
)
def test_any_length_size_and_factor(make_clip, frames, size, factor):
    clip = noisy(make_clip(frames, *size))
    result = run(clip, factor=factor)
    for parts, whole in zip(result.planes, clip.planes, strict=True):
        assert np.abs(parts.reshape(frames, factor, *whole.shape[1:]).mean(1) - whole).mean() < 10


def test_the_thread_count_changes_nothing(truth, monkeypatch):
    results = []
    for threads in (1, 5):
        monkeypatch.setattr(parallel, "thread_count", lambda threads=threads: threads)
        results.append(run(noisy(expose(truth))).planes)
    np.testing.assert_equal(*results)


def test_strips_and_batches_leave_no_seams(make_clip, monkeypatch):
    captured = noisy(expose(make_clip(24, 64, 160)))
    whole = run(captured).luma
    monkeypatch.setattr(network, "STRIP", 1000)
    assert np.abs(run(captured).luma - whole.astype(int)).max() <= 1
    monkeypatch.setattr(steered, "SAMPLES_AT_ONCE", 1)
    assert 50 < psnr(run(captured).luma, whole) < 100


@pytest.mark.parametrize("name", ["cleaning.onnx", "splitting.onnx", network.CHECKSUMS])
@pytest.mark.parametrize("damage", ["missing", "cut short"])
def test_bad_weights_get_one_line(truth, tmp_path, monkeypatch, name, damage):
    folder = shutil.copytree(network.WEIGHTS, tmp_path / "weights")
    (folder / name).write_bytes((folder / name).read_bytes()[:-20])
    if damage == "missing":
        (folder / name).unlink()
    monkeypatch.setattr(network, "WEIGHTS", folder)
    with pytest.raises(FetlabError, match=r"^the denoiser's weights in .* install fetlab again$"):
        run(noisy(expose(truth))[:4])


def test_the_weights_are_under_a_megabyte():
    assert 100_000 < sum(path.stat().st_size for path in network.WEIGHTS.iterdir()) < 1_000_000


def test_only_steered_denoises():
    with pytest.raises(FetlabError, match="--denoise needs the method steered"):
        superresolve_frames([], method="selfsim", denoise=True)


def test_the_rough_weights_of_large_pictures_clean_nearly_as_well(make_clip, monkeypatch):
    truth = make_clip(12, 104, 72, velocity=(1.5, 0.5))
    captured = noisy(expose(truth))
    full = run(captured, preset="fast")
    monkeypatch.setattr(estimator, "MAX_PIXELS_IN_FULL", 0)
    rough = run(captured, preset="fast")
    assert not np.array_equal(rough.luma, full.luma)
    for a, b, true in zip(rough.planes, full.planes, truth.planes, strict=True):
        assert psnr(a, true) > psnr(b, true) - 1
