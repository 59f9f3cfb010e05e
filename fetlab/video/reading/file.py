"""Video files as a stream of progressive frames."""

import sys
from contextlib import suppress
from fractions import Fraction
from functools import partial
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from fetlab.runtime.errors import FetlabError
from fetlab.video.frames import Time
from fetlab.video.notices import notice
from fetlab.video.reading.decoding import DEINTERLACE, UNDO_TELECINE, Decoding, first_picture
from fetlab.video.reading.extras import find_extras
from fetlab.video.reading.media import open_video, ratio
from fetlab.video.reading.pixels import describe, look_over, needs_a_look
from fetlab.video.reading.survey import Survey, incomplete, survey
from fetlab.video.reading.timeline import Grid, exact_rate, fit_grid
from fetlab.video.source import DEFAULT_RATE, Excerpt, Needs, Source

# The deinterlacer needs planes of a few rows and columns.
MIN_INTERLACED = 8


def open_file(path: Path, excerpt: Excerpt, needs: Needs) -> Source:
    """Check a file and plan its reading, with a notice of all that has to change."""
    with open_video(path) as (container, stream):
        first = first_picture(container, stream, path)
        stated = stated_rates(stream)
        tick, origin = ratio(stream.time_base) or 1 / stated[0], first.pts or 0
        found = survey(path, origin, stated[0], excerpt)
        if found.whole_until is not None and not excerpt.ends_by(found.whole_until):
            raise incomplete(path, found.whole_until)
        times = _frame_times(container, stream, first, found, path)
        end: Time | None = None
        if times is None:
            grid, origin = Grid(stated[0], found.count), stream.start_time or 0
            wanted = excerpt.frames(grid.count, grid.rate)
            # Packets only approximate the number of frames, so the end is left open.
            slots = wanted if excerpt.duration else range(wanted.start, sys.maxsize)
            decoding = Decoding(path, grid, slots, None, range(found.count))
        else:
            # An MP4's durations are in stored order, so only the last is that of the last frame.
            by_order = "mp4" in container.format.name and found.last_step
            ticks = int(times[-1]) + found.last_step if by_order else found.end - origin
            grid = fit_grid(times, ticks, tick, stated)
            wanted = excerpt.frames(grid.count, grid.rate)
            decoding = Decoding(path, grid, wanted, origin, range(found.entry, found.count))
            end = wanted.stop
            if end == grid.count and not grid.even and times[-1] < ticks:
                end = max(min(grid.time(ticks * tick), end + 1), wanted.start + 1)
        alpha = needs_a_look(first) and look_over(decoding.wanted_pictures())
        info = describe(first, grid.rate, stream.sample_aspect_ratio, alpha)
        interlaced = first.interlaced_frame and min(first.width, first.height) >= MIN_INTERLACED
        filters = (UNDO_TELECINE if needs.film else DEINTERLACE) if interlaced else ()
        _announce(container, grid, interlaced, needs)
        extras = find_extras(container, path, first, found, origin * tick, grid.rate)
        if excerpt != Excerpt():
            extras = extras.during(wanted.start / grid.rate, len(wanted) / grid.rate)
        read = partial(decoding.frames, info, filters)
        return Source(info, decoding.wanted, read, end, len(wanted), extras)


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
    rates = [ratio(stream.guessed_rate), ratio(stream.average_rate)]
    if rates[0] * ratio(stream.time_base) == 1:
        rates.reverse()  # With too few frames to go by, FFmpeg guesses the clock's own rate.
    return [exact_rate(rate) for rate in rates if rate] or [DEFAULT_RATE]


def _announce(container: InputContainer, grid: Grid, interlaced: bool, needs: Needs) -> None:
    if (grid.repeated or grid.dropped) and not needs.true_times:
        notice(
            f"uneven timing is evened out to {float(grid.rate):g} fps: "
            f"{grid.repeated} frames repeated, {grid.dropped} dropped"
        )
    if interlaced:
        notice("the video is interlaced, and is deinterlaced first")
    if (count := len(container.streams.video)) > 1:
        notice(f"only the main one of {count} picture streams is kept")
