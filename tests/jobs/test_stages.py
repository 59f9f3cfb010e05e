"""The options that the verbs share: any rate, a crop, one picture, and brightening."""

from dataclasses import replace
from fractions import Fraction

import cv2
import numpy as np
import pytest

import fetlab
from fetlab import Clip, FetlabError
from fetlab.lab.data.datasets import expose
from fetlab.lab.measure.metrics import psnr
from fetlab.video.colour import to_rgb
from fetlab.video.frames import StreamInfo, to_samples
from fetlab.video.light import HLG, PQ, from_light, to_light

QUICK = {"superresolve": {"method": "linear"}, "interpolate": {"method": "average"}}


def flat(values, **facts):
    luma = np.array(values)[:, None, None] * np.ones((16, 16))
    info = StreamInfo(16, 16, Fraction(10), "grey", **{"full_range": True, **facts})
    return Clip((to_samples(luma, info.peak),), info)


@pytest.mark.parametrize("factor", [3, 4.0, 11])
def test_any_factor_shows_its_own_times_and_averages_back(make_clip, factor):
    truth = make_clip(6 * int(factor), 48, 32, velocity=(3 / factor, 0)).luma
    captured = to_samples(truth.reshape(6, -1, 32, 48).mean(axis=1), 255)
    result = fetlab.superresolve(captured, factor=factor, preset="fast")
    np.testing.assert_array_equal(result.reshape(6, -1, 32, 48).mean(axis=1), captured)
    assert psnr(result, truth) > psnr(captured.repeat(int(factor), 0), truth) + 4


@pytest.mark.parametrize(("options", "rate"), [({"fps": 25}, 25), ({"slow": 2.5}, 10)])
def test_superresolve_takes_a_rate_or_a_slowing(make_clip, options, rate):
    scene = make_clip(40, velocity=(0.8, 0)).luma
    captured, truth = (to_samples(scene.reshape(-1, n, 48, 64).mean(axis=1), 255) for n in (5, 2))
    clip = Clip((captured,), StreamInfo(64, 48, Fraction(10), "grey"))
    result = fetlab.superresolve(clip, preset="fast", **options)
    assert (result.info.rate, len(result)) == (rate, 20)
    early, late = (
        psnr(result.luma[1:-1], each[: len(truth) - 2]) for each in (scene[1::2], scene[4::2])
    )
    assert psnr(result.luma[1:-1], truth[1:-1]) > max(early, late) + 3


def test_superresolve_smooths_repeats(make_clip):
    truth = make_clip(24, velocity=(1, 0))
    shown = expose(expose(truth)).luma.repeat(2, 0)
    kept, smooth = (
        fetlab.superresolve(shown, preset="fast", repeats=r) for r in ("keep", "smooth")
    )
    assert psnr(smooth, truth.luma) > psnr(kept, truth.luma) + 4


def test_interpolate_denoises(make_clip):
    truth = make_clip(15).luma
    seen = to_samples(np.random.default_rng(0).normal(truth[::2], 6), 255)
    plain, clean = (fetlab.interpolate(seen, denoise=d, preset="fast")[:-1] for d in (False, True))
    assert psnr(clean, truth) > psnr(plain, truth) + 3


@pytest.mark.parametrize("verb", ["superresolve", "interpolate", "denoise"])
def test_a_crop_matches_that_part_of_the_whole(make_clip, verb):
    clip = make_clip(6, 320, 64, velocity=(1.5, 0.5))
    noisy = to_samples(np.random.default_rng(0).normal(clip.luma, 3 * (verb == "denoise")), 255)
    whole, part = (
        getattr(fetlab, verb)(noisy, crop=c, preset="fast") for c in (None, "50x30+131+11")
    )
    assert psnr(part, whole[:, 11:41, 131:181]) > 45


@pytest.mark.parametrize("facts", [{}, {"rotation": 90}, {"rotation": 270, "mirrored": True}])
def test_a_crop_is_in_the_picture_that_a_player_shows(make_clip, tmp_path, facts):
    clip = make_clip(2, **facts)
    for name, crop in ("whole.png", None), ("part.png", "21x13+5+7"):
        fetlab.interpolate(clip, tmp_path / name, method="average", at=0, crop=crop)
    whole, part = (cv2.imread(tmp_path / name).astype(int) for name in ("whole.png", "part.png"))
    assert np.abs(part - whole[7:20, 5:26]).mean() < 1.5


