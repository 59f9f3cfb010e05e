"""From captured frames to coded GOPs, for a clip of any length."""

import importlib
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, repeat
from typing import Any, Protocol, cast

from fetlab.coding import rate
from fetlab.coding.bitstream.stream import KIND_NAMES
from fetlab.coding.gop import CodedGop, Gop, Target
from fetlab.coding.settings import EncoderSettings, lagrangian_of
from fetlab.denoising.settings import REACH, DenoiserSettings
from fetlab.methods import SCHEMES
from fetlab.motion.cuts import split_shots
from fetlab.papers.quality import decibels
from fetlab.runtime.allocator import release_freed_memory
from fetlab.runtime.errors import FetlabError
from fetlab.runtime.parallel import ordered_map, serial_libraries, thread_count
from fetlab.superresolution.pipeline import Options, superresolve_segment
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.runs import runs, widened

# GOPs are encoded side by side only while their captured frames fit in this many luma samples.
SAMPLES_IN_FLIGHT = 3 << 24

# What the report's PSNR is measured against.
PSNR_REFERENCE = "against the encoder's own super-resolved frames"


class Scheme(Protocol):
    """What a scheme's module provides."""

    def gop_frames(self, info: StreamInfo) -> int:
        """Captured frames in a full GOP."""

    def encode_gop(self, gop: Gop, settings: EncoderSettings, target: Target) -> CodedGop:
        """Encode one GOP; the bytes depend on nothing but the arguments."""


@dataclass(frozen=True)
class Footage:
    """The captured frames of one GOP: `count` from `skip` on, in segments with their context."""

    index: int
    last: bool
    start: int
    segments: tuple[tuple[list[Frame], range], ...]
    skip: int
    count: int
    info: StreamInfo

    def gop(self, options: Options, denoising: DenoiserSettings | None = None) -> Gop:
        """The GOP and its SR frames. With `denoising`, the captured frames are cleaned first."""
        segments, peak = self.segments, self.info.peak
        if denoising:
            segments = tuple(
                _denoised(*each, options.context, denoising, peak) for each in segments
            )
        captured = [frames[at] for frames, wanted in segments for at in wanted]
        captured = captured[self.skip : self.skip + self.count]
        halves = (
            half for segment in segments for half in superresolve_segment(*segment, options, peak)
        )
        reference = list(islice(halves, 2 * self.skip, 2 * (self.skip + self.count)))
        return Gop(captured, reference, self.info, self.index, self.last, self.start)


def _denoised(
    frames: list[Frame], wanted: range, context: int, settings: DenoiserSettings, peak: int
) -> tuple[list[Frame], range]:
    from fetlab.denoising.pipeline import denoise_segment

    near = widened(wanted, context, len(frames))
    cleaned = list(denoise_segment(frames, near, settings, peak))
    return cleaned, range(wanted.start - near.start, wanted.stop - near.start)


@dataclass(frozen=True)
class EncodeTask:
    """All that `run` needs to code one GOP, on any machine."""

    footage: Footage
    settings: EncoderSettings
    target: Target


def jobs(
    frames: Iterable[Frame], info: StreamInfo, settings: EncoderSettings
) -> Iterator[EncodeTask]:
    """One job for each GOP. GOPs end at cuts, and are independent of each other.

    `frames`, in a layout that the codec takes, are iterated twice if the target is a bitrate.
    """
    size = _gop_frames(info, settings)
    targets = _targets(frames, info, settings, size, side_by_side(info, settings))
    for footage in _cut(frames, info, settings.superresolution, size, REACH * settings.denoise):
        yield EncodeTask(footage, settings, next(targets))
        del footage


def run(job: EncodeTask) -> CodedGop:
    """Super-resolve and code one GOP; the result depends on nothing but the job."""
    with serial_libraries():
        gop = job.footage.gop(job.settings.superresolution, job.settings.denoising)
        release_freed_memory()
        coded = _scheme(job.settings).encode_gop(gop, job.settings, job.target)
    release_freed_memory()
    return coded


def join(gops: Iterable[CodedGop]) -> Iterator[CodedGop]:
    """The GOPs as they come, unless one could not be decoded with the first's parameter sets."""
    shared = None
    for index, gop in enumerate(gops):
        shared = shared or gop.parameter_sets
        if gop.parameter_sets != shared:
            raise FetlabError(
                f"cannot join GOP {index} to the stream: it was coded with other parameter sets; "
                "every worker needs the same fetlab and av"
            )
        yield gop


