import numpy as np
import pytest

from fetlab.papers.baselines import linear
from fetlab.papers.trellis.timeline import Timeline
from fetlab.video.frames import mean_frame


def ramp(spans):
    """A brightness of 8 for each output frame, exposed over these spans."""
    truth = [(np.full((4, 4), 8 * k + 20, np.uint8),) for k in range(sum(spans))]
    starts = np.cumsum([0, *spans])
    return truth, [
        mean_frame(truth[at : at + span]) for at, span in zip(starts, spans, strict=False)
    ]


def test_any_mix_rebuilds_a_steady_fade_exactly():
    spans = [1, 1, 1, 1, 4, 2, 1, 1, 4, 2, 2, 1, 1]
    truth, pictures = ramp(spans)
    output = Timeline(spans, pictures, linear.learn, 30, 255).output()
    np.testing.assert_array_equal(output, truth)


@pytest.mark.parametrize(
    ("window", "sizes", "known"),
    [(30, [6], [[1, 4]]), (6, [4, 2], [[1], [0]]), (5, [4, 1, 1], [[1], [0], []])],
)
def test_each_window_learns_from_its_own_frames_and_sr_pairs(window, sizes, known):
    spans, calls = [2, 1, 1, 4, 1, 1, 2], []

    def learn(frames, peak, known):
        calls.append((len(frames), list(known)))
        return linear.details

    Timeline(spans, ramp(spans)[1], learn, window, 255).output()
    # A window of SR frames alone needs no model.
    assert calls == [call for call in zip(sizes, known, strict=True) if call != (1, [0])]


def test_substituting_a_frame_matches_decoding_that_path():
    truth, _ = ramp([1] * 12)
    all_sr = Timeline([1] * 12, truth, linear.learn, 30, 255)
    picture = (np.full((4, 4), 99, np.uint8),)
    path = Timeline(
        [1] * 4 + [4] + [1] * 4, [*truth[:4], picture, *truth[8:]], linear.learn, 30, 255
    )
    np.testing.assert_array_equal(all_sr.substitute(4, 4, picture), path.output()[4:8])
