"""A source's sound tracks, and how they get into an output in step with its frames."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

from fetlab.video.formats import Format
from fetlab.video.notices import notice

# Sound that starts less than this before the picture is codec padding, in seconds.
MIN_LEAD = Fraction(1, 10)
OPUS_LAYOUTS = "mono|stereo|3.0|quad|5.0|5.1|6.1|7.1"


@dataclass(frozen=True)
class Sound:
    """Where to find the sound that goes with some frames. Times are in seconds.

    Attributes
    ----------
    demuxer
        ffmpeg's name for the file's format.
    codecs
        Each track's codec, by stream index.
    start
        The time of the first frame, on the file's clock.
    duration
        How much to keep; None for all of it.
    lead
        How long the sound plays before the first frame.
    steady_clock
        False if timestamps jump, as in joined recordings. ffmpeg then mends them, from 0.
    """

    path: Path
    demuxer: str
    codecs: dict[int, str]
    start: Fraction
    duration: Fraction | None = None
    lead: Fraction = Fraction(0)
    steady_clock: bool = True

    def during(self, frames: range, rate: Fraction) -> "Sound":
        """The sound of some of the frames."""
        start = self.start + frames.start / rate
        return replace(self, start=start, duration=len(frames) / rate, lead=Fraction(0))

    def picture_delay(self, rate: Fraction) -> Fraction:
        """When the first frame is shown in the output: a whole number of frames."""
        return math.ceil(self.lead * rate) / rate if self.lead > MIN_LEAD else Fraction(0)

    def input_options(self, rate: Fraction) -> dict[str, Any]:
        """ffmpeg's options for reading the tracks on the output's clock."""
        return {
            "f": self.demuxer,
            "protocol_whitelist": "file",
            "itsoffset": f"{float(self.picture_delay(rate) - self.start):.6f}",
        }

    def output_options(self, target: Format) -> dict[str, Any]:
        """ffmpeg's options for copying each track, or converting it where that cannot be."""
        options: dict[str, Any] = {"copyts": None} if self.steady_clock else {}
        filters = "aresample=async=1:first_pts=0"
        if self.duration is not None:
            filters = f"atrim=0:{float(self.duration):.6f},{filters}"
        if target.sound_codec == "libopus":
            filters += f",aformat=channel_layouts={OPUS_LAYOUTS}"
        for track, codec in enumerate(self.codecs.values()):
            if self.duration is None and codec in target.copied_sound:
                options[f"c:a:{track}"] = "copy"
                continue
            options |= {f"c:a:{track}": target.sound_codec, f"filter:a:{track}": filters}
            reason = "to cut it exactly" if self.duration else f"for {target.extension}"
            notice(f"sound track {track + 1} ({codec}) is converted {reason}")
        return options
