"""What passes along a verb's chain, and what a stage of that chain provides."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from fetlab.interpolation.model import Cue
from fetlab.video.frames import Frame, StreamInfo, Time
from fetlab.video.runs import widened


@dataclass(frozen=True)
class Excerpt:
    """Consecutive frames of one shot, and the output frames to make from them.

    Attributes
    ----------
    times
        When each frame starts, in frames from the video's first.
    cues
        For each output frame, an index into `frames` and how far after that frame's centre the
        output is centred, in frames.
    output, spacing
        The number of the first output frame, and the time between two of them in input frames.
    opens_shot
        Whether no excerpt of this shot came before.
    shutter
        The share of a frame's time for which the camera's shutter was open.
    origin
        The column and row of the input at which these frames begin.
    notes
        Plain values that the steps leave for `Stage.collect`.
    """

    frames: list[Frame]
    times: list[Time]
    cues: list[Cue]
    peak: int
    output: int = 0
    spacing: float = 1
    opens_shot: bool = True
    shutter: float = 1
    origin: tuple[int, int] = (0, 0)
    notes: list[Any] = field(default_factory=list)

    @property
    def wanted(self) -> range:
        """The frames that the cues name."""
        return range(self.cues[0][0], self.cues[-1][0] + 1)

    def near(self, reach: int) -> range:
        """Those frames, and up to `reach` more on each side."""
        return widened(self.wanted, reach, len(self.frames))

    def within(self, kept: range) -> "Excerpt":
        """The same work with only some of the frames."""
        part = slice(kept.start, kept.stop)
        cues = [(at - kept.start, phase) for at, phase in self.cues]
        return replace(self, frames=self.frames[part], times=self.times[part], cues=cues)


# The later stages: they give a frame for each cue.
Rest = Callable[[Excerpt], Iterator[Frame]]
# One stage's work on one excerpt. It can be pickled, and depends on nothing but its arguments.
Step = Callable[[Excerpt, Rest], Iterator[Frame]]


class Stage:
    """One link of a chain. Its step may change the frames on their way in, and on their way out.

    The methods run in the process that reads the video, in order, and so may keep state.
    """

    def opened(self, info: StreamInfo) -> StreamInfo:
        """Learn the facts of the video, and return those of the result."""
        self.info = info
        return info

    def excerpt_frames(self) -> int | None:
        """How many frames an excerpt should start from, if it matters. The last stage decides."""
        return None

    def reach(self, later: int) -> int:
        """How many neighbours it needs on each side, if the later stages need `later`."""
        return later

    def prepare(self, excerpt: Excerpt, later: int) -> tuple[Excerpt, Step | None]:
        """Measure the next excerpt. Return it, with any changes, and the step to run on it."""
        raise NotImplementedError

    def collect(self, notes: list[Any]) -> None:
        """Take the notes of a finished excerpt."""

    def summary(self) -> str:
        """What it adds to the closing line."""
        return ""
