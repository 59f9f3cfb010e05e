"""The kinds of output, and the choice among them. It imports nothing heavy."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from fetlab.runtime.errors import FetlabError
from fetlab.video.codecs import AV1, CODECS, FFV1, H264, HEVC, PRORES, VP9, Codec

# The name of standard input and output. A file of that name is "./-".
STANDARD_STREAM = "-"


@dataclass(frozen=True)
class Format:
    """How one kind of output is written.

    Attributes
    ----------
    name
        The extension, where it has one.
    muxer
        ffmpeg's name for it; None if it needs no ffmpeg.
    codecs
        Those it holds, the default first.
    holds
        Which of "rotation", "colour tags", "HDR data", "edit lists", "chapters", "timecode" and
        "attachments" it holds.
    sound_codec, subtitle_codec
        What a track is converted to unless its codec is in `copied`; None if it holds none.
    tags
        The file-level tags that it holds; None for any.
    """

    name: str
    muxer: str | None = None
    codecs: tuple[Codec, ...] = ()
    options: Mapping[str, str | int] = field(default_factory=dict)
    holds: tuple[str, ...] = ()
    sound_codec: str | None = None
    subtitle_codec: str | None = None
    copied: tuple[str, ...] = ()
    tags: tuple[str, ...] | None = ()


_SOUND = ("aac", "ac3", "alac", "eac3", "mp3")
_PCM = ("pcm_s16le", "pcm_s16be", "pcm_s24le", "pcm_s24be", "pcm_s32le", "pcm_f32le", "pcm_u8")
_SUBTITLES = ("ass", "subrip", "webvtt", "dvb_subtitle", "dvd_subtitle", "hdmv_pgs_subtitle")
_TAGS = ("title", "artist", "album", "comment", "copyright", "date", "genre")
_MPEG4_TAGS = (*_TAGS, "creation_time", "location", "keywords")
_MODERN = ("colour tags", "HDR data", "chapters", "timecode")

MP4 = Format(
    ".mp4",
    "mp4",
    (H264, HEVC, AV1, VP9),
    {"movflags": "+faststart"},
    holds=(*_MODERN, "rotation", "edit lists"),
    sound_codec="aac",
    subtitle_codec="mov_text",
    copied=(*_SOUND, "flac", "opus"),
    tags=(*_MPEG4_TAGS, "album_artist", "composer", "description", "show", "synopsis"),
)
MOV = replace(
    MP4,
    name=".mov",
    muxer="mov",
    codecs=(H264, HEVC, PRORES, FFV1),
    copied=(*_SOUND, *_PCM),
    tags=(*_MPEG4_TAGS, "make", "model"),
)
MKV = Format(
    ".mkv",
    "matroska",
    (FFV1, H264, HEVC, AV1, VP9, PRORES),
    holds=(*_MODERN, "attachments"),
    sound_codec="flac",
    subtitle_codec="srt",
    copied=(*_SOUND, *_PCM, "dts", "flac", "mp2", "opus", "truehd", "vorbis", *_SUBTITLES),
    tags=None,
)
WEBM = Format(
    ".webm",
    "webm",
    (VP9, AV1),
    holds=_MODERN,
    sound_codec="libopus",
    subtitle_codec="webvtt",
    copied=("opus", "vorbis", "webvtt"),
    tags=None,
)
# AVI has no timestamps for sound, so only padded samples stay in step.
AVI = Format(".avi", "avi", (FFV1, H264), sound_codec="pcm_s16le", tags=_TAGS)
GIF, Y4M, YUV = Format(".gif", "gif"), Format(".y4m"), Format(".yuv")
TIFF = Format(".tif")
FORMATS = (MP4, replace(MP4, name=".m4v"), MKV, MOV, WEBM, AVI, GIF, Y4M, YUV, TIFF)
PNG, JPEG = Format(".png"), Format(".jpg")
PICTURES = {".png": PNG, ".tif": TIFF, ".tiff": TIFF, ".jpg": JPEG, ".jpeg": JPEG}
FOLDER, PIPE = Format("a folder of PNG frames"), Format("standard output")


@dataclass(frozen=True)
class Encoding:
    """A format, and how the picture is coded in it. `compatible` asks for 8-bit 4:2:0."""

    format: Format
    codec: Codec | None = None
    crf: float | None = None
    compatible: bool = False

    @classmethod
    def choose(
        cls,
        name: str | os.PathLike[str],
        codec: str | None = None,
        crf: float | None = None,
        compatible: bool = False,
        still: bool = False,
    ) -> "Encoding":
        """What a target's name and the options ask for, for a video or a `still` picture."""
        kind = _picture_format(name) if still else format_of(name)
        chosen = next(iter(kind.codecs), None) if codec is None else codec_named(codec)
        if chosen and chosen not in kind.codecs:
            homes = ", ".join(each.name for each in FORMATS if chosen in each.codecs)
            raise FetlabError(f"{kind.name} cannot hold {codec}; these can: {homes}")
        if crf is not None:
            if not (chosen and (allowed := chosen.crf_range)):
                subject = f"{chosen.name} in {kind.name}" if chosen else kind.name
                raise FetlabError(f"{subject} has no CRF: --crf needs h264, hevc, av1 or vp9")
            if crf not in allowed:
                ends = f"{allowed[0]} to {allowed[-1]}"
                raise FetlabError(f"the CRF of {chosen.name} is a whole number, {ends}, not {crf}")
        if compatible and chosen is PRORES:
            raise FetlabError("prores cannot hold the 8-bit 4:2:0 that --compatible asks for")
        return cls(kind, chosen, chosen.crf if chosen and crf is None else crf, compatible)

    @property
    def holds_alpha(self) -> bool:
        """Whether transparency is written."""
        vp9 = self.codec is VP9 and self.format in (WEBM, MKV)
        able = vp9 or self.codec in (FFV1, PRORES) or self.format in (GIF, FOLDER, TIFF, PNG)
        return able and not self.compatible


def codec_named(name: str) -> Codec:
    """One of `CODECS`."""
    if name not in CODECS:
        raise FetlabError(f"no codec named {name!r}; choose from {', '.join(CODECS)}")
    return CODECS[name]


def format_of(name: str | os.PathLike[str]) -> Format:
    """The format that a target's name picks."""
    path, known = Path(name), {each.name: each for each in FORMATS} | {".tiff": TIFF}
    if name == STANDARD_STREAM:
        return PIPE
    if os.fspath(name).endswith(("/", os.sep)):
        return FOLDER
    if path.suffix.lower() in known:
        return known[path.suffix.lower()]
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir may raise)
        return FOLDER
    raise FetlabError(
        f"cannot write {path}: its extension must be one of {', '.join(known)}, "
        "or it must end in / for a folder of frames"
        + ("; --at TIME writes one picture" if path.suffix.lower() in PICTURES else "")
    )


def _picture_format(name: str | os.PathLike[str]) -> Format:
    if os.fspath(name).endswith(("/", os.sep)) or Path(name).suffix.lower() not in PICTURES:
        raise FetlabError(f"--at writes one picture, so {name} must end in .png, .tif or .jpg")
    return PICTURES[Path(name).suffix.lower()]
