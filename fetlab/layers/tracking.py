"""Follow each fast object through the frames, and decide whether its layers can be trusted."""

from dataclasses import replace

import numpy as np

from fetlab.layers.fitting import View, fitted
from fetlab.layers.layer import KNOTS, Layer, Track
from fetlab.layers.streaks import MIN_SPEED, Streak, Trio, seeds, streaks_in
from fetlab.layers.views import Fit, Viewer
from fetlab.motion.boxes import Box
from fetlab.runtime.parallel import mapped

# The largest radius of a sprite in a first trial, in its own pixels.
COARSE = 12
# Rounds, and steps in each: for a trial, for a track's first layer, for each further frame, and
# for a frame's own layer in the end.
TRIAL, START, ADVANCE, FINISH = (3, 15), (4, 25), (2, 20), (2, 40)
# A track starts where a layer leaves at most this share of a streak unexplained, and goes on while
# it leaves at most the second share. Below the third, no other path is tried.
TO_START, TO_GO_ON, GOOD = 0.1, 0.3, 0.06
MAX_TRACKS, MAX_FAILURES = 8, 3
# A long object that moves lengthwise, such as a running animal, overlaps itself in the next frame,
# so flow follows it. Its width counts as at least this share of its length.
LENGTH_SHARE = 0.6
# The neighbouring frames count this much in a frame's own sprite.
NEIGHBOURS = 0.3
# Linear light is chosen if it leaves less than this share of the error that coded values do.
LIGHT_WINS = 0.95
# The times of a layer's knots, from the middle of its three frames.
TIMES = np.arange(3 * KNOTS + 1) / KNOTS - 1.5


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
            layer = self._started(trio)
            if layer and _is_fast(track := self._extended(dict.fromkeys(_frames(layer), layer))):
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
        shares = {at: 1 if own in (None, at) else NEIGHBOURS for at in _frames(layer)}
        return [self._viewer.view(layer, at, self._others, share) for at, share in shares.items()]

    def _fitted(self, layer: Layer, effort: tuple[int, int]) -> tuple[Layer, Fit]:
        views = self._views(layer)
        layer = fitted(layer, views, self._exposure, *effort)
        return layer, self._viewer.fit(layer, views)

    def _started(self, trio: Trio) -> Layer | None:
        """The layer of three streaks, if one explains them."""
        layer, fit = self._trial(trio)
        if fit.unexplained > TO_START or not _is_fast({trio[1].at: layer}):
            return None
        layer, fit = self._fitted(layer.trimmed(self._exposure), START)
        # The camera is the same for all objects, so the first and strongest one decides.
        is_first = self._exposure and not self._others
        return self._in_best_tone(trio, layer, fit) if is_first else layer

    def _in_best_tone(self, trio: Trio, layer: Layer, fit: Fit) -> Layer:
        """Fit the streaks again in linear light, and leave the viewer in the best tone."""
        best = self._viewer.tone
        for tone in best.in_light():
            self._viewer.tone = tone
            # Errors are comparable only between sprites with the same size of pixel.
            start = self._trial(trio)[0].trimmed(self._exposure).resampled(layer.pitch)
            lit, other = self._fitted(start, START)
            if other.left >= LIGHT_WINS * fit.left:
                break
            best, layer, fit = tone, lit, other
        self._viewer.tone = best
        # The wrong tone made the object look larger, so its pixels may now be finer.
        trimmed = layer.trimmed(self._exposure)
        return self._fitted(trimmed, START)[0] if trimmed.pitch < layer.pitch else layer

    def _trial(self, trio: Trio) -> tuple[Layer, Fit]:
        layer = _disc(trio, self._exposure)
        views, mask = self._views(layer), layer.sprite[..., 3:]
        behind = np.mean([view.behind.mean(axis=(0, 1)) for view in views], axis=0)
        excess = np.mean([(view.picture - view.behind).sum(axis=(0, 1)) for view in views], axis=0)
        colour = np.append((behind + excess / mask.sum()).clip(0, 255), 1).astype(np.float32)
        layer, fit = self._fitted(replace(layer, sprite=mask * colour), TRIAL)
        return (
            self._fitted(layer.centred().roomy(), TRIAL)
            if fit.unexplained < 2 * TO_START
            else (layer, fit)
        )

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


def _frames(layer: Layer) -> range:
    return range(round(layer.start + 0.5), round(layer.start + 3.5))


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


def _disc(trio: Trio, exposure: float) -> Layer:
    """A mask as wide as the middle streak, on a smooth path along the three streaks."""
    own, centres = trio[1], [each.centre for each in trio]
    path = np.polyfit([-1, 0, 1], centres, 2)
    way = path[1]
    trails = [each.trail(way + 2 * time * path[0]) for time, each in enumerate(trio, -1)]
    across = own.across(way)
    along = own.across(way[::-1] * (-1, 1)) ** 2 - 4 / 3 * (exposure * np.hypot(*way)) ** 2
    along = np.sqrt(max(along, 0))
    if exposure * np.hypot(*way) > own.length / 2 and all(each is not None for each in trails):
        times = np.add.outer([-1, 0, 1], exposure * np.array([-0.5, 0, 0.5])).ravel()
        path, across, along = np.polyfit(times, np.vstack(trails), 4), own.width, 0  # type: ignore[arg-type]
    radius = 0.65 * max(across, along) + 3
    pitch = int(np.ceil(radius / COARSE))
    middle = int(np.ceil(radius / pitch))
    sprite = np.zeros((2 * middle + 1, 2 * middle + 1, 4), np.float32)
    distance = np.hypot(*(np.indices(sprite.shape[:2]) - middle))
    sprite[..., 3] = np.clip(0.42 * across / pitch + 0.5 - distance, 0, 1)
    return Layer(
        sprite,
        pitch,
        own.at - 1.5,
        np.column_stack([np.vander(TIMES, len(path)) @ path, 0 * TIMES]),
    )


def _is_fast(track: Track) -> bool:
    speeds = []
    for at, layer in track.items():
        step, mask = layer.centre(at + 0.5) - layer.centre(at - 0.5), layer.sprite[..., 3] + 1e-9
        angle = np.arctan2(step[1], step[0]) - layer.poses(np.array([at]))[0, 2]
        rows, columns = np.indices(mask.shape)
        along = (columns * np.cos(angle) + rows * np.sin(angle)).ravel()
        # For a disc, both are its diameter.
        width = 2 * np.sqrt(mask.sum() / np.pi)
        length = 4 * np.cov(along, ddof=0, aweights=mask.ravel()) ** 0.5
        speeds.append(np.hypot(*step) / (layer.pitch * max(width, LENGTH_SHARE * length) + 1))
    return bool(np.median(speeds) > MIN_SPEED)
