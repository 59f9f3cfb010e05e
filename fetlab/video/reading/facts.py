"""All that is known of a video file before its frames are decoded."""

from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from fetlab.runtime.errors import FetlabError
from fetlab.video.damage import Damage
from fetlab.video.extras import Extras
from fetlab.video.frames import Time
from fetlab.video.notices import notice
from fetlab.video.reading.extras import find_extras
from fetlab.video.reading.framing import ends_unpadded
from fetlab.video.reading.opening import Media, open_video
from fetlab.video.reading.survey import Survey
from fetlab.video.reading.timeline import Grid, fit_grid
from fetlab.video.source import Request

# Formats of bare pictures, for which FFmpeg makes up timestamps; so are all named *_pipe.
UNTIMED = ("fits", "image2", "ser")
NO_TIMESTAMPS = 0x80  # FFmpeg's flag for bare streams
# Sound whose length is this close to that of the frames is taken to go with them.
SAME_LENGTH = 0.02


@dataclass(frozen=True)
class Facts:
    """A file, and the part of it that is to be read.

    Attributes
    ----------
    wanted, end
        As for a `Source`.
    entry
        The number of the packet from which the wanted frames are predicted.
    """

    path: Path
    found: Survey
    pixel_shape: Fraction | None
    grid: Grid
    wanted: range
    end: Time | None
    entry: int
    extras: Extras
    damage: Damage


def find_facts(path: Path, request: Request) -> Facts:
    """Check a file and plan its reading, with a notice of all that has to change."""
    with open_video(path) as media:
        found = Survey(media, path, request)
        grid = own = _own_grid(media, found, request)
        if request.rate or not _states_its_rate(media):
            grid = own.at_rate(request.rate_for(None, own.rate), found.lossy)
        extras = find_extras(media, path, found, own.start, own.rate)
        pixel_shape = media.stream.sample_aspect_ratio
        # HEVC's decoder cannot tell that the end of a frame is missing.
        doubtful = media.decoder.name == "hevc" and ends_unpadded(path, media.stream.id)
    damage = request.damage(path, grid.rate)
    if found.cut:
        damage.cut_short(max(int(found.elapsed * own.rate), 1))
    _report_gaps(found, grid, damage, request)
    wanted = request.frames(grid.count, grid.rate)
    if doubtful and not found.cut and wanted.stop == grid.count:
        notice(f"{path} seems to be cut short inside its last frame")
    extras = replace(extras, stretch=_stretch(found, own, grid, extras))
    if request.is_part:
        extras = extras.during(wanted.start / grid.rate, len(wanted) / grid.rate)
    # Without timestamps, packets only approximate the number of frames, so the end is left open.
    end: Time | None = None if grid.stamps is None else wanted.stop
    if grid.stamps is not None and end == grid.count and not grid.even:
        last = _last_end(found, grid.stamps)
        if last > grid.stamps[-1]:
            end = max(min(grid.time(last), grid.count + 1), wanted.start + 1)
    keys = (key for key, stamp in found.keys.items() if grid.time(stamp, key - 1) <= wanted.start)
    entry = max(keys, default=0) if wanted.start else 0
    return Facts(path, found, pixel_shape, grid, wanted, end, entry, extras, damage)


def _own_grid(media: Media, found: Survey, request: Request) -> Grid:
    """The grid that the file's timestamps give; a bare one if only the order can be trusted."""
    first = found.first
    # AVI only counts frames in stored order, which B-frames are not shown in.
    reordered = found.format == "avi" and media.decoder.has_b_frames
    if not (reordered or first.pts is None or found.unstamped) and found.steady_clock:
        stamps = np.sort(np.array(found.stamps))
        # A key frame that opens the file should have been the first picture.
        opening = found.keys.get(0)
        stamps = stamps[stamps >= (first.pts if opening is None else min(first.pts, opening))]
        # Camcorders store each field as a packet of its own.
        if first.interlaced_frame and [p.pts for p in found.pictures[1:2]] == list(stamps[2:3]):
            stamps = stamps[:: 2 if len(stamps) > 2 else 1]
        if len(stamps):
            end = _last_end(found, stamps)
            return fit_grid(stamps, end, found.tick, found.rates, request.true_times)
    start = (media.stream.start_time or 0) * found.tick
    return Grid(found.rates[0], found.count, start, found.tick)


def _last_end(found: Survey, stamps: np.ndarray) -> int:
    # An MP4's durations are in stored order, so only the last is that of the last frame.
    by_order = "mp4" in found.format and found.last_step
    return int(stamps[-1]) + found.last_step if by_order else found.end


def _states_its_rate(media: Media) -> bool:
    kind = media.container.format
    bare = kind.flags & NO_TIMESTAMPS
    untimed = bare or kind.name in UNTIMED or kind.name.endswith("_pipe")
    return bool(not untimed or media.stream.codec_context.framerate)


def _report_gaps(found: Survey, grid: Grid, damage: Damage, request: Request) -> None:
    """Slots without a frame are damage in a file that lost packets, and else uneven timing."""
    repeated = sum(map(len, grid.gaps()))
    dropped = 0 if grid.slots is None else np.count_nonzero(np.diff(grid.slots) == 0)
    if found.lossy and repeated:
        for gap in grid.gaps():
            damage.mark(gap.start, gap.stop)
    elif found.skipped and not found.cut:
        fault = f"{damage.name} is damaged: some of its data cannot be found"
        if request.strict and not request.is_part:
            raise FetlabError(fault)
        notice(fault)
    elif (repeated or dropped) and not request.true_times:
        notice(
            f"uneven timing is evened out to {float(grid.rate):g} fps: "
            f"{repeated} frames repeated, {dropped} dropped"
        )


def _stretch(found: Survey, own: Grid, grid: Grid, extras: Extras) -> Fraction:
    """How much another rate stretches the sound: not at all if that shows the new rate is right."""
    old, new = own.count / own.rate, grid.count / grid.rate
    heard = (found.reach.get(track.number, 0) - own.start for track in extras.sound)
    if abs(new - old) < 1 / grid.rate or any(
        abs(length - new) < min(abs(length - old), SAME_LENGTH * new + 0.1) for length in heard
    ):
        return Fraction(1)
    return new / old
