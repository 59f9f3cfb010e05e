"""The kinds of file that can be written, by extension."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from fetlab.errors import FetlabError


@dataclass(frozen=True)
class Format:
    """How one kind of file is written.

    Attributes
    ----------
    muxer
        ffmpeg's name for it; None for bare planes, which need no ffmpeg.
    options
        ffmpeg's options for the picture.
    lossy
        Whether it is for ordinary players, which take even sizes of YUV at 8 or 10 bits.
    sound_codec
        What sound is converted to unless its codec is in `copied_sound`; None if it holds none.
    """

    extension: str
    muxer: str | None = None
    options: Mapping[str, str | int] = field(default_factory=dict)
    lossy: bool = False
    holds_rotation: bool = False
    holds_colour_tags: bool = False
    sound_codec: str | None = None
    copied_sound: tuple[str, ...] = ()


_COMMON_SOUND = ("aac", "ac3", "alac", "eac3", "mp3")
_PCM = ("pcm_s16le", "pcm_s16be", "pcm_s24le", "pcm_s24be", "pcm_s32le", "pcm_f32le", "pcm_u8")

# At this quality a longer look-ahead saves no bits, and costs 130 MB at 1080p. A fixed number of
# threads gives the same bytes on every machine.
_X264: dict[str, str | int] = {
    "c:v": "libx264",
    "preset": "faster",
    "threads": 3,
    "x264-params": "rc-lookahead=6:sync-lookahead=0:bframes=2:ref=1",
}

MP4 = Format(
    ".mp4",
    "mp4",
    {**_X264, "crf": 12, "movflags": "+faststart"},
    lossy=True,
    holds_rotation=True,
    holds_colour_tags=True,
    sound_codec="aac",
    copied_sound=(*_COMMON_SOUND, "flac", "opus"),
)
FORMATS = (
    MP4,
    replace(MP4, extension=".m4v"),
    replace(MP4, extension=".mov", muxer="mov", copied_sound=(*_COMMON_SOUND, *_PCM)),
    Format(
        ".mkv",
        "matroska",
        {"c:v": "ffv1"},
        holds_colour_tags=True,
        sound_codec="flac",
        copied_sound=(*_COMMON_SOUND, *_PCM, "dts", "flac", "mp2", "opus", "truehd", "vorbis"),
    ),
    Format(
        ".webm",
        "webm",
        {"c:v": "libvpx-vp9", "crf": 15, "b:v": 0, "cpu-used": 4, "row-mt": 1},
        lossy=True,
        holds_colour_tags=True,
        sound_codec="libopus",
        copied_sound=("opus", "vorbis"),
    ),
    # AVI has no timestamps for sound, so only padded samples stay in step.
    Format(".avi", "avi", {"c:v": "ffv1"}, sound_codec="pcm_s16le"),
    Format(".y4m"),
    Format(".yuv"),
)


def format_of(path: Path) -> Format:
    """The format that a name's extension picks."""
    known = {each.extension: each for each in FORMATS}
    if path.suffix.lower() not in known:
        raise FetlabError(f"cannot write {path}: its extension must be one of {', '.join(known)}")
    return known[path.suffix.lower()]
