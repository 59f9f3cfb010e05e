"""One call of a verb: its checks before any work, and the delivery of its frames."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fetlab.jobs import segments
from fetlab.jobs.progress import Progress
from fetlab.jobs.resume import keeping
from fetlab.jobs.segments import Plan
from fetlab.runtime.errors import FetlabError
from fetlab.video.clip import Clip
from fetlab.video.colour import to_numbers
from fetlab.video.extras import Extras
from fetlab.video.formats import PIPE, Encoding, format_of
from fetlab.video.frames import StreamInfo
from fetlab.video.packets import CodedStream
from fetlab.video.reading.access import as_path
from fetlab.video.reading.reader import FileName, Video, is_standard_input, opened
from fetlab.video.source import Request, Source
from fetlab.video.writing.writer import check_output, write_frames

Result = Path | Clip | np.ndarray


class NewVideo(NamedTuple):
    """A plan that gives frames, of which `frames` are expected.

    Once it has run, `detail` gives what the closing line adds.
    """

    plan: Plan
    info: StreamInfo
    frames: int | None
    extras: Extras | None
    detail: Callable[[], str] = str


@dataclass(frozen=True)
class Job:
    """What all verbs are told; see `fetlab.superresolve`."""

    source: Video | CodedStream
    target: FileName | None
    overwrite: bool
    resume: bool
    executor: Executor | None
    scheduler: str | None
    progress: Progress

    def __post_init__(self) -> None:
        if self.executor is not None and self.scheduler is not None:
            raise FetlabError("give only one of executor and scheduler")
        if self.resume and (self.path is None or format_of(self.target or "") is PIPE):
            raise FetlabError("--resume needs a target file or folder to keep its segments beside")

    def allow(self, method: object) -> None:
        """Refuse to keep or send a function. Pickled, it is a name, and its code may differ."""
        if callable(method) and (self.resume or self.executor or self.scheduler):
            raise FetlabError(
                "a function as the method cannot go with resume, executor or scheduler"
            )

    @property
    def path(self) -> Path | None:
        """The target."""
        return None if self.target is None else as_path(self.target)

    @property
    def inputs(self) -> list[Path]:
        """What must not be overwritten."""
        if is_standard_input(self.source):
            return [Path("/dev/stdin")]
        return (
            []
            if isinstance(self.source, Clip | np.ndarray | CodedStream)
            else [as_path(self.source)]
        )

    def encoding(self, codec: str | None, crf: int | None, compatible: bool) -> Encoding | None:
        """How the target is to be written. What could not be is refused now."""
        if self.path is None or self.target is None:
            if codec is not None or crf is not None or compatible:
                raise FetlabError("codec, crf and compatible need a target")
            return None
        encoding = Encoding.choose(self.target, codec, crf, compatible)
        check_output(self.path, encoding, overwrite=self.overwrite, inputs=self.inputs)
        return encoding

    @contextmanager
    def running(self, plan: Plan, *other_targets: Path) -> Iterator[Iterator[Any]]:
        """A plan's results. The block must deliver them: what was kept is then deleted."""
        with ExitStack() as stack:
            executor, kept = self.executor, None
            if self.scheduler is not None:
                from fetlab.jobs.cluster import connect

                executor = stack.enter_context(connect(self.scheduler))
            if self.resume and self.path:
                kept = stack.enter_context(keeping(self.path, *other_targets))
            stack.enter_context(self.progress)
            yield plan.join(stack.enter_context(closing(segments.run(plan, executor, kept))))

    def convert(
        self, plan: Callable[[Source], NewVideo], request: Request, encoding: Encoding | None
    ) -> Result:
        """Open the source, and deliver the video that `plan` makes of it."""
        assert not isinstance(self.source, CodedStream)
        request = replace(request, alpha=bool(encoding and encoding.holds_alpha))
        with opened(self.source, request) as video:
            return self.deliver(plan(video), encoding)

    def deliver(self, video: NewVideo, encoding: Encoding | None) -> Result:
        """Write `video` to the target, or return it as the kind of thing that the source is."""
        path = self.path
        with self.running(video.plan) as results:
            frames = self.progress.watch(results, video.frames)
            if path is None and isinstance(self.source, np.ndarray):
                pictures = np.stack([to_numbers(frame, video.info) for frame in frames])
                return pictures.reshape(-1, *self.source.shape[1:])
            if path is None or encoding is None:
                return Clip.from_frames(frames, video.info)
            write_frames(
                frames,
                video.info,
                path,
                extras=video.extras,
                overwrite=self.overwrite,
                encoding=encoding,
            )
        name = PIPE.name if encoding.format is PIPE else path
        self.progress.summarise(name, video.info.rate, video.detail())
        return path
