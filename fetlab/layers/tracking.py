"""Follow each fast object through the frames, and decide whether its layers can be trusted."""

from dataclasses import replace

import numpy as np

from fetlab.layers.fitting import View, fitted
from fetlab.layers.layer import KNOTS, TIMES, Layer, Track
from fetlab.layers.starting import is_fast, started
from fetlab.layers.streaks import Streak, seeds, streaks_in
from fetlab.layers.views import Fit, Viewer
from fetlab.motion.boxes import Box
from fetlab.runtime.parallel import mapped

# Rounds, and steps in each: for each further frame, and for a frame's own layer in the end.
ADVANCE, FINISH = (2, 20), (2, 40)
# A track goes on while a layer leaves at most this share of a streak unexplained. Below the second
# share, no other path is tried.
TO_GO_ON, GOOD = 0.3, 0.06
MAX_TRACKS, MAX_FAILURES = 8, 3


def find_tracks(viewer: Viewer, wanted: range) -> list[Track]:
    """The layers of every fast object in the `wanted` frames. It may change the viewer's tone."""
    return _Tracker(viewer, wanted).run()


class _Tracker:
    def __init__(self, viewer: Viewer, wanted: range) -> None:
        self._viewer, self._wanted, self._exposure = viewer, wanted, viewer.exposure
        self._streaks = mapped(
            lambda at: streaks_in(viewer.scene, at), range(len(viewer.scene.frames))
        )
        # The tracks that are not being worked on.
        self._others: list[Track] = []

    def run(self) -> list[Track]:
        tracks, failed = self._others, list[Streak]()
        for trio in seeds(self._streaks):
            if len(tracks) == MAX_TRACKS or len(failed) == MAX_FAILURES:
                break
            is_known = any(map(self._is_taken, trio)) or any(a is b for a in trio for b in failed)
            if trio[1].at not in self._wanted or is_known:
                continue
            layer = started(self._viewer, trio, self._others)
            if layer and is_fast(track := self._extended(dict.fromkeys(layer.frames, layer))):
                tracks.append(track)
            else:
                failed.append(trio[1])
        # Where objects meet, each can be followed further once the others are known.
        for _ in range(len(tracks) if len(tracks) > 1 else 0):
            tracks.append(self._extended(tracks.pop(0)))
        for _ in range(len(tracks)):
            track = tracks.pop(0)
            # In order, so that the same boxes are fetched each time.
            for at, layer in track.items():
                self._views(layer, at)
            tracks.append(dict(zip(track, mapped(self._finished, track.items()), strict=True)))
        return tracks

    def _views(self, layer: Layer, own: int | None = None) -> list[View]:
        return self._viewer.views(layer, self._others, own)

    def _extended(self, track: Track) -> Track:
        for way, end in (1, max), (-1, min):
            while (at := end(track)) + way in self._wanted:
                if not (layer := self._advanced(track[at], at, way)):
                    break
                track[at] = track[at + way] = layer
                # It may have run into a part of its own track that was found before.
                for other in [each for each in self._others if _is_same(layer, each, at + way)]:
                    self._others[:] = [each for each in self._others if each is not other]
                    track |= other
        return dict(sorted(track.items()))

    def _advanced(self, last: Layer, at: int, way: int) -> Layer | None:
        """The layer around frame `at`, given that around the frame before it in the `way`."""
        new, known, knots = at + way, TIMES * way <= 0.5, last.poses(at + TIMES)
        knots[::way, :2] = _continued(knots[known, :2][::way], len(knots))
        guess = replace(last, start=at - 1.5, knots=knots).centred().roomy()
        rows, columns = self._viewer.scene.shape
        picture = Box(0, 0, rows, columns, ())
        best: tuple[Layer, Fit] | None = None
        for layer in self._guesses(guess, at, way):
            if not layer.box(new, self._exposure, (), -layer.radius / 2).meets(picture):
                continue
            left = np.inf
            for _ in range(5):
                layer = fitted(layer, views := self._views(layer), self._exposure, 2, 0)
                fit = self._viewer.fit(layer, [views[1 + way]], locally=True)
                if not GOOD / 3 < fit.unexplained < min(0.9, 0.8 * left):
                    break
                left = fit.unexplained
            if best is None or fit.doubt < best[1].doubt:
                best = layer, fit
            if fit.doubt < GOOD:
                break
        if best is None or best[1].doubt > 2 * TO_GO_ON:
            return None
        layer = fitted(best[0], views := self._views(best[0]), self._exposure, *ADVANCE)
        fit = self._viewer.fit(layer, [views[1 + way]], locally=True)
        return layer if fit.doubt < TO_GO_ON else None

    def _guesses(self, guess: Layer, at: int, way: int) -> list[Layer]:
        """The path goes on, or turns towards a streak, or stops."""
        expected, ahead = guess.centre(at + way), 2 * np.maximum(TIMES * way - 0.5, 0)[:, None]
        reach = 2 * np.hypot(*(expected - guess.centre(at))) + 2 * guess.radius
        near = sorted(self._streaks[at + way], key=lambda each: np.hypot(*(each.centre - expected)))
        join, guesses = guess.centre(at + way / 2), [guess]
        for streak in near[:2]:
            if not 2 < np.hypot(*(miss := streak.centre - expected)) < reach:
                continue
            knots = guess.knots + ahead * [*miss, 0]
            if self._exposure > 0.8 and (trail := streak.trail(streak.centre - join)) is not None:
                curve = np.polyfit([0, 1, 2], [join, *trail[1:]], 2)
                shift = np.vander(ahead[:, 0], 3) @ curve - [guess.centre(at + t) for t in TIMES]
                knots[:, :2] = guess.knots[:, :2] + (ahead > 0) * shift
            guesses.append(replace(guess, knots=knots))
        return [*guesses, replace(guess, knots=guess.knots + ahead * [*(join - expected), 0])]

    def _finished(self, item: tuple[int, Layer]) -> Layer:
        """A frame's own layer, in which that frame counts most."""
        at, layer = item
        return fitted(layer, self._views(layer, at), self._exposure, *FINISH)

    def _is_taken(self, streak: Streak) -> bool:
        for layer in (track[streak.at] for track in self._others if streak.at in track):
            places = layer.poses(layer.instants(streak.at, self._exposure))[:, :2]
            if np.hypot(*(places - streak.centre).T).min() < layer.radius:
                return True
        return False


def _is_same(layer: Layer, track: Track, at: int) -> bool:
    times = (at - 0.25, at + 0.25) if at in track else ()
    distances = [np.hypot(*(layer.centre(time) - track[at].centre(time))) for time in times]
    return bool(distances) and max(distances) < 0.7 * min(layer.radius, track[at].radius)


def _continued(points: np.ndarray, count: int) -> np.ndarray:
    """A path of `count` points in all, which goes on turning and changing speed as it did."""
    places = points @ [1, 1j]
    early, late = (
        (places[-1 - KNOTS // 2] - places[-1 - KNOTS]),
        places[-1] - places[-1 - KNOTS // 2],
    )
    ratio = late / early if min(abs(early), abs(late)) > 1 else 1
    # At a bounce, the last change says nothing about the next.
    ratio = ratio if abs(np.log(complex(ratio))) < 0.9 else 1
    growth = (ratio / abs(ratio) ** 0.5) ** (2 / KNOTS)
    steps = late * 2 / KNOTS * growth ** (np.arange(count - len(points)) + KNOTS / 4 + 0.5)
    places = np.append(places, places[-1] + steps.cumsum())
    return np.column_stack([places.real, places.imag])
