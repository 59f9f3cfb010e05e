from itertools import count, islice

import numpy as np
import pytest

from fetlab import read_clip, superresolve
from fetlab.jobs.chain import planned
from fetlab.jobs.stages.split import Options, Split
from fetlab.jobs.timing.pace import Pace
from fetlab.lab.data.datasets import expose
from fetlab.lab.measure.metrics import psnr
from fetlab.methods import SUPERRESOLVERS
from fetlab.runtime.errors import FetlabError
from fetlab.video.clip import Clip
from fetlab.video.source import Source


def run(clip, method, **options):
    return superresolve(clip, method=method, **options)


@pytest.mark.parametrize("method", SUPERRESOLVERS)
@pytest.mark.parametrize(
    ("frames", "size", "factor", "facts"),
    [
        (7, (33, 25), 2, {}),
        (3, (32, 24), 4, {"bit_depth": 16, "chroma": "grey"}),
        (2, (16, 16), 8, {"bit_depth": 10, "chroma": "422"}),
        (1, (32, 24), 2, {}),
        (7, (1, 1), 2, {}),
        (7, (3, 2), 2, {"chroma": "444"}),
    ],
)
def test_the_parts_average_back_to_the_captured_frame(
    make_clip, method, frames, size, factor, facts
):
    clip = make_clip(frames, *size, **facts)
    for parts, whole in zip(run(clip, method, factor=factor).planes, clip.planes, strict=True):
        assert parts.dtype == whole.dtype
        np.testing.assert_array_equal(
            parts.reshape(frames, factor, *whole.shape[1:]).mean(1), whole
        )


@pytest.mark.parametrize("method", SUPERRESOLVERS)
def test_full_contrast_does_not_wrap_around(clip, method):
    harsh = Clip(tuple(np.where(p > 128, 255, 0).astype(np.uint8) for p in clip.planes), clip.info)
    np.testing.assert_array_equal(run(harsh, method).luma, harsh.luma.repeat(2, axis=0))


@pytest.mark.parametrize("method", SUPERRESOLVERS)
def test_stills_stay_still_and_nothing_crosses_a_cut(make_clip, method):
    first, second = (make_clip(7, velocity=(0, 0), seed=seed) for seed in (0, 1))
    both = Clip.from_frames([*first, *second], first.info)
    np.testing.assert_array_equal(run(both, method).luma, both.luma.repeat(2, axis=0))


@pytest.mark.parametrize(("method", "gain"), [("selfsim", 3), ("flow", 1)])
def test_motion_is_recovered_better_than_by_a_straight_line(make_clip, method, gain):
    truth = make_clip(24, 96, 64, velocity=(2.0, 0.5))
    results = [run(expose(truth), name) for name in (method, "linear")]
    ours, linear = (psnr(result.luma, truth.luma) for result in results)
    assert ours > linear + gain
    ours, linear = (psnr(result.planes[1], truth.planes[1]) for result in results)
    assert ours > linear


def test_linear_is_exact_on_a_steady_fade():
    frames = np.stack([np.full((4, 4), 16 * k + 40, np.uint8) for k in range(5)])
    result = list(run(frames, "linear")[:, 0, 0])
    assert result[2:-2] == [52, 60, 68, 76, 84, 92]


@pytest.mark.parametrize("window", [2, 3, 8, 21, 22, 24])
def test_windows_leave_no_seams(make_clip, window):
    clip = make_clip(11)
    np.testing.assert_array_equal(run(clip, "linear", window=window).luma, run(clip, "linear").luma)


def test_a_longer_window_gives_better_examples(make_clip):
    truth = make_clip(32, velocity=(2.0, 0.5))
    short, long = (run(expose(truth), "selfsim", window=window) for window in (4, 32))
    assert psnr(long.luma, truth.luma) > psnr(short.luma, truth.luma) + 2


def test_frames_stream_through(clip):
    read = count()
    endless = Source(clip.info, range(10**9), lambda: ((at, next(iter(clip))) for at in read))
    plan = planned(endless, [Split(Options("selfsim", window=10), Pace(2))], Pace(2), True).plan
    assert len(list(islice((frame for each in plan.segments for frame in each()), 100))) == 100
    assert next(read) < 70


@pytest.mark.parametrize("options", [{"method": "magic"}, {"factor": 2.5}, {"window": 0}])
def test_bad_options_are_refused_before_any_work(options):
    with pytest.raises(FetlabError, match=next(iter(options))):
        superresolve("absent.mp4", **{"method": "linear", **options})


@pytest.mark.parametrize("preset", ["best", "fast"])
def test_repeated_frames_stand_still_and_do_not_harm_the_others(make_clip, preset):
    truth = make_clip(24, 96, 64, velocity=(2.0, 0.5))
    captured, shown = expose(truth), [at * 4 // 5 for at in range(15)]
    pulled_down = Clip(tuple(plane[shown] for plane in captured.planes), captured.info)
    result, expected = (
        run(clip, "steered", preset=preset).luma.reshape(-1, 2, 64, 96)
        for clip in (pulled_down, captured)
    )
    for pair, at in zip(result, shown, strict=True):
        np.testing.assert_array_equal(pair, expected[at] if at % 4 else [captured.luma[at]] * 2)


@pytest.mark.parametrize("factor", [2, 4, 8])
def test_a_plain_function_is_a_method(factor):
    def line(before, frame, after):
        return frame + (before - after) / 8, frame - (before - after) / 8

    fade = np.stack([np.full((4, 6), 1024 * k + 4096, np.uint16) for k in range(7)])
    own = run(fade, line, factor=factor, window=4)
    np.testing.assert_array_equal(own, run(fade, "linear", factor=factor, window=4))
    assert len(np.unique(own)) > 6 * factor


def test_a_lambda_writes_a_file_but_cannot_be_resumed(clip, tmp_path):
    options = {"method": lambda before, frame, after: (frame, frame), "overwrite": True}
    result = read_clip(superresolve(clip, tmp_path / "out.y4m", **options))
    for made, given in zip(result.planes, clip.planes, strict=True):
        np.testing.assert_array_equal(made, given.repeat(2, axis=0))
    with pytest.raises(FetlabError, match="cannot go with resume"):
        superresolve(clip, tmp_path / "out.y4m", resume=True, **options)


@pytest.mark.parametrize(
    "wrong",
    [
        lambda frame: frame,
        lambda frame: None,
        lambda frame: (frame, frame[1:]),
        lambda frame: (frame, frame, frame),
        lambda frame: (frame, "text"),
        lambda frame: (frame, frame * 1j),
        lambda frame: (frame, frame * np.nan),
    ],
)
def test_a_function_s_wrong_result_is_refused_in_one_line(clip, wrong):
    with pytest.raises(FetlabError, match=r"^the method [^\n]*$"):
        run(clip, lambda before, frame, after: wrong(frame))
