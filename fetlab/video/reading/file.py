"""Video files as a steady stream of progressive frames."""

import sys
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import av
import av.filter
import numpy as np
from av.container import InputContainer

from fetlab.errors import FetlabError
from fetlab.video.notices import notice
from fetlab.video.reading.decoding import Decoding, first_picture
from fetlab.video.reading.media import open_video
from fetlab.video.reading.pixels import describe, has_transparency
from fetlab.video.reading.survey import Survey, incomplete, survey
from fetlab.video.reading.timeline import Grid, exact_rate, fit_grid
from fetlab.video.sound import Sound
from fetlab.video.source import DEFAULT_RATE, Excerpt, Source

# The deinterlacer needs planes of a few rows and columns.
MIN_INTERLACED = 8


def open_file(path: Path, excerpt: Excerpt) -> Source:
    """Check a file and plan its reading, with a notice of all that has to change."""
    with open_video(path) as (container, stream):
        first = first_picture(container, stream, path)
        stated = stated_rates(stream)
        tick, origin = stream.time_base or 1 / stated[0], first.pts or 0
        found = survey(path, origin, stated[0], excerpt)
        if found.whole_until is not None and not excerpt.ends_by(found.whole_until):
            raise incomplete(path, found.whole_until)
        times = _frame_times(container, stream, first, found, path)
        if times is None:
            grid, origin = Grid(stated[0], found.count), stream.start_time or 0
        else:
            grid = fit_grid(times, found.end - origin, tick, stated)
        wanted = excerpt.frames(grid.count, grid.rate)
        info = describe(first, grid.rate, stream.sample_aspect_ratio)
        interlaced = first.interlaced_frame and min(first.width, first.height) >= MIN_INTERLACED
        if times is None:
            # Packets only approximate the number of frames, so the end is left open.
            slots = wanted if excerpt.duration else range(wanted.start, sys.maxsize)
            decoding = Decoding(path, info, slots, None, range(found.count), interlaced)
        else:
            packets = range(found.entry, found.count)
            decoding = Decoding(path, info, wanted, origin, packets, interlaced)
        _announce(container, first, grid, interlaced)
        sound = find_sound(container, path, origin * tick if found.steady_clock else None)
        if sound and excerpt != Excerpt():
            sound = sound.during(wanted, grid.rate)
        return Source(info, len(wanted), decoding.frames, sound)


def _frame_times(
    container: InputContainer,
    stream: av.VideoStream,
    first: av.VideoFrame,
    found: Survey,
    path: Path,
) -> np.ndarray | None:
    """When frames are shown, in ticks from the first; None if only their order can be trusted."""
    # AVI only counts frames in stored order, which B-frames are not shown in.
    reordered = container.format.name == "avi" and stream.codec_context.has_b_frames
    if reordered or first.pts is None or found.unstamped or not found.steady_clock:
        return None
    times = np.sort(np.array(found.times)) - first.pts
    times = times[times >= 0]
    if not len(times) or not np.all(np.diff(times)):
        return None
    if first.interlaced_frame and len(times) > 2:
        # Camcorders store each field as a packet of its own.
        with suppress(FetlabError):
            if first_picture(container, stream, path).pts == first.pts + times[2]:
                return times[::2]
    return times


def stated_rates(stream: av.VideoStream) -> list[Fraction]:
    """The frame rates that a stream claims, the most trusted first."""
    rates = [stream.guessed_rate, stream.average_rate]
    if rates[0] and stream.time_base and rates[0] * stream.time_base == 1:
        rates.reverse()  # With too few frames to go by, FFmpeg guesses the clock's own rate.
    return [exact_rate(Fraction(rate)) for rate in rates if rate] or [DEFAULT_RATE]


def find_sound(container: InputContainer, path: Path, start: Fraction | None) -> Sound | None:
    """The tracks of a file whose first frame is shown at `start`; None if its clock jumps."""
    tracks = [track for track in container.streams.audio if track.codec_context and track.rate]
    if unknown := len(container.streams.audio) - len(tracks):
        notice(f"{unknown} sound track(s) in an unknown codec are dropped")
    if not tracks:
        return None
    begins = min((track.start_time or 0) * (track.time_base or Fraction(0)) for track in tracks)
    codecs = {track.index: track.codec_context.codec.canonical_name for track in tracks}
    demuxer = container.format.name.split(",")[0]
    if start is None:
        return Sound(path.absolute(), demuxer, codecs, Fraction(0), steady_clock=False)
    return Sound(path.absolute(), demuxer, codecs, start, lead=start - begins)


def _announce(
    container: InputContainer, first: av.VideoFrame, grid: Grid, interlaced: bool
) -> None:
    if grid.repeated or grid.dropped:
        notice(
            f"uneven timing is evened out to {float(grid.rate):g} fps: "
            f"{grid.repeated} frames repeated, {grid.dropped} dropped"
        )
    if interlaced:
        notice("the video is interlaced, and is deinterlaced first")
    if has_transparency(first):
        notice("transparency is dropped")
    if container.streams.subtitles:
        notice("subtitles are dropped")
    if (count := len(container.streams.video)) > 1:
        notice(f"only the main one of {count} picture streams is kept")
