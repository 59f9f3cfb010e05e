"""What `enhance` measures in a video, and the verb and options that suit it."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from fetlab.denoising.pipeline import glanced_noise
from fetlab.jobs.timing.cadence import watched
from fetlab.layers.scene import Scene
from fetlab.layers.streaks import exposure_shown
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
MOTTLED = 0.15
# Blur smooths whatever moves. So in clean video, a change of this many grey levels that the flow
# does not explain is the aliasing of fine, sharp detail.
CRISP = 2.0
ENOUGH_EDGES, OPEN_IF_NOISY = 30, 0.72


class Findings(NamedTuple):
    """What some frames show.

    `degrees` is None if nothing moves fast enough to tell. Frames are crisp if their fine detail
    moves without blur.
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
        if self.repeats or self.is_crisp or (self.degrees or 360) <= 360 * shutter.SHORTEST:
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
        blur = "fine detail moves without blur" if self.is_crisp else blur
        if self.is_mottled:
            noise = f"{noise} and codec artefacts" if self.noise else "codec artefacts"
        parts = noise, blur
        return "; ".join([*parts, "repeated frames" if self.repeats else "no repeated frames"])


def peeked(video: Source) -> tuple[list[Frame], Source]:
    """The first frames of a video that can be read only once, and that video again."""
    frames = video.read()
    if not (first := list(islice(frames, video.wanted.start, video.wanted.start + SAMPLE))):
        raise FetlabError("standard input has no frame at that time")
    again = replace(video, read=lambda: chain(first, frames))
    return [frame for _, frame in first[: len(video.wanted)]], again


def findings(samples: Iterator[list[Frame]], info: StreamInfo) -> Findings:
    """Measure the first sample, and the later ones for as long as the shutter has not shown."""
    with serial_libraries():
        found = _measured(next(samples), info)
        while (
            found.degrees is None
            and not (found.repeats or found.is_crisp)
            and (frames := next(samples, None))
        ):
            found = found._replace(
                degrees=_degrees(*_longest_shot(frames, info), bool(found.noise))
            )
    return found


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
    repeats: list[bool] = []
    for _ in watched(enumerate(frames), info.peak, lambda: repeats.append(True)):
        pass
    shot, peak = _longest_shot(frames, info)
    noise, (black, span) = glanced_noise(shot, peak), levels(info)[0]
    is_dark = peak == info.peak and bool(shot[0][0][::4, ::4].mean() < black + DARK * span)
    degrees = None if repeats else _degrees(shot, peak, noise.is_plain)
    return Findings(
        noise.level if noise.is_plain else None,
        is_dark and noise.blocky > MOTTLED,
        degrees,
        bool(repeats),
        not noise.is_plain and noise.level > CRISP and degrees != 360,
    )


def _longest_shot(frames: list[Frame], info: StreamInfo) -> tuple[list[Frame], int]:
    """Its luma in the range that it uses, and the peak of that range."""
    shot = max(map(list, split_shots(frames, info.peak)), key=len)
    black, white = used_range(*extremes(frame[0] for frame in shot[::8]), info.peak)
    if white - black == info.peak:
        return [frame[:3] for frame in shot], info.peak
    return [(frame[0].clip(black, white) - np.uint16(black),) for frame in shot], white - black


def _degrees(shot: list[Frame], peak: int, is_noisy: bool) -> int | None:
    """By the edges that move, or else by the streaks of small, fast objects."""
    reading = shutter.read(shot, peak)
    if reading.degrees:
        # Noise and chance both make edges look sharper than they are.
        is_doubtful = reading.edges < ENOUGH_EDGES and reading.share > 0.55
        return (
            360 if is_doubtful or (is_noisy and reading.share > OPEN_IF_NOISY) else reading.degrees
        )
    if len(shot) < 5 or min(shot[0][0].shape) < 48:
        return None
    share = exposure_shown(Scene(shot, peak))
    return None if share is None else shutter.Reading(share, shutter.MIN_EDGES).degrees
