import base64
import re
from fractions import Fraction

import numpy as np

import fetlab
from fetlab.video.comparison import GAP, LABEL_HEIGHT


def test_a_clip_embeds_video_that_browsers_take(make_clip, tmp_path):
    clip = make_clip(5, 65, 48, chroma="444", bit_depth=12, rotation=90)
    [data] = re.findall(r'<video [^>]*src="data:video/mp4;base64,([^"]+)"', clip._repr_html_())
    (tmp_path / "a.mp4").write_bytes(base64.b64decode(data))
    shown = fetlab.read_clip(tmp_path / "a.mp4")
    assert (len(shown), shown.info.rate, shown.info.pixel_format) == (5, 10, "yuv420p")
    assert (shown.info.width, shown.info.height) == (48, 64)


def test_clips_side_by_side_keep_their_own_speeds():
    def steps(levels, rate):
        array = np.array(levels, np.uint8)[:, None, None] * np.ones((16, 192), np.uint8)
        return fetlab.read_clip(array, rate=rate)

    both = fetlab.compare(steps([0, 255], 2), fast=steps([0, 255, 0, 255, 0], Fraction(4)))
    assert (both.info.rate, both.info.width) == (4, 2 * 192 + GAP)
    assert both.luma[:, -1, 0].tolist() == [16, 16, 235, 235, 235]
    assert both.luma[:, -1, -1].tolist() == [16, 235, 16, 235, 16]
    labels = both.luma[0, :LABEL_HEIGHT]
    assert min(labels[:, :192].max(), labels[:, 192:].max()) > 128
