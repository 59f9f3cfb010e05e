"""Clips side by side, under their labels."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np

from fetlab.runtime.errors import FetlabError
from fetlab.video.clip import Clip
from fetlab.video.colour import from_unit_rgb
from fetlab.video.frames import Frame
from fetlab.video.writing.preview import (
    MAX_HEIGHT,
    MAX_WIDTH,
    even,
    screen_layout,
    shown_aspect,
    shown_height,
    shown_pictures,
)

MIN_PANEL_WIDTH = 192
GAP = 4
LABEL_HEIGHT = 22
FONT, FONT_SCALE = cv2.FONT_HERSHEY_SIMPLEX, 0.45


def side_by_side(labelled: Sequence[tuple[str, Clip]]) -> Clip:
    """Labelled clips in a row, each at its own speed; one that ends holds its last frame."""
    if not labelled:
        raise FetlabError("there is nothing to compare")
    names, clips = zip(*labelled, strict=True)
    infos = [clip.info for clip in clips]
    rate = max(info.rate for info in infos)
    seconds = max(len(clip) / clip.info.rate for clip in clips)
    tallest = min(max(map(shown_height, infos)), MAX_HEIGHT)
    # Small clips are enlarged to leave room for their labels.
    height = even(min(max(tallest, MIN_PANEL_WIDTH / min(map(shown_aspect, infos))), MAX_HEIGHT))
    widths = [even(min(height * shown_aspect(info), MAX_WIDTH)) for info in infos]
    labels = _row([_label(name, width) for name, width in zip(names, widths, strict=True)])
    info = screen_layout(labels.shape[1], LABEL_HEIGHT + height, rate)
    panels = [
        shown_pictures(list(clip), clip.info, (width, height), rate, seconds)
        for clip, width in zip(clips, widths, strict=True)
    ]

    def frames() -> Iterator[Frame]:
        for pictures in zip(*panels, strict=True):
            yield from_unit_rgb(np.vstack([labels, _row(list(pictures))]) / np.float32(255), info)

    return Clip.from_frames(frames(), info)


def _label(text: str, width: int) -> np.ndarray:
    strip = np.zeros((LABEL_HEIGHT, width, 3), np.uint8)
    (needed, _), _ = cv2.getTextSize(text, FONT, FONT_SCALE, 1)
    scale = FONT_SCALE * min(1, width / (needed + 2 * GAP))
    cv2.putText(strip, text, (GAP, LABEL_HEIGHT - 7), FONT, scale, (255, 255, 255), 1, cv2.LINE_AA)
    return strip


def _row(panels: list[np.ndarray]) -> np.ndarray:
    spaced = [np.pad(panel, ((0, 0), (GAP, 0), (0, 0))) for panel in panels]
    return np.hstack(spaced)[:, GAP:]
