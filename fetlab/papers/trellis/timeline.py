"""From a GOP's decoded mix of SR, MR and LR frames to its output frames.

Everything is first laid on the captured timeline, one *slot* for each captured frame. A pair of
SR frames fills its slot with their mean, and gives the window an example with a known answer.
An LR frame is split into two slots by the same model that then splits slots into output frames:
self-similarity makes one model serve both scales.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

from fetlab.papers.baselines import linear
from fetlab.papers.exposure import CONTEXT, Detail, Learner, Model, detail_of, halves
from fetlab.papers.frames import Frame, mean_frame
from fetlab.papers.trellis.graph import LR, SR


class Timeline:
    """Decoded frames on the captured timeline, with a model for each construction window."""

    def __init__(
        self,
        spans: Sequence[int],
        pictures: Sequence[Frame],
        learn: Learner,
        window: int,
        peak: int,
    ) -> None:
        self._learn, self._peak = learn, peak
        self._slots: list[Frame] = []
        self._pairs: dict[int, tuple[Frame, Frame]] = {}
        self._low: dict[int, Frame] = {}
        # A frame that straddles two windows belongs to that of its first output frame.
        self._window_of: list[int] = []
        self._models: dict[int, Model] = {}
        for at, start in enumerate(accumulate(spans[:-1], initial=0)):
            slot, span = start // 2, spans[at]
            if span == LR:
                self._low[slot] = pictures[at]
            if span != SR:
                self._slots += [pictures[at]] * (span // 2)
            elif start % 2 == 0:
                self._pairs[slot] = (pictures[at], pictures[at + 1])
                self._slots.append(mean_frame(self._pairs[slot]))
            self._window_of += [start // window] * (len(self._slots) - len(self._window_of))
        # A rough split, so that windows with LR frames have something to learn from.
        for slot, picture in self._low.items():
            self._slots[slot : slot + 2] = self._split_low(slot, picture, linear.details)

    def output(self) -> list[Frame]:
        """All output frames, in order."""
        slots = list(self._slots)
        for slot, picture in self._low.items():
            slots[slot : slot + 2] = self._split_low(slot, picture, self._model(slot))
        missing = defaultdict(list)
        for slot, window in enumerate(self._window_of):
            if slot not in self._pairs:
                missing[window].append(slot)
        pairs = dict(self._pairs)
        for wanted in missing.values():
            pairs.update(self._split(slots, wanted))
        return [frame for slot in sorted(pairs) for frame in pairs[slot]]

    def substitute(self, start: int, span: int, picture: Frame) -> list[Frame]:
        """The output frames that an MR or LR `picture` would give in place of those there now."""
        slot, slots = start // 2, list(self._slots)
        parts = self._split_low(slot, picture, self._model(slot)) if span == LR else [picture]
        wanted = range(slot, slot + len(parts))
        slots[slot : slot + len(parts)] = parts
        return [frame for pair in self._split(slots, wanted).values() for frame in pair]

    def _split(self, slots: list[Frame], wanted: Sequence[int]) -> dict[int, tuple[Frame, Frame]]:
        details = zip(wanted, self._model(wanted[0])(slots, wanted), strict=True)
        return {slot: halves(slots[slot], detail, self._peak) for slot, detail in details}

    def _split_low(self, slot: int, picture: Frame, model: Model) -> tuple[Frame, Frame]:
        def exposures(starts: range) -> list[Frame]:
            inside = (at for at in starts if -1 <= at < len(self._slots))
            return [mean_frame(self._slots[max(at, 0) : at + 2]) for at in inside]

        before = exposures(range(slot - 2 * CONTEXT, slot, 2))
        after = exposures(range(slot + 2, slot + 2 + 2 * CONTEXT, 2))
        (detail,) = model([*before, picture, *after], [len(before)])
        return halves(picture, detail, self._peak)

    def _model(self, slot: int) -> Model:
        window = self._window_of[slot]
        if window not in self._models:
            members = [at for at, other in enumerate(self._window_of) if other == window]
            known: dict[int, Detail] = {
                at - members[0]: detail_of(*self._pairs[at]) for at in members if at in self._pairs
            }
            frames = [self._slots[at] for at in members]
            self._models[window] = self._learn(frames, self._peak, known)
        return self._models[window]
