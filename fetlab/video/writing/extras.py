"""How ffmpeg carries a source's extras into an output, with a notice of what it cannot."""

import math
import re
from dataclasses import replace
from fractions import Fraction
from typing import Any

from fetlab.video.extras import Extras, Track
from fetlab.video.formats import Format
from fetlab.video.notices import notice

OPUS_LAYOUTS = "mono|stereo|3.0|quad|5.0|5.1|6.1|7.1"
TEXT_SUBTITLES = ("ass", "mov_text", "ssa", "subrip", "text", "webvtt")
# A timecode track counts the frames of a second in one byte.
MAX_TIMECODE_RATE = 255
# atempo's windows bring sound forward by up to this many milliseconds, before it is slowed.
TEMPO_LEAD = 12.0


def fitted(extras: Extras, target: Format, rate: Fraction) -> Extras:
    """The extras that `target` holds."""
    subtitles = tuple(
        track
        for track in extras.subtitles
        if track.codec in target.copied or (target.subtitle_codec and track.codec in TEXT_SUBTITLES)
    )
    tags = {key: text for key, text in extras.tags.items() if key in (target.tags or [key])}
    counts_frames = "timecode" in target.holds and 1 <= rate <= MAX_TIMECODE_RATE
    kept = replace(
        extras,
        sound=extras.sound if target.sound_codec else (),
        subtitles=subtitles,
        attachments=extras.attachments if "attachments" in target.holds else (),
        chapters=extras.chapters if "chapters" in target.holds else (),
        tags={} if target.tags == () else tags,
        timecode=extras.timecode if counts_frames else None,
        light=extras.light if "HDR data" in target.holds else {},
        lost=(),
        stretch=Fraction(1),
        slow=extras.slow * extras.stretch,
    )
    if kept.sound != extras.sound:
        notice(f"the sound is dropped: {target.name} holds none; .mkv and .mp4 do")
    names = {
        "subtitles": "subtitles",
        "attachments": "fonts and other attachments",
        "chapters": "chapters",
        "timecode": "timecode",
        "light": "HDR mastering data",
        "tags": f"tags ({', '.join(key for key in extras.tags if key not in kept.tags)})",
    }
    if dropped := [text for key, text in names.items() if vars(kept)[key] != vars(extras)[key]]:
        notice(f"dropped, as {target.name} cannot hold them: {'; '.join(dropped)}")
    if extras.lost:
        notice(f"dropped, as fetlab cannot carry them over: {'; '.join(extras.lost)}")
    return kept


def description(extras: Extras, rate: Fraction) -> bytes:
    """The tags and chapters, as a file in ffmpeg's metadata format."""

    def escaped(text: str, end: bool = True) -> str:
        # ffmpeg takes even an escaped backslash as carrying the line on, unless a NUL ends it.
        return re.sub(r"[=;#[\\\n\r]", r"\\\g<0>", text) + "\0" * (end and text.endswith("\\"))

    lines = [";FFMETADATA1"]
    lines += (f"{escaped(key, end=False)}={escaped(text)}" for key, text in extras.tags.items())
    for start, end, title in extras.shown_chapters(rate):
        times = f"START={round(1000 * start)}", f"END={round(1000 * end)}"
        lines += "[CHAPTER]", "TIMEBASE=1/1000", *times, f"title={escaped(title)}"
    return "\n".join([*lines, ""]).encode(errors="replace")


def output_options(extras: Extras, target: Format, rate: Fraction) -> dict[str, Any]:
    """ffmpeg's options for copying each track, or converting it where that cannot be."""
    options: dict[str, Any] = {"copyts": None} if extras.steady_clock else {}
    for at, track in enumerate(extras.sound):
        if reason := _reason_to_convert(track, extras, target):
            notice(f"sound track {at + 1} ({track.codec}) is converted {reason}")
            options[f"filter:a:{at}"] = _sound_filters(extras, target)
        elif track.codec == "aac":
            # The muxer would add this filter itself, and then give up at a damaged packet.
            options[f"bsf:a:{at}"] = "aac_adtstoasc"
        options[f"c:a:{at}"] = target.sound_codec if reason else "copy"
    for at, track in enumerate(extras.subtitles):
        copied = track.codec in target.copied
        if track.codec in ("ass", "ssa") and not copied:
            notice(f"subtitle track {at + 1} loses its styling in {target.name}; .mkv keeps it")
        options[f"c:s:{at}"] = "copy" if copied else target.subtitle_codec
        options[f"bsf:s:{at}"] = _subtitle_filters(extras)
    if extras.attachments:
        options["c:t"] = "copy"
    if extras.timecode:
        options["timecode"] = extras.timecode.label(rate)
    return options


def _reason_to_convert(track: Track, extras: Extras, target: Format) -> str | None:
    if extras.slow != 1:
        return "to slow it down" if extras.slow > 1 else "to speed it up"
    if extras.duration or track.spliced or (track.trimmed and "edit lists" not in target.holds):
        return "to cut it exactly"
    return None if track.codec in target.copied else f"for {target.name}"


def _sound_filters(extras: Extras, target: Format) -> str:
    filters = ["aresample=async=1:first_pts=0"]
    if extras.duration:
        filters.insert(0, f"atrim=0:{float(extras.duration):.6f}")
    if extras.slow != 1:
        # One stage halves or doubles the tempo at most.
        stages = math.ceil(abs(math.log2(extras.slow)))
        tempo = max(0.5, float(extras.slow) ** (-1 / stages))
        early = TEMPO_LEAD * max(1 - 1 / float(extras.slow), 0)
        filters += [f"adelay={early:.3f}:all=1", *[f"atempo={tempo:.12f}"] * stages]
        filters.append("asetpts=N/SR/TB")  # After a trimmed start, atempo may give no times.
    if target.sound_codec == "libopus":
        filters.append(f"aformat=channel_layouts={OPUS_LAYOUTS}")
    return ",".join(filters)


def _subtitle_filters(extras: Extras) -> str:
    """Drop the lines outside the frames' time, trim those across its ends, and slow the rest."""
    end, slow = float(extras.duration or 10**9), float(extras.slow)
    outside = f"lt(pts,0)*lte(pts+d,0)+gte(pts*tb,{end})"
    begin, length = f"max(PTS,0)*{slow}", f"(min(PTS+DURATION,{end}/TB)-max(PTS,0))*{slow}"
    filters = f"noise=drop={outside}", f"setts=pts={begin}:dts={begin}:duration={length}"
    return ",".join(each.replace(",", r"\,") for each in filters)
