import io
from itertools import combinations

import numpy as np
import PIL.Image
import pytest
from matplotlib.colors import to_rgb
from skimage.color import deltaE_ciede2000, rgb2lab

from fetlab.lab import style
from fetlab.lab.draw.pictures import closeup_data, flip
from fetlab.lab.study import png


@pytest.mark.parametrize(
    "task",
    [
        "repeat linear flow selfsim steered layers denoise minterpolate",
        "average 3drs mci4 mci obmc aobmc star aligned minterpolate mvtools",
        "hr mr fix adapt auto x264 av1",
    ],
)
def test_methods_for_one_task_have_clearly_different_colours(task):
    colours = {name: rgb2lab(np.array(to_rgb(style.line(name)["color"]))) for name in task.split()}
    for one, other in combinations(colours, 2):
        assert deltaE_ciede2000(colours[one], colours[other]) > 20, (one, other)


def test_a_flip_shows_each_method_in_the_same_place_and_loops():
    truth = np.tile(np.arange(0, 256, 16, dtype=np.uint8), (16, 1))
    made = {"linear": truth // 2, "flow": truth // 4}
    data = closeup_data("ramp", (0, 0, 16, 16), made, truth)
    animation = PIL.Image.open(io.BytesIO(png(flip(data, made, truth))))
    assert (animation.n_frames, animation.info["loop"]) == (2, 0)

    first = np.asarray(animation.convert("L"), float)
    animation.seek(1)
    left, right = np.array_split(first - np.asarray(animation.convert("L")), 2, axis=1)
    assert left.mean() > 5
    assert not right.any()
