"""Clips that play inside a notebook, alone or side by side."""

import base64
import math
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np

from fetlab.errors import FetlabError
from fetlab.video.clip import Clip, Frame, StreamInfo
from fetlab.video.colour import BT709, from_unit_rgb, to_rgb
from fetlab.video.convert import upright
from fetlab.video.formats import MP4
from fetlab.video.writer import write_frames

# A preview is embedded in the notebook, so it is kept small.
MAX_WIDTH, MAX_HEIGHT = 1280, 480
MAX_SECONDS = Fraction(20)
MAX_RATE = Fraction(120)
PREVIEW = replace(MP4, options={**MP4.options, "crf": 23, "maxrate": "1500k", "bufsize": "3000k"})

MIN_PANEL_WIDTH = 192
GAP = 4
LABEL_HEIGHT = 22
FONT, FONT_SCALE = cv2.FONT_HERSHEY_SIMPLEX, 0.45


def video_tag(clip: Clip) -> str:
    """HTML that plays the start of a clip in a loop, as the H.264 that every browser takes."""
    if not len(clip):
        return repr(clip)
    aspect = _aspect(clip.info)
    height = _even(min(_shown_height(clip.info), MAX_HEIGHT, MAX_WIDTH / aspect))
    info = _screen_layout(_even(height * aspect), height, min(clip.info.rate, MAX_RATE))
    seconds = len(clip) / clip.info.rate
    frames = (
        from_unit_rgb(picture / np.float32(255), info)
        for picture in _pictures(clip, (info.width, height), info.rate, min(seconds, MAX_SECONDS))
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "preview.mp4")
        write_frames(frames, info, path, target=PREVIEW)
        data = base64.b64encode(path.read_bytes()).decode()
    remark = f"<p>The first {MAX_SECONDS} s of {clip!r}</p>" if seconds > MAX_SECONDS else ""
    return (
        f'<video controls autoplay loop muted playsinline width="{max(info.width, 384)}" '
        f'style="max-width: 100%" src="data:video/mp4;base64,{data}"></video>{remark}'
    )


def side_by_side(labelled: Sequence[tuple[str, Clip]]) -> Clip:
    """Labelled clips in a row, each at its own speed; one that ends holds its last frame."""
    if not labelled:
        raise FetlabError("there is nothing to compare")
    names, clips = zip(*labelled, strict=True)
    infos = [clip.info for clip in clips]
    rate = max(info.rate for info in infos)
    seconds = max(len(clip) / clip.info.rate for clip in clips)
    tallest = min(max(map(_shown_height, infos)), MAX_HEIGHT)
    # Small clips are enlarged to leave room for their labels.
    height = _even(min(max(tallest, MIN_PANEL_WIDTH / min(map(_aspect, infos))), MAX_HEIGHT))
    widths = [_even(min(height * _aspect(info), MAX_WIDTH)) for info in infos]
    labels = _row([_label(name, width) for name, width in zip(names, widths, strict=True)])
    info = _screen_layout(labels.shape[1], LABEL_HEIGHT + height, rate)
    panels = [
        _pictures(clip, (width, height), rate, seconds)
        for clip, width in zip(clips, widths, strict=True)
    ]

    def frames() -> Iterator[Frame]:
        for pictures in zip(*panels, strict=True):
            yield from_unit_rgb(np.vstack([labels, _row(list(pictures))]) / np.float32(255), info)

    return Clip.from_frames(frames(), info)


def _pictures(
    clip: Clip, size: tuple[int, int], rate: Fraction, seconds: Fraction
) -> Iterator[np.ndarray]:
    """What a player shows at each tick of `rate`, as RGB."""
    for tick in range(math.ceil(seconds * rate)):
        index = min(int(tick * clip.info.rate / rate), len(clip) - 1)
        frames, info = upright(clip[index : index + 1], clip.info)
        method = cv2.INTER_AREA if info.height > size[1] else cv2.INTER_CUBIC
        yield cv2.resize(to_rgb(next(frames), info), size, interpolation=method)


def _label(text: str, width: int) -> np.ndarray:
    strip = np.zeros((LABEL_HEIGHT, width, 3), np.uint8)
    (needed, _), _ = cv2.getTextSize(text, FONT, FONT_SCALE, 1)
    scale = FONT_SCALE * min(1, width / (needed + 2 * GAP))
    cv2.putText(strip, text, (GAP, LABEL_HEIGHT - 7), FONT, scale, (255, 255, 255), 1, cv2.LINE_AA)
    return strip


def _row(panels: list[np.ndarray]) -> np.ndarray:
    spaced = [np.pad(panel, ((0, 0), (GAP, 0), (0, 0))) for panel in panels]
    return np.hstack(spaced)[:, GAP:]


def _screen_layout(width: int, height: int, rate: Fraction) -> StreamInfo:
    return StreamInfo(width, height, rate, matrix=BT709, primaries=BT709, transfer=BT709)


def _shown_height(info: StreamInfo) -> int:
    return upright([], info)[1].height


def _aspect(info: StreamInfo) -> float:
    shown = upright([], info)[1]
    return float(shown.width * shown.pixel_shape / shown.height)


def _even(length: float) -> int:
    return max(2, 2 * round(length / 2))