def side_by_side(info: StreamInfo, settings: EncoderSettings) -> int:
    """How many jobs may be under way at once on this machine."""
    fitting = SAMPLES_IN_FLIGHT // (_gop_frames(info, settings) * info.width * info.height)
    return min(max(1, fitting), thread_count() + 1)


def split_gops(frames: Iterable[Frame], info: StreamInfo, method: str, size: int) -> Iterator[Gop]:
    """GOPs of at most `size` frames, with their SR frames."""
    options = Options(method)
    return (footage.gop(options) for footage in _cut(frames, info, options, size))


def _cut(
    frames: Iterable[Frame], info: StreamInfo, options: Options, size: int, reach: int = 0
) -> Iterator[Footage]:
    index = start = 0
    shots = split_shots(frames, info.peak)
    shot = next(shots, None)
    if shot is None:
        raise FetlabError("the input has no frames")
    while shot is not None:
        source = runs(shot, options.segment_frames, options.context + reach)
        held: deque[tuple[list[Frame], range]] = deque()
        skip, over = 0, False
        while not over:
            while (ready := sum(len(wanted) for _, wanted in held) - skip) < size and (
                segment := next(source, None)
            ):
                held.append(segment)
            count = min(ready, size)
            # A segment has context after it unless it ends the shot.
            over = count == ready and held[-1][1].stop == len(held[-1][0])
            if over:
                shot = next(shots, None)
            yield Footage(index, shot is None, start, tuple(held), skip, count, info)
            index, start, skip = index + 1, start + 2 * count, skip + count
            while held and skip >= len(held[0][1]):
                skip -= len(held.popleft()[1])


def _gop_frames(info: StreamInfo, settings: EncoderSettings) -> int:
    size = _scheme(settings).gop_frames(info)
    if settings.scheme != "auto":
        return size
    # A segment that two GOPs share is super-resolved twice.
    segment = settings.superresolution.segment_frames
    return size // segment * segment or size


def _scheme(settings: EncoderSettings) -> Scheme:
    return cast(Scheme, importlib.import_module(f"fetlab.{SCHEMES[settings.scheme]}"))


def _targets(
    frames: Iterable[Frame], info: StreamInfo, settings: EncoderSettings, size: int, in_flight: int
) -> Iterator[Target]:
    if settings.bitrate is None:
        return repeat(Target(settings.target_lagrangian))

    def probe(captured: list[Frame]) -> tuple[int, list[float]]:
        return len(captured), rate.probe(captured, info)

    shots = split_shots(frames, info.peak)
    batches = (run for shot in shots for run in _runs(shot, size))
    probed = list(ordered_map(probe, batches, in_flight=in_flight))
    if not probed:
        raise FetlabError("the input has no frames")
    seconds = sum(count for count, _ in probed) / info.rate
    qp, budgets = rate.allocate([curve for _, curve in probed], 1000 * settings.bitrate * seconds)
    return (Target(lagrangian_of(qp), budget) for budget in budgets)


def _runs(frames: Iterator[Frame], size: int) -> Iterator[list[Frame]]:
    return iter(lambda: list(islice(frames, size)), [])


class Report:
    """What `--report` writes, gathered GOP by GOP."""

    def __init__(self) -> None:
        self._frames: list[dict[str, Any]] = []
        self._error, self._samples = 0.0, 0

    def add(self, gop: CodedGop) -> None:
        """Count one more GOP."""
        coded = sorted(zip(gop.packets, gop.qps, strict=True), key=lambda pair: pair[0].start)
        self._frames += [
            {"kind": KIND_NAMES[p.span], "start": p.start, "qp": qp, "bits": 8 * len(p.data)}
            for p, qp in coded
        ]
        self._error += gop.error
        self._samples += gop.samples

    def as_dict(self) -> dict[str, Any]:
        """`frames` in display order, total `bits`, and the `psnr` that the decoder gets."""
        return {
            "frames": self._frames,
            "bits": sum(frame["bits"] for frame in self._frames),
            "psnr": decibels(self._error / self._samples),
            "psnr_reference": f"luma, {PSNR_REFERENCE}",
        }
