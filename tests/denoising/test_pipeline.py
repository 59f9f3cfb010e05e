import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import cv2
import numpy as np
import pytest

import fetlab
from fetlab import FetlabError, cli
from fetlab.denoising import network
from fetlab.lab.data.datasets import expose
from fetlab.lab.data.night import with_noise
from fetlab.lab.measure.metrics import psnr
from fetlab.runtime import parallel
from fetlab.superresolution.steered import estimator as steered
from fetlab.video.clip import Clip


def noisy(clip):
    return with_noise(clip, 6)


def run(clip, denoise=True, **options):
    return fetlab.superresolve(clip, denoise=denoise, **options)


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


@pytest.mark.parametrize("name", ["cleaning.onnx", network.CHECKSUMS])
@pytest.mark.parametrize("damage", ["missing", "cut short"])
def test_bad_weights_get_one_line(truth, tmp_path, monkeypatch, name, damage):
    folder = shutil.copytree(network.WEIGHTS, tmp_path / "weights")
    (folder / name).write_bytes((folder / name).read_bytes()[:-20])
    if damage == "missing":
        (folder / name).unlink()
    monkeypatch.setattr(network, "WEIGHTS", folder)
    with pytest.raises(FetlabError, match=r"^the denoiser's weights in .* install fetlab again$"):
        run(noisy(expose(truth))[:4])


def test_the_weights_are_under_two_megabytes():
    assert 100_000 < sum(path.stat().st_size for path in network.WEIGHTS.iterdir()) < 2_000_000


def test_only_steered_denoises():
    with pytest.raises(FetlabError, match="--denoise needs the method steered"):
        fetlab.superresolve(np.zeros((2, 8, 8), np.uint8), method="selfsim", denoise=True)


@pytest.mark.parametrize("preset", ["best", "fast"])
def test_each_network_gains_over_the_estimate_that_it_starts_from(truth, monkeypatch, preset):
    captured = noisy(truth[:6])
    result, outputs = fetlab.denoise(captured, preset=preset), network.outputs
    monkeypatch.setattr(network, "outputs", lambda *given: 0 * outputs(*given))
    zeroed = fetlab.denoise(captured, preset=preset)
    for a, b, true in zip(result.planes, zeroed.planes, truth[:6].planes, strict=True):
        assert psnr(a, true) > psnr(b, true) + 0.5


def test_the_halves_average_back_to_the_denoised_frames(truth):
    captured = noisy(truth[:6])
    alone, halves = (verb(captured, strength=2) for verb in (fetlab.denoise, run))
    assert (len(alone), alone.info) == (6, captured.info)
    np.testing.assert_equal(expose(halves).planes, alone.planes)


def test_more_strength_removes_more(truth):
    captured = noisy(truth[:6])
    kept = [psnr(fetlab.denoise(captured, strength=s).luma, captured.luma) for s in (0.3, 1, 4)]
    assert kept[0] > kept[1] + 0.5 > kept[2] + 0.6


def test_a_strength_below_one_removes_that_share(truth):
    captured = noisy(truth[:6])
    half, whole = (fetlab.denoise(captured, strength=s).luma.astype(float) for s in (0.5, 1))
    assert np.abs(half - (whole + captured.luma) / 2).max() <= 1


@pytest.mark.parametrize("strength", [0, -1, 11, float("nan"), "much"])
@pytest.mark.parametrize("verb", [fetlab.denoise, run, partial(fetlab.encode, denoise=True)])
def test_a_strength_out_of_range_is_refused(clip, verb, strength):
    with pytest.raises(FetlabError, match=r"^--strength must be from 0.1 to 10, not \S+$"):
        verb(clip, strength=strength)


@pytest.mark.parametrize("verb", [fetlab.superresolve, fetlab.encode])
def test_a_strength_without_denoising_is_refused(clip, verb):
    with pytest.raises(FetlabError, match=r"^--strength needs --denoise$"):
        verb(clip, strength=2)


def test_the_closing_line_gives_the_noise_or_says_there_is_none(make_clip, tmp_path, caplog):
    caplog.set_level("INFO", "fetlab")
    clean, source = make_clip(8, 96, 64, velocity=(0, 0)), str(tmp_path / "in.y4m")
    fetlab.write_clip(noisy(clean), source)
    cli.verbs.main(["denoise", source, str(tmp_path / "out.y4m")], standalone_mode=False)
    assert float(re.search(r"8 frames .* noise of (\S+) grey", caplog.text)[1]) == pytest.approx(
        6, abs=0.4
    )
    same = fetlab.read_clip(fetlab.denoise(clean, tmp_path / "same.y4m"))
    assert "no noise found" in caplog.text
    np.testing.assert_equal(same.planes, clean.planes)
    run(clean)
    assert "--denoise finds no noise" in caplog.text


def test_an_executor_gives_the_same_frames(make_clip):
    captured = noisy(make_clip(34, 32, 32))
    with ThreadPoolExecutor(2) as executor:
        away = fetlab.denoise(captured, preset="fast", executor=executor)
    np.testing.assert_equal(away.planes, fetlab.denoise(captured, preset="fast").planes)
