"""Frames as a screen shows them, and as a video that plays inside a notebook."""

import base64
import math
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np

from fetlab.video.codecs import H264
from fetlab.video.colour import BT709, from_unit_rgb, to_rgb
from fetlab.video.convert import upright
from fetlab.video.formats import MP4, Encoding
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.writing.writer import write_frames

# A preview is embedded in the notebook, so it is kept small.
MAX_WIDTH, MAX_HEIGHT = 1280, 480
MAX_SECONDS = Fraction(20)
MAX_RATE = Fraction(120)
PREVIEW = Encoding(
    replace(MP4, options={**MP4.options, "maxrate": "1500k", "bufsize": "3000k"}), H264, crf=23
)


def video_tag(shown: Sequence[Frame], source: StreamInfo, name: str) -> str:
    """HTML that plays the start of a clip in a loop, as the H.264 that every browser takes."""
    if not len(shown):
        return name
    aspect = shown_aspect(source)
    height = even(min(shown_height(source), MAX_HEIGHT, MAX_WIDTH / aspect))
    info = screen_layout(even(height * aspect), height, min(source.rate, MAX_RATE))
    seconds = len(shown) / source.rate
    frames = (
        from_unit_rgb(picture / np.float32(255), info)
        for picture in shown_pictures(
            shown, source, (info.width, height), info.rate, min(seconds, MAX_SECONDS)
        )
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "preview.mp4")
        write_frames(frames, info, path, encoding=PREVIEW)
        data = base64.b64encode(path.read_bytes()).decode()
    remark = f"<p>The first {MAX_SECONDS} s of {name}</p>" if seconds > MAX_SECONDS else ""
    return (
        f'<video controls autoplay loop muted playsinline width="{max(info.width, 384)}" '
        f'style="max-width: 100%" src="data:video/mp4;base64,{data}"></video>{remark}'
    )


def shown_pictures(
    shown: Sequence[Frame],
    source: StreamInfo,
    size: tuple[int, int],
    rate: Fraction,
    seconds: Fraction,
) -> Iterator[np.ndarray]:
    """What a player shows at each tick of `rate`, as RGB."""
    for tick in range(math.ceil(seconds * rate)):
        index = min(int(tick * source.rate / rate), len(shown) - 1)
        frames, info = upright(shown[index : index + 1], source)
        method = cv2.INTER_AREA if info.height > size[1] else cv2.INTER_CUBIC
        yield cv2.resize(to_rgb(next(frames), info), size, interpolation=method)


def screen_layout(width: int, height: int, rate: Fraction) -> StreamInfo:
    return StreamInfo(width, height, rate, matrix=BT709, primaries=BT709, transfer=BT709)


def shown_height(info: StreamInfo) -> int:
    return upright([], info)[1].height


def shown_aspect(info: StreamInfo) -> float:
    shown = upright([], info)[1]
    return float(shown.width * shown.pixel_shape / shown.height)


def even(length: float) -> int:
    return max(2, 2 * round(length / 2))
