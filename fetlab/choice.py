"""`enhance`: the verb that measures a video, and runs the others."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from os import PathLike, fspath
from typing import Any

from fetlab import api
from fetlab.jobs import choosing
from fetlab.jobs.job import Job, Result
from fetlab.jobs.progress import Progress
from fetlab.jobs.timing.pace import Pace
from fetlab.jobs.verbs import Chain
from fetlab.video.formats import Encoding
from fetlab.video.frames import Frame
from fetlab.video.notices import log, silenced
from fetlab.video.reading.reader import FileName, Video, is_standard_input, open_source, opened
from fetlab.video.source import Number, Request, Size, Source


def enhance(
    source: Video,
    target: FileName | None = None,
    *,
    factor: float | None = None,
    fps: Number | None = None,
    slow: Number | None = None,
    preset: str = "best",
    crop: str | None = None,
    at: Number | None = None,
    brighten: Number | None = None,
    dry_run: bool = False,
    start: Number | None = None,
    duration: Number | None = None,
    size: Size | None = None,
    rate: Number | None = None,
    strict: bool = False,
    codec: str | None = None,
    crf: int | None = None,
    compatible: bool = False,
    overwrite: bool = False,
    resume: bool = False,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Result | str:
    """Measure noise, shutter and repeated frames, and run the verb and options that suit them.

    It logs one line with what it found, and with the command that gives the same result. Deep and
    HDR video is written as HEVC, unless `codec` names another.

    Parameters
    ----------
    dry_run
        Make no frames, and return that line.

    The other parameters, and the kinds of result, are those of `superresolve`.
    """
    given: dict[str, Any] = {
        **{"factor": factor, "fps": fps, "slow": slow, "preset": preset != "best" and preset},
        **{"crop": crop, "at": at, "brighten": brighten, "start": start, "duration": duration},
        **{"size": size, "rate": rate, "strict": strict, "codec": codec, "crf": crf},
        **{
            "compatible": compatible,
            "overwrite": overwrite,
            "resume": resume,
            "scheduler": scheduler,
        },
    }
    given = {
        name: value for name, value in given.items() if value is not None and value is not False
    }
    # What the verb would refuse is refused before anything is measured.
    job = Job(source, target, overwrite, resume, executor, scheduler, Progress("enhance", False))
    output = codec, crf, compatible, at is not None
    encoding = Encoding.choose(target, *output) if dry_run and target else job.encoding(*output)
    pace = Pace.parse(factor, fps, slow)
    request = Request.parse(start, duration, size, rate, strict, at)
    request = replace(request, around=None if at is None else choosing.SAMPLE // 4)
    stages = Chain(crop, brighten, None).around([])
    names = _name(source, "IN"), _name(target, "OUT")

    with ExitStack() as stack:
        if is_standard_input(source):
            # A pipe is read only once, so the verb gets it as it was opened here.
            whole = replace(request, around=None if at is None else choosing.SAMPLE)
            first, source = choosing.peeked(stack.enter_context(opened(source, whole)))
            video, samples = source, iter([first])
        else:
            with silenced():
                video = open_source(source, request)  # type: ignore[arg-type]
            samples = _samples(source, video, request)
        pace.ratio(video.info.rate)
        for stage in stages:
            stage.opened(video.info)
        found = choosing.findings(samples, video.info)
        verb, chosen = found.choice()
        chosen |= {} if codec or at is not None else choosing.codec_for(video.info, encoding)
        log.info(line := f"{found}. Same as: {choosing.command(verb, names, chosen | given)}")
        if dry_run:
            return line
        return getattr(api, verb)(
            source, target, **chosen | given, executor=executor, progress=progress
        )


def _samples(source: Any, video: Source, request: Request) -> Iterator[list[Frame]]:
    """The first frames, and those in the middle of a long video. The verb gives the notices."""
    with silenced():
        frames = list(islice(video, choosing.SAMPLE))
    yield frames
    if (video.count or 0) >= choosing.LONG:
        middle = (video.wanted.start + (video.count or 0) // 2) / video.info.rate
        later = replace(request, start=middle, duration=choosing.SAMPLE / video.info.rate)
        with silenced():
            frames = list(open_source(source, later))
        yield frames


def _name(video: object, otherwise: str) -> str:
    return fspath(video) if isinstance(video, str | PathLike) else otherwise
