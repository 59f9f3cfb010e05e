import math
from fractions import Fraction
from itertools import chain, count, islice
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

import fetlab
from fetlab.interpolation.pipeline import Options
from fetlab.jobs.chain import planned
from fetlab.jobs.stages.interpolate import Interpolate
from fetlab.lab.data.datasets import showcase
from fetlab.methods import INTERPOLATORS
from fetlab.runtime.errors import FetlabError
from fetlab.video.frames import StreamInfo
from fetlab.video.source import ENDLESS, Source

RATIOS = [Fraction(text) for text in ("1", "2", "3", "4", "8", "16", "5/2", "1001/500", "2/3")]


def interpolate_frames(frames, ratio, peak=255, repeats="keep", **settings):
    first = next(frames := iter(frames))
    info = StreamInfo(*first[0].shape[::-1], bit_depth=peak.bit_length())
    video = Source(info, range(ENDLESS), lambda: enumerate(chain([first], frames)))
    pace = SimpleNamespace(ratio=lambda _: ratio, slow=1, smooth=repeats == "smooth", loop=False)
    for segment in planned(video, [Interpolate(Options(**settings))], pace, False).plan.segments:
        yield from segment()


@pytest.mark.parametrize("ratio", RATIOS, ids=str)
def test_each_output_shows_its_own_time(ratio):
    frames = [(np.full((4, 4), 30000 + 160 * index, np.uint16),) for index in range(5)]
    made = interpolate_frames(frames, method="average", ratio=ratio, peak=65535)
    times = [min(output / ratio, 4) for output in range(math.ceil(5 * ratio))]
    expected = [30000 + 160 * float(time) for time in times]
    np.testing.assert_allclose([frame[0][0, 0] for frame in made], expected, atol=0.5)


@pytest.mark.parametrize("method", ["aligned", "average"])
def test_originals_pass_through_and_a_cut_is_held(make_clip, method):
    frames = [*make_clip(4, seed=0), *make_clip(4, seed=1)]
    made = list(interpolate_frames(frames, method=method, ratio=Fraction(3)))
    np.testing.assert_equal(made[::3], frames)
    np.testing.assert_equal(made[10:12], [frames[3]] * 2)
    np.testing.assert_equal(made[22:], [frames[7]] * 2)


@pytest.mark.parametrize("options", [{}, {"preset": "fast"}, {"method": "average"}])
def test_frames_stream(options):
    read = count()
    endless = ((np.zeros((8, 8), np.uint8),) for _ in read)
    made = interpolate_frames(endless, ratio=Fraction(2), **{"method": "aligned", **options})
    assert len(list(islice(made, 20))) == 20
    assert next(read) < 80


@pytest.mark.parametrize(
    "bad", [{"method": "magic"}, {"method": 3}, {"preset": "slow"}, {"fps": 0}]
)
def test_a_bad_request_is_refused(clip, bad):
    with pytest.raises(FetlabError):
        fetlab.interpolate(clip, **bad)


@pytest.mark.parametrize("facts", [{}, {"bit_depth": 10, "chroma": "444"}])
def test_a_plain_function_is_a_method(make_clip, facts):
    def mean(first, second):
        first += second  # its arguments are its own, and do not overflow
        return first / 2

    clip = make_clip(3, **facts)
    ours, known = (fetlab.interpolate(clip, method=m, factor=4) for m in (mean, "average"))
    for plane, wanted in zip(ours.planes, known.planes, strict=True):
        np.testing.assert_array_equal(plane, wanted)


@pytest.mark.parametrize(
    ("method", "fault"),
    [
        (lambda a, b: None, "array, not NoneType"),
        (lambda a, b: a.T, r"\(48, 64\), not \(64, 48\)"),
        (lambda a, b: a > b, "numbers, not bool"),
        (lambda a, b: a * np.nan, "finite"),
    ],
)
def test_a_function_that_returns_no_plane_is_refused(clip, tmp_path, method, fault):
    with pytest.raises(FetlabError, match=f"<lambda> must return .*{fault}"):
        fetlab.interpolate(clip, tmp_path / "out.y4m", method=method)
    assert not any(tmp_path.iterdir())


def test_a_function_is_not_kept_by_its_name(clip, tmp_path):
    with pytest.raises(FetlabError, match="cannot go with resume"):
        fetlab.interpolate(clip, tmp_path / "out.y4m", method=np.maximum, resume=True)


@pytest.fixture(scope="module")
def fox():
    """Its white chest comes from behind a tree, and looks like its cheek."""
    return showcase("animal").sharp.luma[6:11]


@pytest.mark.parametrize("options", [*({"method": m} for m in INTERPOLATORS), {"preset": "fast"}])
def test_no_method_paints_what_is_neither_true_nor_a_blend_of_the_frames(fox, options):
    made = np.asarray(fetlab.interpolate(fox[::2], **options))[3].astype(int)
    allowed, near = np.stack([fox[3], fox[2::2].mean(axis=0)]), np.ones((3, 3))
    assert (made - cv2.dilate(allowed.max(axis=0), near)).max() < 40
    assert (cv2.erode(allowed.min(axis=0), near) - made).max() < 40
