"""The five verbs as Python functions, and a comparison for notebooks."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from fetlab.jobs.job import Job, Result
from fetlab.jobs.progress import Progress
from fetlab.video.clip import Clip
from fetlab.video.packets import CodedStream
from fetlab.video.reading.reader import FileName, Video, opened, read_clip
from fetlab.video.source import Number, Request, Size, check_digits


def superresolve(
    source: Video,
    target: FileName | None = None,
    *,
    method: str | Callable[..., Sequence[np.ndarray]] = "steered",
    factor: int = 2,
    shutter: Number | None = None,
    window: int | None = None,
    denoise: bool = False,
    strength: float | None = None,
    preset: str = "best",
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
) -> Result:
    """Split each blurred, fully exposed frame into shorter exposures that average back to it.

    Parameters
    ----------
    source, start, duration, size, rate, strict
        The video, the part of it to take and how to read it, as for `read_clip`.
    target
        The file to write, whose extension picks the format; "folder/" for PNG frames; or "-" for
        Y4M on standard output. Sound, subtitles, chapters and tags go with it.
    method
        "steered", or the papers' "selfsim", or the baselines "flow" and "linear". Or your
        own `f(before, frame, after)`, which gets one plane of three frames as float32 and returns
        the two halves. A function cannot go with `resume`, `executor` or `scheduler`.
    factor
        2, 4 or 8 frames out for each frame in.
    shutter
        How long the camera's shutter was open: degrees out of 360, a time such as "1/50", or "auto"
        to read it from the pictures. By default 360; only then do the exposures average back.
    window
        The papers' W: how many output frames share one set of examples.
    denoise, strength
        First remove the noise, as the verb `denoise` does.
    preset
        "best" or "fast": the effort of "steered".
    codec, crf
        "h264", "hevc", "av1", "vp9", "prores" or "ffv1", and its quality, lower being finer. By
        default the format's own codec, without visible loss.
    compatible
        Write 8-bit 4:2:0, which every player shows.
    overwrite
        Replace `target` if it exists.
    resume
        Keep finished segments beside `target`, and go on from those of an interrupted call.
    executor, scheduler
        Where segments are run: any executor, or the address of a Dask scheduler.
    progress
        Whether to show a bar; by default on a terminal and in Jupyter.

    Returns
    -------
    Path, Clip or ndarray
        `target` if there is one; else an array for an array, and a `Clip` for any other source.
    """
    from fetlab.jobs.superresolving import Options, superresolved

    meter = Progress("superresolve", progress)
    check_digits(shutter)
    options = Options(method, factor, window, denoise, preset, strength, shutter)
    job = Job(source, target, overwrite, resume, executor, scheduler, meter)
    job.allow(method)
    encoding = job.encoding(codec, crf, compatible)
    request = Request.parse(start, duration, size, rate, strict)
    return job.convert(lambda video: superresolved(video, options), request, encoding)


def interpolate(
    source: Video,
    target: FileName | None = None,
    *,
    method: str | Callable[..., np.ndarray] = "aligned",
    factor: int | None = None,
    fps: Number | None = None,
    preset: str = "best",
    repeats: str = "keep",
    slow: Number | None = None,
    loop: bool = False,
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
) -> Result:
    """Put new frames between those of sharp video, which pass through untouched.

    Parameters
    ----------
    method
        "aligned", or the paper's "star", or "aobmc", "obmc", "mci", "mci4", "3drs" or "average".
        Or your own `f(first, second)`, from one plane of two frames to that plane midway.
    factor, fps
        The new frame rate: so many times the old (default 2, or 1 with `slow`), or outright.
    preset
        "best" or "fast": the effort of "aligned".
    repeats
        "keep" repeated frames, or drop them and "smooth" the motion.
    slow
        Make the video so many times as long. The sound keeps its pitch.
    loop
        Run the last frame on to the first.

    The other parameters, and the kinds of result, are those of `superresolve`.
    """
    from fetlab.jobs.interpolating import Options, Pace, interpolated

    meter = Progress("interpolate", progress)
    check_digits(slow)
    options, pace = Options(method, preset, repeats), Pace.parse(factor, fps, slow)
    job = Job(source, target, overwrite, resume, executor, scheduler, meter)
    job.allow(method)
    encoding = job.encoding(codec, crf, compatible)
    request = Request.parse(start, duration, size, rate, strict)
    request = replace(request, true_times=True, film=repeats != "keep")
    return job.convert(lambda video: interpolated(video, pace, options, loop), request, encoding)


def denoise(
    source: Video,
    target: FileName | None = None,
    *,
    strength: float = 1.0,
    preset: str = "best",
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
) -> Result:
    """Remove the noise, and give the same frames at the same times.

    Parameters
    ----------
    strength
        How much to remove, from 0.1 to 10: 1 is the noise that is measured in the video.
    preset
        "best" or "fast".

    The other parameters, and the kinds of result, are those of `superresolve`.
    """
    from fetlab.jobs.denoising import Settings, denoised

    meter = Progress("denoise", progress)
    settings = Settings(preset, strength)
    job = Job(source, target, overwrite, resume, executor, scheduler, meter)
    encoding = job.encoding(codec, crf, compatible)
    request = Request.parse(start, duration, size, rate, strict)
    return job.convert(lambda video: denoised(video, settings), request, encoding)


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
    codec: str = "h264",
    denoise: bool = False,
    strength: float | None = None,
    preset: str = "best",
    report: FileName | None = None,
    start: Number | None = None,
    duration: Number | None = None,
    size: Size | None = None,
    rate: Number | None = None,
    strict: bool = False,
    compatible: bool = False,
    overwrite: bool = False,
    resume: bool = False,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> dict[str, Any]:
    """Compress fully exposed video into an MP4, from which `decode` gets twice the frames.

    Parameters
    ----------
    target
        The `.mp4` to write. Without one, only the report is made.
    scheme
        "auto", or the papers' "adapt", "fix", "hr" or "mr".
    bitrate, lagrangian, qp
        At most one: kbit/s of video, the papers' λ (`--lambda`), or H.264's QP.
    window, tsr
        The decoder's window W, in output frames, and its method of super-resolution.
    codec
        "h264", or "av1", which is smaller and slower.
    denoise, strength
        Spend no bits on noise: first remove it, as the verb `denoise` does.
    preset
        "best" or "fast": the encoder's effort.
    report
        A file to write the report to, as JSON.

    The other parameters are those of `superresolve`.

    Returns
    -------
    dict
        The report: `frames` (each with `kind`, `start`, `qp` and `bits`), `bits` and `psnr`.
    """
    from fetlab.jobs import coding

    meter = Progress("encode", progress)
    settings = coding.Settings(
        scheme, bitrate, lagrangian, qp, window, tsr, codec, denoise, preset, strength
    )
    job = Job(source, target, overwrite, resume, executor, scheduler, meter)
    report_path = coding.check_coded_targets(job, report)
    request = Request.parse(start, duration, size, rate, strict)
    with opened(source, replace(request, twice=bitrate is not None)) as video:
        return coding.encode(job, video, settings, report_path, compatible)


def decode(
    source: FileName | CodedStream,
    target: FileName | None = None,
    *,
    start: Number | None = None,
    duration: Number | None = None,
    strict: bool = False,
    codec: str | None = None,
    crf: int | None = None,
    compatible: bool = False,
    overwrite: bool = False,
    resume: bool = False,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Result:
    """Rebuild two frames for each captured one, from nothing but a file that `encode` wrote.

    Parameters
    ----------
    source
        The encoded file, whole or cut or joined. The other parameters are those of `superresolve`.

    Returns
    -------
    Path or Clip
        `target` if there is one, else the video.
    """
    from fetlab.jobs import coding

    meter = Progress("decode", progress)
    job = Job(source, target, overwrite, resume, executor, scheduler, meter)
    encoding = job.encoding(codec, crf, compatible)
    return coding.decode(job, source, Request.parse(start, duration, None, None, strict), encoding)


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
