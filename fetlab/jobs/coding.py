"""The plans of `encode` and `decode`."""

import json
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from fetlab.coding import decoder, encoder
from fetlab.coding.gop import CodedGop
from fetlab.coding.settings import EncoderSettings
from fetlab.jobs.job import Job, NewVideo, Result
from fetlab.jobs.segments import Plan, Segment
from fetlab.jobs.stages.advice import Advisor
from fetlab.runtime.errors import FetlabError
from fetlab.video.codecs import CODECS
from fetlab.video.convert import conform
from fetlab.video.formats import Encoding
from fetlab.video.packets import CodedStream, Packet
from fetlab.video.reading.access import as_path
from fetlab.video.reading.coded import read_packets
from fetlab.video.reading.reader import FileName, is_standard_input
from fetlab.video.source import Request, Source
from fetlab.video.writing.atomic import atomic, check_target, writing
from fetlab.video.writing.layout import player_layout
from fetlab.video.writing.mp4 import write_packets

# Captured frames in a typical GOP.
GOP_FRAMES = 32


def check_coded_targets(job: Job, report: FileName | None) -> Path | None:
    """Refuse, before any work, an MP4 or a report that could not be written; return the latter."""
    if path := job.path:
        check_target(path, overwrite=job.overwrite, inputs=job.inputs)
        if path.suffix.lower() != ".mp4":
            raise FetlabError(f"cannot write {path}: encode writes .mp4 files")
    return None if report is None else job.beside(report, "report")


def encode(
    job: Job, video: Source, settings: EncoderSettings, report_path: Path | None, compatible: bool
) -> dict[str, Any]:
    """Encode into the job's target and `report_path`, which appear together."""
    info = player_layout(video.info, CODECS[settings.codec], compatible)
    frames = video.changed(info, lambda frame: next(conform([frame], video.info, info)))

    def parts() -> Iterator[Segment]:
        advisor = Advisor(settings.method == "steered", True, settings.denoise)
        for gop in encoder.jobs(frames, info, settings):
            yield partial(_code, gop)
            advisor.see(gop.footage.segments[0][0], info.peak)
            del gop

    samples = GOP_FRAMES * info.width * info.height
    plan = Plan(parts(), samples, encoder.side_by_side(info, settings))
    report, progress = encoder.Report(), job.progress
    with job.running(plan, *filter(None, [report_path])) as gops, ExitStack() as stack:
        draft = report_path and stack.enter_context(atomic(report_path, overwrite=job.overwrite))

        def packets() -> Iterator[Packet]:
            progress.expect(video.count)
            for gop in encoder.join(gops):
                report.add(gop)
                progress.advance(gop.captured)
                yield from gop.packets
            if report_path and draft:
                with writing(report_path):
                    draft.write_text(json.dumps(report.as_dict(), indent=1) + "\n")

        if job.path is None:
            for _ in packets():
                pass
        else:
            write_packets(packets(), info, job.path, extras=video.extras, overwrite=job.overwrite)
    result = report.as_dict()
    if job.path:
        kbps = float(result["bits"] * info.rate / progress.frames / 1000)
        detail = f", {kbps:.1f} kbit/s, {result['psnr']:.2f} dB {encoder.PSNR_REFERENCE}"
        progress.summarise(job.path, info.rate, detail)
    return result


def decode(
    job: Job, source: FileName | CodedStream, request: Request, encoding: Encoding | None
) -> Result:
    """Deliver the output frames of what `encode` wrote. Only GOPs in the part are decoded."""
    if is_standard_input(source):
        raise FetlabError("decode cannot read standard input: an MP4 must be a file")
    coded = source if isinstance(source, CodedStream) else read_packets(as_path(source))
    rate = decoder.output_rate(coded)
    damage, total = request.damage(coded.name, rate), 0
    for gop in decoder.jobs(coded, rate):
        if gop.after_loss:
            damage.mark(min(total, gop.frames.start - 1), gop.frames.start)
        total, cut = max(total, gop.frames.stop), gop.cut
    if cut or coded.cut:
        damage.cut_short(total)
    wanted, extras = request.frames(total, rate), coded.extras
    if extras and extras.timecode:
        extras = replace(extras, timecode=replace(extras.timecode, rate=rate))
    if extras and request.is_part:
        extras = extras.during(wanted.start / rate, len(wanted) / rate)

    def parts() -> Iterator[Segment]:
        for gop in decoder.jobs(coded, rate):
            if part := range(
                max(gop.frames.start, wanted.start), min(gop.frames.stop, wanted.stop)
            ):
                yield partial(_decode, replace(gop, wanted=part))
            if gop.frames.stop >= wanted.stop:
                return

    first = next(decoder.jobs(coded, rate))
    join = partial(decoder.join, wanted=wanted, damage=damage)
    plan = Plan(parts(), max(first.samples // 2, 1), first.side_by_side, join=join)
    video = NewVideo(plan, replace(coded.info, rate=rate), len(wanted), extras)
    result = job.deliver(video, encoding)
    damage.announce()
    return result


def _code(gop: encoder.EncodeTask) -> list[CodedGop]:
    return [encoder.run(gop)]


def _decode(gop: decoder.DecodeTask) -> list[decoder.Decoded]:
    return [decoder.run(gop)]
