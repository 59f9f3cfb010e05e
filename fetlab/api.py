"""The four verbs as Python functions, and a comparison for notebooks."""

from concurrent.futures import Executor
from contextlib import nullcontext
from fractions import Fraction
from numbers import Integral
from typing import Any

from fetlab import cluster, jobs
from fetlab.errors import FetlabError
from fetlab.progress import Progress
from fetlab.video.clip import Clip
from fetlab.video.reading.reader import FileName, Video, as_path, open_source, read_clip
from fetlab.video.source import Excerpt, Number, Size, parse_rate

MAX_RATIO = 1000


def superresolve(
    source: Video,
    target: FileName | None = None,
    *,
    method: str = "steered",
    factor: int = 2,
    window: int | None = None,
    start: Number | None = None,
    duration: Number | None = None,
    size: Size | None = None,
    rate: Number | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> jobs.Result:
    """Split each blurred, fully exposed frame into shorter exposures that average back to it.

    Parameters
    ----------
    source, start, duration, size, rate
        The video and the part of it to take, as for `read_clip`.
    target
        The file to write; its extension picks the format. The sound goes with it.
    method
        "steered", or the papers' "selfsim", or the baselines "flow" and "linear".
    factor
        2, 4 or 8 frames out for each frame in.
    window
        The papers' W: how many output frames share one set of examples.
    overwrite
        Replace `target` if it exists.
    progress
        Whether to show a bar; by default on a terminal and in Jupyter.

    Returns
    -------
    Path, Clip or ndarray
        `target` if there is one; else an array for an array, and a `Clip` for any other source.
    """
    from fetlab.superresolution.pipeline import superresolve_frames

    meter = Progress("superresolve", progress)
    path = jobs.video_target(target, source, overwrite)
    video = open_source(source, Excerpt.parse(start, duration), size, rate)
    frames = superresolve_frames(
        video, method=method, factor=factor, window=window, peak=video.info.peak
    )
    return jobs.deliver(
        jobs.retimed(video, Fraction(factor), frames), path, source, overwrite, meter
    )


def interpolate(
    source: Video,
    target: FileName | None = None,
    *,
    method: str = "aligned",
    factor: int | None = None,
    fps: Number | None = None,
    preset: str = "best",
    start: Number | None = None,
    duration: Number | None = None,
    size: Size | None = None,
    rate: Number | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> jobs.Result:
    """Put new frames between those of sharp video, which pass through untouched.

    Parameters
    ----------
    source, target, start, duration, size, rate, overwrite, progress
        As for `superresolve`, whose kinds of result this shares.
    method
        "aligned", or the paper's "star", or "aobmc", "obmc", "mci", "mci4", "3drs" or "average".
    factor, fps
        Frames out for each frame in (default 2), or else the new frame rate.
    preset
        "best" or "fast": the effort of "aligned".
    """
    from fetlab.interpolation.pipeline import interpolate_frames

    meter = Progress("interpolate", progress)
    if factor is not None and fps is not None:
        raise FetlabError("give only one of factor and fps")
    if factor is not None and not (isinstance(factor, Integral) and 2 <= factor <= MAX_RATIO):
        raise FetlabError(f"the factor must be a whole number from 2 to {MAX_RATIO}, not {factor}")
    new_rate = None if fps is None else parse_rate(fps)
    path = jobs.video_target(target, source, overwrite)
    video = open_source(source, Excerpt.parse(start, duration), size, rate)
    ratio = new_rate / video.info.rate if new_rate else Fraction(int(factor or 2))
    if not 1 <= ratio <= MAX_RATIO:
        raise FetlabError(
            f"fps must be 1 to {MAX_RATIO} times the video's {video.info.rate}, not {fps}"
        )
    frames = interpolate_frames(
        video, method=method, ratio=ratio, preset=preset, peak=video.info.peak
    )
    return jobs.deliver(jobs.retimed(video, ratio, frames), path, source, overwrite, meter)


def encode(
    source: Video,
    target: FileName | None = None,
    *,
    scheme: str = "auto",
    bitrate: float | None = None,
    lagrangian: float | None = None,
    qp: int | None = None,
    window: int | None = None,
    tsr: str | None = None,
    report: FileName | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    start: Number | None = None,
    duration: Number | None = None,
    size: Size | None = None,
    rate: Number | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> dict[str, Any]:
    """Compress fully exposed video into an H.264 MP4, from which `decode` gets twice the frames.

    Parameters
    ----------
    source, start, duration, size, rate, overwrite, progress
        As for `superresolve`.
    target
        The `.mp4` to write. Without one, only the report is made.
    scheme
        "auto", or the papers' "adapt", "fix", "hr" or "mr".
    bitrate, lagrangian, qp
        At most one: kbit/s of video, the papers' λ (`--lambda`), or H.264's QP.
    window, tsr
        The decoder's window W, in output frames, and its method of super-resolution.
    report
        A file to write the report to, as JSON.
    executor, scheduler
        Where GOPs are coded: any executor, or the address of a Dask scheduler.

    Returns
    -------
    dict
        The report: `frames` (each with `kind`, `start`, `qp` and `bits`), `bits` and `psnr`.
    """
    from fetlab.coding.settings import Settings

    meter = Progress("encode", progress)
    settings = Settings(scheme, bitrate, lagrangian, qp, window, tsr)
    if executor is not None and scheduler is not None:
        raise FetlabError("give only one of executor and scheduler")
    targets = jobs.coded_targets(target, report, source, overwrite)
    video = open_source(source, Excerpt.parse(start, duration), size, rate)
    workers = nullcontext(executor) if scheduler is None else cluster.connect(scheduler)
    return jobs.run_encoder(video, settings, targets, overwrite, workers, meter)


def decode(
    source: FileName,
    target: FileName | None = None,
    *,
    start: Number | None = None,
    duration: Number | None = None,
    overwrite: bool = False,
    progress: bool | None = None,
) -> jobs.Result:
    """Rebuild two frames for each captured one, from nothing but a file that `encode` wrote.

    Parameters
    ----------
    source
        The encoded file.
    target, start, duration, overwrite, progress
        As for `superresolve`.

    Returns
    -------
    Path or Clip
        `target` if there is one, else the video.
    """
    meter = Progress("decode", progress)
    path = jobs.video_target(target, source, overwrite)
    video = jobs.open_decoder(as_path(source), Excerpt.parse(start, duration))
    return jobs.deliver(video, path, source, overwrite, meter)


def compare(*videos: Video | dict[str, Video], **labelled: Video) -> Clip:
    """Videos side by side, each at its own frame rate and under its label.

    Parameters
    ----------
    *videos
        Sources as for `read_clip`, labelled with their frame rates; or a dict of them by label.
    **labelled
        Sources by label.

    Returns
    -------
    Clip
        It plays when it ends a notebook's cell, and `write_clip` saves it.

    Examples
    --------
    >>> compare(captured=clip, steered=superresolve(clip))  # doctest: +SKIP
    """
    from fetlab.video.comparison import side_by_side

    panels = []
    for video in (*videos, labelled):
        if isinstance(video, dict):
            panels += [(str(label), read_clip(each)) for label, each in video.items()]
        else:
            clip = read_clip(video)
            panels.append((f"{float(clip.info.rate):.4g} fps", clip))
    return side_by_side(panels)
