"""What `enhance` measures in a video, and the verb and options that suit it."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from fetlab.denoising.pipeline import glanced_noise
from fetlab.jobs.stages.shutter import shutter_reading
from fetlab.jobs.timing.cadence import is_repetitive
from fetlab.motion.cuts import split_shots
from fetlab.runtime.errors import FetlabError
from fetlab.runtime.parallel import serial_libraries
from fetlab.superresolution import shutter
from fetlab.video.codecs import H264, HEVC
from fetlab.video.colour import levels
from fetlab.video.formats import Encoding
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.levels import extremes, used_range
from fetlab.video.light import HLG, PQ
from fetlab.video.source import Source

# This many frames are measured: at the start, and again in the middle of a video this long.
SAMPLE, LONG = 24, 120
# Video is dark if its mean luma is below this share of white.
DARK = 0.25
# In dark video, a codec's artefacts are worth removing from this blockiness on.
MOTTLED = 0.25
# Blur smooths whatever moves. So a change of this many grey levels that the flow does not explain
# is the aliasing of fine, sharp detail. If the edges are blurred it is noise, unless adjacent
# frames differ by this many times as much, as in a busy scene.
CRISP, STEADY = 2.0, 3.5
# The edges that it takes to believe a reading above each share; with fewer, the shutter counts as
# open. Noisy video takes more, because a camera opens its shutter before it raises its gain.
EVIDENCE = {0.55: 30, shutter.NEARLY_OPEN: 60}
EVIDENCE_IF_NOISY = {0.5: 60, shutter.NEARLY_OPEN: shutter.PLENTY}


class Findings(NamedTuple):
    """What some frames show.

    `degrees` is None if nothing moves fast enough to tell. Frames are crisp if what moves in them
    is not blurred.
    """

    noise: float | None
    is_mottled: bool
    degrees: int | None
    repeats: bool
    is_crisp: bool

    def choice(self) -> tuple[str, dict[str, Any]]:
        """The verb, and its options."""
        options: dict[str, Any] = {"denoise": True} if self.noise or self.is_mottled else {}
        options |= {"repeats": "smooth"} if self.repeats else {}
        # Without repeats, a picture lasts longer, but was exposed for no more than a frame.
        if self.repeats or self.is_crisp:
            return "interpolate", options
        return "superresolve", options | (
            {} if self.degrees in (None, 360) else {"shutter": self.degrees}
        )

    def __str__(self) -> str:
        noise = f"noise of {self.noise:.1f} grey levels" if self.noise else "no noise"
        blur = (
            shutter.described(self.degrees)
            if self.degrees
            else "too little moves to show the shutter"
        )
        blur = "no motion blur" if self.is_crisp else blur
        if self.is_mottled:
            noise = f"{noise} and codec artefacts" if self.noise else "codec artefacts"
        if self.repeats:
            return f"{noise}; repeated frames"
        return f"{noise}; {blur}; no repeated frames"


def peeked(video: Source) -> tuple[list[Frame], Source]:
    """The first frames of a video that can be read only once, and that video again."""
    frames = video.read()
    if not (first := list(islice(frames, video.wanted.start, video.wanted.start + SAMPLE))):
        raise FetlabError("standard input has no frame at that time")
    again = replace(video, read=lambda: chain(first, frames))
    return [frame for _, frame in first[: len(video.wanted)]], again


def findings(samples: Iterator[list[Frame]], info: StreamInfo) -> Findings:
    """Measure the first sample, and the later ones for as long as too little moves in them."""
    with serial_libraries():
        first = found = _measured(next(samples), info)
        while not (found.degrees or found.repeats or found.is_crisp) and (
            frames := next(samples, None)
        ):
            found = _measured(frames, info)
    return found._replace(
        noise=first.noise or found.noise, is_mottled=first.is_mottled or found.is_mottled
    )


def codec_for(info: StreamInfo, encoding: Encoding | None) -> dict[str, str]:
    """HEVC for deep or HDR video, since few players show 10-bit H.264."""
    is_deep = (info.rgb_depth or info.bit_depth) > 8 or info.transfer in (PQ, HLG)
    is_free = encoding is not None and encoding.codec is H264 and not encoding.compatible
    return {"codec": HEVC.name} if is_deep and is_free else {}


def command(verb: str, names: Sequence[str], options: dict[str, Any]) -> str:
    """A command line that does what a call with these options does."""
    words = [
        "fetlab",
        verb,
        *(f"./{name}" if name[:1] == "-" and name != "-" else name for name in names),
    ]
    for name, value in options.items():
        text = "x".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
        text = str(int(value)) if name == "factor" else text
        words += [f"--{name}"] if value is True else [f"--{name}", text]
    return shlex.join(words)


def _measured(frames: list[Frame], info: StreamInfo) -> Findings:
    repeats = is_repetitive(frames, info.peak)
    shot, peak = _longest_shot(frames, info)
    noise, (black, span) = glanced_noise(shot, peak), levels(info)[0]
    is_dark = peak == info.peak and bool(shot[0][0][::4, ::4].mean() < black + DARK * span)
    reading = shutter.Reading() if repeats else shutter_reading(shot, peak, info)
    is_blurred = reading.degrees == 360 and not reading.is_fitted
    is_noisy = noise.is_plain or (is_blurred and noise.is_strong(STEADY))
    degrees = _degrees(reading, is_noisy)
    is_aliased = noise.level > CRISP and not is_noisy and degrees != 360
    return Findings(
        noise.level if is_noisy else None,
        is_dark and noise.blocky > MOTTLED,
        degrees,
        repeats,
        reading.is_instant or (is_aliased and not reading.is_fitted),
    )


def _longest_shot(frames: list[Frame], info: StreamInfo) -> tuple[list[Frame], int]:
    """Its luma in the range that it uses, and the peak of that range."""
    shot = max(map(list, split_shots(frames, info.peak)), key=len)
    black, white = used_range(*extremes(frame[0] for frame in shot[::8]), info.peak)
    if white - black == info.peak:
        return [frame[:3] for frame in shot], info.peak
    return [(frame[0].clip(black, white) - np.uint16(black),) for frame in shot], white - black


def _degrees(reading: shutter.Reading, is_noisy: bool) -> int | None:
    """A few edges may look sharp by chance."""
    is_doubtful = any(
        reading.share > share and shutter.MIN_EDGES <= reading.edges < enough
        for share, enough in (EVIDENCE_IF_NOISY if is_noisy else EVIDENCE).items()
    )
    return 360 if is_doubtful else reading.degrees
