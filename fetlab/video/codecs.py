"""The codecs that frames can be written in."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Codec:
    """How ffmpeg is to code the picture, and what the codec takes.

    Attributes
    ----------
    crf, crf_range
        The default quality, which is visually lossless, and the values there are.
    chromas, depths
        The layouts of YUV that it holds; empty for a lossless codec, which holds any.
    min_size
        The least width and height. Those of a lossy codec must also be even.
    """

    name: str
    options: Mapping[str, str | int]
    crf: int | None = None
    crf_range: range = range(0)
    chromas: tuple[str, ...] = ("420", "422", "444")
    depths: tuple[int, ...] = (8, 10)
    min_size: int = 2


# At this quality a longer look-ahead saves no bits, and costs 130 MB at 1080p. A fixed number of
# threads gives the same bytes on every machine.
_X264 = "rc-lookahead=6:sync-lookahead=0:bframes=2:ref=1"
_X265 = "log-level=error:pools=3:frame-threads=1:rc-lookahead=6:bframes=3:info=0"

H264 = Codec(
    "h264",
    {"c:v": "libx264", "preset": "faster", "threads": 3, "x264-params": _X264},
    12,
    range(52),
)
HEVC = Codec(
    "hevc", {"c:v": "libx265", "preset": "faster", "x265-params": _X265}, 14, range(52), min_size=32
)
AV1 = Codec(
    "av1",
    {"c:v": "libsvtav1", "preset": 8, "svtav1-params": "lp=2:hierarchical-levels=3:lookahead=0"},
    18,
    range(1, 64),
    chromas=("420",),
    min_size=16,
)
VP9 = Codec("vp9", {"c:v": "libvpx-vp9", "b:v": 0, "cpu-used": 4, "row-mt": 1}, 15, range(64))
PRORES = Codec("prores", {"c:v": "prores_ks"}, chromas=("422", "444"), depths=(10,))
FFV1 = Codec("ffv1", {"c:v": "ffv1"}, chromas=(), depths=())

CODECS = {codec.name: codec for codec in (H264, HEVC, AV1, VP9, PRORES, FFV1)}
