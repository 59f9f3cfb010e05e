"""The exposure constraint for any number of parts, in whole samples."""

from collections.abc import Sequence

import numpy as np

from fetlab.video.frames import Frame

# This many rows are corrected at a time, which bounds the memory.
STRIP = 32


def averaging_back(parts: Sequence[Frame], frame: Frame, peak: int) -> list[Frame]:
    """Exposures that are changed as little as possible so that their mean is exactly `frame`."""
    stacks = [np.stack(planes) for planes in zip(*parts, strict=True)]
    # Transparent frames average back in their opacity alone.
    for stack, plane in list(zip(stacks, frame, strict=True))[3 * (len(frame) > 3) :]:
        for top in range(0, len(plane), STRIP):
            values = stack[:, top : top + STRIP].astype(np.int32)
            total = len(parts) * plane[top : top + STRIP].astype(np.int32)
            while (missing := total - values.sum(axis=0)).any():
                # Samples that have room share what is missing, in whole steps.
                ranks = np.where(missing > 0, values < peak, values > 0).cumsum(axis=0)
                if not (ranks[-1] * missing).any():
                    break
                shares = np.diff(missing * ranks // np.maximum(ranks[-1], 1), axis=0, prepend=0)
                values = (values + shares).clip(0, peak)
            stack[:, top : top + STRIP] = values
    return list(zip(*stacks, strict=True))
