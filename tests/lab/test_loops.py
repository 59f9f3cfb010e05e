import io

import PIL.Image

from fetlab.lab.loops import gif


def test_a_loop_has_the_longest_clips_frames_and_lasts_as_told(make_clip):
    panels = {"slow": make_clip(4, 192, 108), "fast": make_clip(8, 192, 108)}
    loop = PIL.Image.open(io.BytesIO(gif(panels, seconds=0.8)))
    assert (loop.n_frames, loop.info["duration"], loop.info["loop"]) == (8, 100, 0)
    assert loop.width > 2 * 192
