"""Clips as a looping GIF, which is the only moving picture that GitHub shows."""

import io
from collections.abc import Mapping

import numpy as np
import PIL.Image

from fetlab.video.clip import Clip
from fetlab.video.colour import to_rgb
from fetlab.video.comparison import GAP, side_by_side

COLOURS = 96


def gif(panels: Mapping[str, Clip], seconds: float) -> bytes:
    """Labelled clips of one size, two to a row, each of which takes `seconds` to play."""
    labelled = [side_by_side([panel]) for panel in panels.items()]
    pictures = [[to_rgb(frame, clip.info) for frame in clip] for clip in labelled]
    count = max(map(len, pictures))

    def sheet(at: int) -> PIL.Image.Image:
        now = [each[at * len(each) // count] for each in pictures]
        spaced = [np.pad(each, ((0, 0), (GAP, 0), (0, 0))) for each in now]
        rows = [np.hstack(spaced[first : first + 2]) for first in range(0, len(spaced), 2)]
        return PIL.Image.fromarray(np.vstack(rows)[:, GAP:])

    # With one palette and no dithering, whatever stands still costs no bytes.
    palette = sheet(count // 2).quantize(COLOURS, PIL.Image.Quantize.MAXCOVERAGE, kmeans=3)
    first, *rest = (
        sheet(at).quantize(palette=palette, dither=PIL.Image.Dither.NONE) for at in range(count)
    )
    file, duration = io.BytesIO(), round(1000 * seconds / count, -1)
    first.save(file, "gif", save_all=True, append_images=rest, duration=duration, loop=0)
    return file.getvalue()
