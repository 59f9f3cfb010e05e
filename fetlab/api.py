"""The verbs as Python functions, and a comparison for notebooks."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from fetlab.denoising.settings import DenoiserSettings
from fetlab.jobs.excerpt import Stage
from fetlab.jobs.job import Job, Result
from fetlab.jobs.progress import Progress
from fetlab.jobs.timing.pace import Pace
from fetlab.jobs.verbs import Chain
from fetlab.runtime.errors import FetlabError
from fetlab.video.clip import Clip
from fetlab.video.packets import CodedStream
from fetlab.video.reading.reader import FileName, Video, opened, read_clip
from fetlab.video.source import Number, Request, Size, check_digits

LINEAR = ("linear", "average")


def superresolve(
    source: Video,
    target: FileName | None = None,
    *,
    method: str | Callable[..., Sequence[np.ndarray]] = "steered",
    factor: float | None = None,
    fps: Number | None = None,
    slow: Number | None = None,
    repeats: str = "keep",
    shutter: Number | None = None,
    tracks: FileName | list[dict[str, float]] | None = None,
    window: int | None = None,
    denoise: bool = False,
    strength: float | None = None,
    preset: str = "best",
    crop: str | None = None,
    at: Number | None = None,
    brighten: Number | None = None,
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
    """Temporal super-resolution: turn each blurred frame into several shorter exposures.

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
    factor, fps
        The new frame rate: a whole number of times the old (by default 2, or 1 with `slow`), or
        the rate itself.
    slow
        Make the video this many times as long. The sound keeps its pitch.
    repeats
        "keep" repeated frames, or drop them and "smooth" the motion.
    shutter
        How long the camera's shutter was open: degrees out of 360, a time such as "1/50", or "auto"
        to read it from the pictures. By default 360; only then do the exposures average back.
    tracks
        A CSV file for the paths of the fast objects, or a list to which the same rows are added as
        dicts. Each has `object`, `frame`, `seconds`, `x` and `y`.
    window
        The papers' W: how many output frames share one set of examples.
    denoise, strength
        First remove the noise, as the verb `denoise` does.
    preset
        "best" or "fast": the effort of "steered".
    crop
        "WxH+X+Y": work on that part of the picture only, and return that part.
    at
        Make only the frame nearest to this time of the input, for a .png, .tif or .jpg `target`.
    brighten
        A gain in linear light, in stops, or "auto". Highlights are compressed, not clipped.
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
    from fetlab.jobs.stages.advice import Advisor
    from fetlab.jobs.stages.shutter import Shutter
    from fetlab.jobs.stages.split import Options, Split
    from fetlab.jobs.stages.tracks import Tracks

    check_digits(shutter)
    meter = Progress("superresolve", progress)
    job = Job(source, target, overwrite, resume, executor, scheduler, meter)
    options = Options(job.allowed(method), window=window, preset=preset)
    options.allow(denoise=denoise, shutter=shutter, tracks=tracks)
    if tracks is not None and preset != "best":
        raise FetlabError(f"--tracks needs the preset best, not {preset}")
    table = tracks if tracks is None or isinstance(tracks, list) else job.beside(tracks, "tracks")
    pace = Pace.parse(factor, fps, slow, repeats)
    makers: list[Stage] = [] if shutter is None else [Shutter(shutter)]
    if at is None and not callable(method):
        makers.append(Advisor(method == "steered", shutter is None, denoise))
    denoising = DenoiserSettings.of(denoise, preset, strength)
    chain = Chain(crop, brighten, denoising, not callable(method) and method not in LINEAR)
    request = replace(Request.parse(start, duration, size, rate, strict, at), film=pace.smooth)
    makers += [*_layers(method == "steered", preset, exposures=True), Split(options, pace)]
    gathered = [] if table is None else [Tracks()]
    result = chain.run(job, makers, pace, request, (codec, crf, compatible), gathered)
    if table is not None:
        gathered[0].deliver(table, overwrite)
    return result


def interpolate(
    source: Video,
    target: FileName | None = None,
    *,
    method: str | Callable[..., np.ndarray] = "aligned",
    factor: float | None = None,
    fps: Number | None = None,
    preset: str = "best",
    repeats: str = "keep",
    slow: Number | None = None,
    loop: bool = False,
    denoise: bool = False,
    strength: float | None = None,
    crop: str | None = None,
    at: Number | None = None,
    brighten: Number | None = None,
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
    preset
        "best" or "fast": the effort of "aligned".
    loop
        Run the last frame on to the first.

    The other parameters, and the kinds of result, are those of `superresolve`.
    """
    from fetlab.jobs.stages.flicker import Flicker
    from fetlab.jobs.stages.interpolate import Interpolate, Options

    meter = Progress("interpolate", progress)
    job = Job(source, target, overwrite, resume, executor, scheduler, meter)
    last = Interpolate(Options(job.allowed(method), preset))
    makers: list[Stage] = [Flicker()] if method == "aligned" else []
    makers += [*_layers(method == "aligned", preset, exposures=False), last]
    pace = Pace.parse(factor, fps, slow, repeats, loop)
    if loop and at is not None:
        raise FetlabError("--at writes one picture, which cannot --loop")
    denoising = DenoiserSettings.of(denoise, preset, strength)
    chain = Chain(crop, brighten, denoising, not callable(method) and method not in LINEAR)
    request = Request.parse(start, duration, size, rate, strict, at)
    request = replace(request, true_times=True, film=pace.smooth)
    return chain.run(job, makers, pace, request, (codec, crf, compatible))


def denoise(
    source: Video,
    target: FileName | None = None,
    *,
    strength: float = 1.0,
    preset: str = "best",
    crop: str | None = None,
    at: Number | None = None,
    brighten: Number | None = None,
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
    meter = Progress("denoise", progress)
    job = Job(source, target, overwrite, resume, executor, scheduler, meter)
    chain = Chain(crop, brighten, DenoiserSettings(preset, strength))
    request = Request.parse(start, duration, size, rate, strict, at)
    return chain.run(job, [], Pace(), request, (codec, crf, compatible))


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
    settings = coding.EncoderSettings(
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


def _layers(is_ours: bool, preset: str, *, exposures: bool) -> list[Stage]:
    """The stage for fast objects, which only our methods' best preset has."""
    if not is_ours or preset != "best":
        return []
    from fetlab.jobs.stages.layers import Layers

    return [Layers(exposures)]
