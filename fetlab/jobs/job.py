"""One call of a verb: its checks before any work, and the delivery of its frames."""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from fetlab.jobs import segments
from fetlab.jobs.progress import Progress
from fetlab.jobs.resume import keeping
from fetlab.jobs.segments import Plan
from fetlab.runtime.errors import FetlabError
from fetlab.video.clip import Clip
from fetlab.video.colour import to_numbers
from fetlab.video.extras import Extras
from fetlab.video.formats import PIPE, STANDARD_STREAM, Encoding
from fetlab.video.frames import StreamInfo
from fetlab.video.packets import CodedStream
from fetlab.video.reading.access import as_path
from fetlab.video.reading.reader import FileName, Video, is_standard_input, opened
from fetlab.video.source import Request, Source
from fetlab.video.writing.atomic import check_target
from fetlab.video.writing.writer import check_output, write_frames

Result = Path | Clip | np.ndarray
Method = TypeVar("Method")


class _MethodError(Exception):
    """Carries the error of a caller's function past the handlers for errors of files."""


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
        if self.resume and (self.path is None or self.target == STANDARD_STREAM):
            raise FetlabError("--resume needs a target file or folder to keep its segments beside")

    def allowed(self, method: Method) -> Method:
        """The method. A function's own errors are marked, so that none is taken for one of ours.

        A function is neither kept nor sent: pickled, it is a name, and its code may differ.
        """
        if callable(method) and (self.resume or self.executor or self.scheduler):
            raise FetlabError(
                "a function as the method cannot go with resume, executor or scheduler"
            )
        if not callable(method):
            return method

        @wraps(method)
        def marked(*planes: np.ndarray) -> Any:
            try:
                return method(*planes)
            except Exception as error:
                raise _MethodError(error) from None

        return cast(Method, marked)

    @property
    def path(self) -> Path | None:
        """The target."""
        return None if self.target is None else as_path(self.target)

    @property
    def inputs(self) -> list[Path]:
        """What must not be overwritten."""
        if is_standard_input(self.source) or isinstance(self.source, Source):
            return [Path("/dev/stdin")]
        return (
            []
            if isinstance(self.source, Clip | np.ndarray | CodedStream)
            else [as_path(self.source)]
        )

    def encoding(
        self, codec: str | None, crf: int | None, compatible: bool, still: bool = False
    ) -> Encoding | None:
        """How the target is to be written. What could not be is refused now."""
        if still and self.resume:
            raise FetlabError("--at writes one picture, which leaves nothing to --resume")
        if self.path is None or self.target is None:
            if codec is not None or crf is not None or compatible:
                raise FetlabError("codec, crf and compatible need a target")
            return None
        encoding = Encoding.choose(self.target, codec, crf, compatible, still)
        check_output(self.path, encoding, overwrite=self.overwrite, inputs=self.inputs)
        return encoding

    def beside(self, name: FileName, what: str) -> Path:
        """The path of a second output, such as a report, unless it could not be written."""
        check_target(path := as_path(name), overwrite=self.overwrite, inputs=self.inputs)
        if self.path and self.path.resolve() == path.resolve():
            raise FetlabError(f"the video and the {what} cannot both be {self.path}")
        return path

    @contextmanager
    def running(self, plan: Plan, *other_targets: Path) -> Iterator[Iterator[Any]]:
        """A plan's results. The block must deliver them: what was kept is then deleted."""
        with ExitStack() as stack:
            executor, kept = self.executor, None
            if self.scheduler is not None:
                from fetlab.jobs.cluster import connect

                executor = stack.enter_context(connect(self.scheduler))
            elif isinstance(executor, ProcessPoolExecutor):
                # Workers that are forked later would inherit the pipe to ffmpeg, and hold it open.
                with suppress(BrokenExecutor):
                    executor.submit(int)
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
        try:
            with opened(self.source, request) as video:
                return self.deliver(plan(video), encoding)
        except _MethodError as marked:
            error = marked.args[0]
        raise error

    def deliver(self, video: NewVideo, encoding: Encoding | None) -> Result:
        """Write `video` to the target, or return it as the kind of thing that the source is."""
        path = self.path
        with self.running(video.plan) as results:
            frames = self.progress.watch(_at_least_one(results), video.frames)
            if path is None and isinstance(self.source, np.ndarray):
                pictures = np.stack([to_numbers(frame, video.info) for frame in frames])
                return pictures.reshape(*pictures.shape[:3], *self.source.shape[3:])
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


def _at_least_one(frames: Iterator[Any]) -> Iterator[Any]:
    """The length of a pipe is not known before it has been read."""
    if (first := next(frames, None)) is None:
        raise FetlabError("no frame lies at that time: the video is shorter")
    yield first
    del first
    yield from frames
