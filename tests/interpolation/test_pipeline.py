import math
from fractions import Fraction
from itertools import count, islice

import numpy as np
import pytest

from fetlab.interpolation.pipeline import interpolate_frames
from fetlab.runtime.errors import FetlabError

RATIOS = [Fraction(text) for text in ("1", "2", "3", "4", "8", "16", "5/2", "1001/500", "2/3")]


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


@pytest.mark.parametrize("bad", [{"method": "magic"}, {"preset": "slow"}, {"ratio": Fraction(0)}])
def test_a_bad_request_is_refused_at_once(bad):
    with pytest.raises(FetlabError):
        interpolate_frames([], **{"method": "aligned", "ratio": Fraction(2), **bad})
