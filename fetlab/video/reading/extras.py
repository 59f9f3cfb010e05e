"""Finding what a file holds besides its frames."""

import struct
from fractions import Fraction
from pathlib import Path

import av
from av.container import InputContainer

from fetlab.video.extras import Chapter, Extras, Track
from fetlab.video.notices import notice
from fetlab.video.reading.opening import LATE_STREAM, Media, ratio, side_data
from fetlab.video.reading.survey import Survey
from fetlab.video.timecode import Timecode

# An edit list that hides no more samples than this only skips a codec's priming.
MAX_PRIMING = 2400
# Tags about the file's own making, or that are read elsewhere.
OWN_TAGS = {
    *("compatible_brands", "duration", "encoder", "location-eng", "major_brand"),
    *("minor_version", "software", "timecode"),
}
PHONE_TAGS = {
    "com.apple.quicktime.location.iso6709": "location",
    "com.apple.quicktime.creationdate": "date",
    "com.apple.quicktime.make": "make",
    "com.apple.quicktime.model": "model",
}
# What single frames carry, and new frames cannot.
OF_FRAMES = {
    "A53_CC": "closed captions",
    "DOVI_METADATA": "Dolby Vision data",
    "DYNAMIC_HDR_PLUS": "HDR10+ data",
    "ICC_PROFILE": "the ICC profile",
    "SPHERICAL": "the mark of a 360-degree (spherical) video",
    "STEREO3D": "the mark of a stereoscopic video",
}


def find_extras(media: Media, path: Path, found: Survey, start: Fraction, rate: Fraction) -> Extras:
    """The extras of a file whose first picture is shown at `start`."""
    container = media.container
    streams = container.streams
    sound = [
        track for track in streams.audio if track.codec_context and track.codec_context.sample_rate
    ]
    subtitles = [track for track in streams.subtitles if track.codec_context]
    begins = min(((each.start_time or 0) * ratio(each.time_base) for each in sound), default=start)
    tags = {key.lower(): value for key, value in container.metadata.items()}
    labels = [tags, *(stream.metadata for stream in streams)]
    label = next((each["timecode"] for each in labels if "timecode" in each), "")
    chapters = _chapters(container)
    # QuickTime keeps timecode and chapter titles in data tracks.
    data = sum("timecode" not in each.metadata for each in streams.data) - bool(chapters)
    unknown = len(streams.audio) + len(streams.subtitles) - len(sound) - len(subtitles)
    facts = side_data(found.first)
    if (count := len(streams.video)) > 1:
        notice(f"only the main one of {count} picture streams is kept")
    lost = [name for kind, name in OF_FRAMES.items() if kind in facts]
    lost += [f"{data} data track(s)"] * (data > 0)
    lost += [f"{unknown} track(s) in an unknown codec"] * (unknown > 0)
    lost += ["a track that begins too late to be found"] * (LATE_STREAM in media.log)
    return Extras(
        path.absolute(),
        container.format.name.split(",")[0],
        start=start if found.steady_clock else Fraction(0),
        lead=start - begins if found.steady_clock else Fraction(0),
        steady_clock=found.steady_clock,
        sound=tuple(_sound_track(track, found) for track in sound),
        subtitles=tuple(Track(s.index, s.codec_context.codec.canonical_name) for s in subtitles),
        attachments=tuple(stream.index for stream in streams.attachments),
        chapters=chapters,
        tags={PHONE_TAGS.get(key, key): tags[key] for key in tags if key not in OWN_TAGS},
        timecode=Timecode.parse(label, rate),
        light=_light(facts),
        lost=tuple(lost),
    )


def _sound_track(track: av.AudioStream, found: Survey) -> Track:
    trimmed, spliced = (
        hidden[track.index] * ratio(track.time_base) * track.codec_context.sample_rate > MAX_PRIMING
        for hidden in (found.hidden_first, found.hidden_later)
    )
    return Track(track.index, track.codec_context.codec.canonical_name, trimmed, spliced)


def _chapters(container: InputContainer) -> tuple[Chapter, ...]:
    return tuple(
        Chapter(
            each["start"] * ratio(each["time_base"]),
            each["end"] * ratio(each["time_base"]),
            each["metadata"].get("title", ""),
        )
        for each in container.chapters()
    )


def _light(facts: dict[str, bytes]) -> dict[str, str]:
    """From FFmpeg's structures: ten fractions and two flags; and two whole numbers."""
    light = {}
    if display := facts.get("MASTERING_DISPLAY_METADATA"):
        terms = struct.unpack_from("20i", display)
        values = [a / (b or 1) for a, b in zip(terms[::2], terms[1::2], strict=True)]
        red, green, blue, white = (
            f"({round(50_000 * values[at])},{round(50_000 * values[at + 1])})"
            for at in range(0, 8, 2)
        )
        darkest, brightest = (round(10_000 * value) for value in values[8:])
        light["mastering_display"] = f"G{green}B{blue}R{red}WP{white}L({brightest},{darkest})"
    if level := facts.get("CONTENT_LIGHT_LEVEL"):
        light["content_light"] = "{},{}".format(*struct.unpack_from("2I", level))
    return light
