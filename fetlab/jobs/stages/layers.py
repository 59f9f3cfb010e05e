"""The stage that takes fast objects out of the frames, and draws them at the output's times."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby, islice, pairwise
from operator import itemgetter

from fetlab.jobs.excerpt import Excerpt, Rest, Stage, Step
from fetlab.jobs.stages.tracks import Sighting
from fetlab.jobs.timing.schedule import MAX_TOGETHER
from fetlab.layers.compositing import Compositor
from fetlab.layers.layer import Track
from fetlab.layers.scene import MIN_FRAMES, Scene, can_show_objects
from fetlab.layers.tone import Tone
from fetlab.layers.tracking import find_tracks
from fetlab.layers.views import Viewer
from fetlab.runtime.parallel import serial_libraries
from fetlab.video.frames import Frame

# Frames whose spacing varies by more than this ratio do not fit one smooth path.
UNEVEN = 1.1


class Layers(Stage):
    """With `exposures`, a frame is a mean over the shutter's time. Otherwise it is an instant."""

    def __init__(self, exposures: bool) -> None:
        self._exposures = exposures

    def reach(self, later: int) -> int:
        return max(later, MIN_FRAMES - 1)

    def prepare(self, excerpt: Excerpt, later: int) -> tuple[Excerpt, Step | None]:
        gaps = [after - before for before, after in pairwise(excerpt.times)]
        if (
            not can_show_objects(excerpt.frames)
            or self.info.alpha
            or max(gaps) > UNEVEN * min(gaps)
        ):
            return excerpt, None
        shutter = excerpt.shutter * self._exposures
        spacing = excerpt.spacing * len(gaps) / float(sum(gaps))
        return excerpt, partial(_layered, Tone.of(self.info), shutter, spacing, later)


def _layered(
    tone: Tone, shutter: float, spacing: float, later: int, excerpt: Excerpt, rest: Rest
) -> Iterator[Frame]:
    with serial_libraries():
        viewer = Viewer(Scene(excerpt.frames, excerpt.peak), shutter, tone)
        tracks = find_tracks(viewer, excerpt.near(max(later, 1)))
    if not tracks:
        del viewer
        yield from rest(excerpt)
        return
    excerpt.notes.extend(tuple(_sighting(track, excerpt)) for track in tracks)
    compositor, exposure = Compositor(viewer, tracks, excerpt.peak), min(spacing, shutter)
    emptied = list(map(compositor.without_layers, range(len(excerpt.frames))))
    made = zip(excerpt.cues, rest(replace(excerpt, frames=emptied)), strict=True)

    def batches() -> Iterator[tuple[int, list[float], list[Frame]]]:
        for at, group in groupby(((*cue, frame) for cue, frame in made), itemgetter(0)):
            while batch := list(islice(group, MAX_TOGETHER)):
                yield at, [phase for _, phase, _ in batch], [frame for *_, frame in batch]

    def finished(batch: tuple[int, list[float], list[Frame]]) -> list[Frame]:
        at, phases, frames = batch
        frames = [
            compositor.with_layers(frame, at + phase, exposure)
            if shutter or phase
            else excerpt.frames[at]
            for phase, frame in zip(phases, frames, strict=True)
        ]
        inside = [k for k, phase in enumerate(phases) if 2 * abs(phase) + exposure < shutter + 1e-6]
        if shutter and math.isclose(len(inside) * exposure, shutter):
            part = slice(inside[0], inside[-1] + 1)
            times = [at + phase for phase in phases[part]]
            frames[part] = compositor.averaging_back(frames[part], at, times, exposure)
        return frames

    for frames in map(finished, batches()):
        yield from frames


def _sighting(track: Track, excerpt: Excerpt) -> Sighting:
    def place(at: int, phase: float) -> tuple[float, float] | None:
        if at not in track:
            return None
        x, y = track[at].centre(at + phase) + excerpt.origin
        return float(x), float(y)

    places = ((k, place(*cue)) for k, cue in enumerate(excerpt.cues, excerpt.output))
    rows = [(k, *found) for k, found in places if found]
    ends = place(excerpt.wanted.start, 0), place(excerpt.wanted.stop, 0)
    return Sighting(rows, *ends, min(layer.radius for layer in track.values()))
