"""What the verbs do between a source and a target: check first, stream, then deliver."""

import json
import math
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fetlab.errors import FetlabError
from fetlab.progress import Progress
from fetlab.video.clip import Clip
from fetlab.video.convert import conform, player_layout
from fetlab.video.formats import format_of
from fetlab.video.frames import Frame
from fetlab.video.packets import Packet
from fetlab.video.reading.arrays import to_array
from fetlab.video.reading.reader import FileName, Video, as_path
from fetlab.video.source import Excerpt, Source
from fetlab.video.writing.atomic import atomic, check_target, writing
from fetlab.video.writing.writer import write_frames

if TYPE_CHECKING:
    from fetlab.coding.settings import Settings

Result = Path | Clip | np.ndarray


def video_target(name: FileName | None, source: Video, overwrite: bool) -> Path | None:
    """Refuse, before any work, a video that could not be written at the end of it."""
    if name is None:
        return None
    path = as_path(name)
    check_target(path, overwrite=overwrite, inputs=_files(source))
    format_of(path)
    return path


def coded_targets(
    name: FileName | None, report_name: FileName | None, source: Video, overwrite: bool
) -> tuple[Path | None, Path | None]:
    """The same for an encoder's MP4 and its report."""
    path, report = (None if each is None else as_path(each) for each in (name, report_name))
    for each in filter(None, (path, report)):
        check_target(each, overwrite=overwrite, inputs=_files(source))
    if path and path.suffix.lower() != ".mp4":
        raise FetlabError(f"cannot write {path}: encode writes .mp4 files")
    if path and report and path.resolve() == report.resolve():
        raise FetlabError(f"the video and the report cannot both be {path}")
    return path, report


def retimed(video: Source, ratio: Fraction, frames: Iterator[Frame]) -> Source:
    """`video` with new frames, `ratio` times as many."""
    info = replace(video.info, rate=video.info.rate * ratio)
    return Source(info, math.ceil(video.count * ratio), lambda: frames, video.sound)


def deliver(
    video: Source, path: Path | None, like: Video, overwrite: bool, progress: Progress
) -> Result:
    """Write `video` to `path`, or else return it as the kind of thing that `like` is."""
    with progress:
        frames = progress.watch(video, video.count)
        if path is None and isinstance(like, np.ndarray):
            return to_array(frames, video.info, like)
        if path is None:
            return Clip.from_frames(frames, video.info)
        write_frames(frames, video.info, path, sound=video.sound, overwrite=overwrite)
    progress.summarise(path, video.info.rate)
    return path


def run_encoder(
    video: Source,
    settings: "Settings",
    targets: tuple[Path | None, Path | None],
    overwrite: bool,
    workers: AbstractContextManager[Executor | None],
    progress: Progress,
) -> dict[str, Any]:
    """Encode into the MP4 and report files of `targets`, which appear together."""
    from fetlab.coding.encoder import Report, encode_frames
    from fetlab.video.writing.mp4 import write_packets

    path, report_path = targets
    report = Report()
    with progress, ExitStack() as stack:
        executor = stack.enter_context(workers)
        draft = report_path and stack.enter_context(atomic(report_path, overwrite=overwrite))
        info = player_layout(video.info)
        frames = Source(info, video.count, lambda: conform(video, video.info, info))

        def packets() -> Iterator[Packet]:
            progress.expect(video.count)
            for gop in encode_frames(frames, info, settings, executor=executor):
                report.add(gop)
                progress.advance(gop.captured)
                yield from gop.packets
            if report_path and draft:
                with writing(report_path):
                    draft.write_text(json.dumps(report.as_dict(), indent=1) + "\n")

        if path is None:
            for _ in packets():
                pass
        else:
            write_packets(packets(), info, path, sound=video.sound, overwrite=overwrite)
    result = report.as_dict()
    if path:
        kbps = float(result["bits"] * info.rate / progress.frames / 1000)
        progress.summarise(path, info.rate, f", {kbps:.1f} kbit/s, {result['psnr']:.2f} dB")
    return result


def open_decoder(path: Path, excerpt: Excerpt) -> Source:
    """The output frames of a file that `encode` wrote."""
    from fetlab.coding.decoder import decode_packets
    from fetlab.video.reading.mp4 import read_packets

    coded = read_packets(path)
    try:
        info, frames = decode_packets(coded, coded.info)
    except FetlabError as error:
        raise FetlabError(f"{path}: {error}") from error
    count, sound = max(1, round(coded.duration * info.rate)), coded.sound
    if excerpt != Excerpt():
        wanted = excerpt.frames(count, info.rate)
        count, frames = len(wanted), islice(frames, wanted.start, wanted.stop)
        sound = sound and sound.during(wanted, info.rate)
    return Source(info, count, lambda: frames, sound)


def _files(source: Video) -> list[Path]:
    return [] if isinstance(source, Clip | np.ndarray) else [as_path(source)]