@pytest.mark.parametrize("verb", QUICK)
@pytest.mark.parametrize(("time", "number"), [(0, 0), (1.26, 25), (2.99, 59)])
def test_one_picture_is_that_of_the_whole_run(film, verb, time, number):
    whole = getattr(fetlab, verb)(film("in.mkv", "-c:v ffv1", seconds=3), **QUICK[verb])
    getattr(fetlab, verb)("in.mkv", "one.png", at=time, **QUICK[verb])
    np.testing.assert_array_equal(
        cv2.imread("one.png")[..., ::-1], to_rgb(whole[number], whole.info)
    )


@pytest.mark.parametrize("name", ["one.jpg", "one.tif"])
def test_one_picture_in_other_formats(clip, tmp_path, name):
    fetlab.interpolate(clip, tmp_path / name, at=0.2, method="average")
    assert psnr(cv2.imread(tmp_path / name)[..., ::-1], to_rgb(clip[2], clip.info)) > 35


@pytest.mark.parametrize(
    ("target", "options", "cause"),
    [
        ("a.mkv", {"crop": "60x40+10+0"}, "outside the 64x48"),
        ("a.mkv", {"crop": "60x40"}, "not a crop"),
        ("a.png", {"at": 5}, "lasts 0.8 s"),
        ("a.png", {"at": 0, "start": 0}, "no --start"),
        ("a.png", {"at": 0, "resume": True}, "nothing to --resume"),
        ("a.mkv", {"at": 0}, "must end in .png"),
        ("a.png", {}, "--at TIME"),
        ("a.mkv", {"brighten": 0}, "stops above 0"),
        ("a.mkv", {"brighten": "much"}, "takes auto"),
        ("a.mkv", {"shutter": 0.02}, "such as 1/50"),
        ("a.mkv", {"factor": 4, "fps": 60}, "only one"),
    ],
)
def test_what_cannot_be_done_is_refused(clip, tmp_path, target, options, cause):
    with pytest.raises(FetlabError, match=cause):
        fetlab.superresolve(clip, tmp_path / target, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("transfer", [1, PQ, HLG])
def test_a_stop_doubles_the_light_and_white_stays_white(transfer):
    clip = flat([0, 200, 300, 980, 1023], bit_depth=10, transfer=transfer)
    result = fetlab.interpolate(clip, method="average", brighten=1).luma[::2, 0, 0]
    doubled = from_light(2 * to_light(np.array([200, 300]) / 1023, transfer), transfer)
    np.testing.assert_allclose(result[1:3], 1023 * doubled, atol=1)
    assert result[0] == 0 and 980 < result[3] < result[4] == 1023


def test_brightening_comes_before_the_rounding():
    result = fetlab.interpolate(flat([10, 11]), method="average", factor=4, brighten=6)
    assert len(np.unique(result.luma)) == 5


def test_automatic_brightening_does_not_pump():
    levels = 20 + 3 * np.sin(np.arange(200) / 12)
    result = fetlab.superresolve(flat(levels), method="linear", window=16, brighten="auto")
    gains = result.luma[::2, 0, 0] / np.rint(levels)
    assert gains.min() > 3 and np.ptp(gains) < 0.05 * gains.mean()


def test_an_error_in_a_callers_method_is_shown_as_it_is(clip, tmp_path):
    def method(*planes):
        return (tmp_path / "weights.npy").read_bytes()

    for verb in (fetlab.superresolve, fetlab.interpolate):
        with pytest.raises(FileNotFoundError, match=r"weights\.npy"):
            verb(clip, tmp_path / "out.mkv", method=method)


def test_one_colour_picture_is_no_video():
    with pytest.raises(FetlabError, match="one colour picture"):
        fetlab.interpolate(np.zeros((48, 64, 3), np.uint8))


def test_a_clip_gives_a_frame_by_its_number(clip):
    np.testing.assert_equal(clip[-1], list(clip)[-1])
    assert replace(clip.info, rate=clip.info.rate / 2) == clip[::2].info


def test_automatic_brightening_spares_the_lit_part_of_a_dark_scene():
    video = np.full((4, 64, 64), 4, np.uint8)
    video[:, :, :16] = 40
    result = fetlab.superresolve(video, method="linear", brighten="auto")
    assert 110 < result[0, 0, 0] < 145
