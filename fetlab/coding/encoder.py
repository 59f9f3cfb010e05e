"""From captured frames to coded GOPs, for a clip of any length."""

import importlib
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import islice, repeat
from typing import Any, Protocol, cast

from fetlab.allocator import release_freed_memory
from fetlab.coding import rate
from fetlab.coding.bitstream.stream import KIND_NAMES
from fetlab.coding.gop import CodedGop, Gop, Target
from fetlab.coding.settings import Settings, lagrangian_of
from fetlab.errors import FetlabError
from fetlab.methods import SCHEMES
from fetlab.motion.cuts import split_shots
from fetlab.parallel import ordered_map, serial_libraries, thread_count
from fetlab.superresolution.pipeline import double_shot
from fetlab.video.frames import Frame, StreamInfo
from fetlab.video.quality import decibels

# GOPs are encoded side by side only while their captured frames fit in this many luma samples.
SAMPLES_IN_FLIGHT = 3 << 24
# A GOP on an executor only waits in this process's memory, so more of them fit.
SAMPLES_ON_EXECUTOR = 1 << 27
MAX_IN_FLIGHT_ON_EXECUTOR = 16


class Scheme(Protocol):
    """What a scheme's module provides."""

    def gop_frames(self, info: StreamInfo) -> int:
        """Captured frames in a full GOP."""

    def encode_gop(self, gop: Gop, settings: Settings, target: Target) -> CodedGop:
        """Encode one GOP; the bytes depend on nothing but the arguments."""


def encode_frames(
    frames: Iterable[Frame],
    info: StreamInfo,
    settings: Settings,
    *,
    executor: Executor | None = None,
) -> Iterator[CodedGop]:
    """Encode captured frames. GOPs end at cuts, and are independent of each other.

    Parameters
    ----------
    frames
        Iterated twice if the target is a bitrate, and once otherwise.
    executor
        Where GOPs are encoded; by default on this machine's cores. The bytes are the same.
    """
    size = _scheme(settings).gop_frames(info)
    room = SAMPLES_ON_EXECUTOR if executor else SAMPLES_IN_FLIGHT
    fitting = max(1, room // (size * info.width * info.height))
    in_flight = min(fitting, MAX_IN_FLIGHT_ON_EXECUTOR if executor else thread_count() + 1)
    targets = _targets(frames, info, settings, size, in_flight)
    jobs = zip(split_gops(frames, info, settings.method, size), targets, strict=False)
    work = partial(_encode_gop, settings=settings)
    yield from ordered_map(work, jobs, executor=executor, in_flight=in_flight)


def split_gops(frames: Iterable[Frame], info: StreamInfo, method: str, size: int) -> Iterator[Gop]:
    """GOPs of at most `size` frames, with the SR frames that `superresolve` would give."""
    index = start = 0
    shots = split_shots(frames, info.peak)
    shot = next(shots, None)
    if shot is None:
        raise FetlabError("the input has no frames")
    while shot is not None:
        ahead: deque[Frame] = deque()
        halves = double_shot(_recorded(shot, ahead), method, None, info.peak)
        while shot is not None and (reference := list(islice(halves, 2 * size))):
            captured = [ahead.popleft() for _ in range(len(reference) // 2)]
            # The super-resolver always reads ahead, so nothing left means the shot is over.
            over = not ahead
            if over:
                shot = next(shots, None)
            yield Gop(index, shot is None, start, captured, reference, info)
            index, start = index + 1, start + len(reference)
            del captured, reference
            if over:
                break


def _recorded(frames: Iterable[Frame], record: deque[Frame]) -> Iterator[Frame]:
    # Unlike itertools.tee, this frees each frame as soon as both readers are past it.
    for frame in frames:
        record.append(frame)
        yield frame


def _scheme(settings: Settings) -> Scheme:
    return cast(Scheme, importlib.import_module(f"fetlab.coding.{SCHEMES[settings.scheme]}"))


def _encode_gop(job: tuple[Gop, Target], settings: Settings) -> CodedGop:
    gop, target = job
    with serial_libraries():
        coded = _scheme(settings).encode_gop(gop, settings, target)
    release_freed_memory()
    return coded


def _targets(
    frames: Iterable[Frame], info: StreamInfo, settings: Settings, size: int, in_flight: int
) -> Iterator[Target]:
    if settings.bitrate is None:
        return repeat(Target(settings.target_lagrangian))

    def probe(captured: list[Frame]) -> tuple[int, list[float]]:
        return len(captured), rate.probe(captured, info)

    shots = split_shots(frames, info.peak)
    runs = (run for shot in shots for run in _runs(shot, size))
    probed = list(ordered_map(probe, runs, in_flight=in_flight))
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
            "psnr_reference": "luma, against the encoder's own super-resolved frames",
        }
