"""Rate and distortion of edges and of whole paths (equations 1 to 3), by real encodes.

Neither depends on λ, so each is measured once, when first asked for.
"""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self, TypeVar

from fetlab.papers.exposure import Learner
from fetlab.papers.frames import Frame, StreamInfo, mean_frame
from fetlab.papers.quality import squared_error
from fetlab.papers.trellis.graph import LR, SR, Edge, Path, State
from fetlab.papers.trellis.pictures import Picture
from fetlab.papers.trellis.timeline import Timeline
from fetlab.runtime.parallel import ordered_map

Key = TypeVar("Key")
Value = TypeVar("Value")


class Codec(Protocol):
    """What the trellis needs from a video codec. The module `h264` provides it."""

    def encode_with_qps(
        self, frames: Sequence[Frame], qps: Sequence[int], info: StreamInfo
    ) -> list[Picture]:
        """Code an I-frame and then P-frames, each at its own QP."""

    def decode(self, units: Iterable[bytes], info: StreamInfo) -> list[Frame]:
        """Decode them."""


@dataclass(frozen=True)
class Frames:
    """The N captured frames of one GOP, and their 2N super-resolved frames.

    As in the papers, distortion is measured against those super-resolved frames, the `reference`.
    """

    captured: Sequence[Frame]
    reference: Sequence[Frame]
    info: StreamInfo

    def source(self, start: int, span: int) -> Frame:
        """The SR, MR or LR frame over `span` output frames from `start` within the GOP."""
        if span == SR:
            return self.reference[start]
        if span == LR:
            return mean_frame(self.captured[start // 2 : start // 2 + 2])
        return self.captured[start // 2]

    def error(self, start: int, frames: Sequence[Frame]) -> float:
        """Squared luma error of output frames from `start` on, on the 8-bit scale."""
        pairs = zip(frames, self.reference[start:], strict=False)
        return sum(squared_error(a[0], b[0]) for a, b in pairs) * (255 / self.info.peak) ** 2


class Cost(NamedTuple):
    """Bits, and squared luma error on the 8-bit scale."""

    rate: float
    distortion: float

    def lagrangian(self, multiplier: float) -> float:
        """θ of equation 5."""
        return self.distortion + multiplier * self.rate


def total(costs: Iterable[Cost]) -> Cost:
    """Equations 1 and 2."""
    return Cost(*map(sum, zip(*costs, strict=True)))


class _Coder:
    """What both kinds of cost need: a GOP, a codec, and the decoder's super-resolver and window."""

    def __init__(self, gop: Frames, codec: Codec, learn: Learner, window: int) -> None:
        self.gop, self.learn, self.window = gop, learn, window
        self._encode, self._decode = codec.encode_with_qps, codec.decode

    def encode(self, path: Path) -> list[Picture]:
        """The IPPP chain of a path's frames at its QPs."""
        frames = [self.gop.source(state.start, state.span) for state in path]
        return self._encode(frames, [state.qp for state in path], self.gop.info)

    def _lumas(self, pictures: Sequence[Picture]) -> list[Frame]:
        return [
            frame[:1] for frame in self._decode((each.data for each in pictures), self.gop.info)
        ]

    def _timeline(self, path: Path, pictures: Sequence[Picture]) -> Timeline:
        spans, lumas = [state.span for state in path], self._lumas(pictures)
        return Timeline(spans, lumas, self.learn, self.window, self.gop.info.peak)

    def _coding_cost(self, state: State, picture: Picture, luma: Frame) -> Cost:
        error = squared_error(luma[0], self.gop.source(state.start, state.span)[0])
        return Cost(8 * len(picture.data), state.span * error * (255 / self.gop.info.peak) ** 2)


class Chains(_Coder):
    """The exact costs of whole paths, which are really encoded, decoded and super-resolved.

    `header_bits` gives the size of the stream's header from a path and its first coded picture.
    The header is charged to the first frame.
    """

    def __init__(
        self,
        gop: Frames,
        codec: Codec,
        learn: Learner,
        window: int,
        header_bits: Callable[[Path, Picture], int] | None = None,
    ) -> None:
        super().__init__(gop, codec, learn, window)
        self._header_bits = header_bits
        self._known: dict[Path, list[Cost]] = {}
        self._coding: dict[Path, Cost] = {}

    def frame_costs(self, path: Path) -> list[Cost]:
        """Each frame's rate and its d(p_l, p) of equation 3."""
        if path not in self._known:
            rates, output = self.rates_and_output(path)
            self._known[path] = [
                Cost(rate, self.gop.error(state.start, output[state.start : state.end]))
                for state, rate in zip(path, rates, strict=True)
            ]
        return self._known[path]

    def rates_and_output(self, path: Path) -> tuple[list[int], list[Frame]]:
        """The bits of each frame of a path, and the luma of the decoder's output frames."""
        pictures = self.encode(path)
        return self._rates(path, pictures), self._timeline(path, pictures).output()

    def cost(self, path: Path) -> Cost:
        """R(p) and D(p)."""
        return total(self.frame_costs(path))

    def coding_cost(self, path: Path) -> Cost:
        """R(p), and D(p) less the detail's error, which is slow to measure and varies little."""
        if path not in self._coding:
            pictures = self.encode(path)
            self._coding[path] = total(
                map(self._coding_cost, path, pictures, self._lumas(pictures))
            )
        return self._coding[path]

    def bits(self, path: Path) -> int:
        """R(p) alone, which needs no decoding."""
        return sum(self._rates(path, self.encode(path)))

    def _rates(self, path: Path, pictures: Sequence[Picture]) -> list[int]:
        first, *rest = (8 * len(picture.data) for picture in pictures)
        return [first + (self._header_bits(path, pictures[0]) if self._header_bits else 0), *rest]


class Edges(_Coder):
    """The Markov model: a frame's cost given only its predictor, from a short encode.

    Step 2 of the procedure puts an edge among SR frames. So the predictor is itself predicted,
    from the SR frame before it at the same QP. Without `warm` it is coded as an I-frame, which is
    a better picture than a real chain has, and makes every edge look less costly than it is.

    The squared error of the output frames that one coded frame covers splits exactly into `span`
    times its coding error, plus the error of the synthesised detail. The first part is measured
    for each edge. The second is slow to measure and hardly depends on the predictor, so it is
    measured once for each state, between SR frames of the same QP.
    """

    def __init__(
        self, gop: Frames, codec: Codec, learn: Learner, window: int, *, warm: bool = True
    ) -> None:
        super().__init__(gop, codec, learn, window)
        self._warm = warm
        self._coding: dict[Edge, Cost] = {}
        self._synthesis: dict[State, float] = {}
        self._timelines: dict[int, Timeline] = {}

    def __len__(self) -> int:
        """How many edges have been encoded so far."""
        return len(self._coding)

    def __getstate__(self) -> dict[str, object]:
        # Timelines hold locks, and can be made again.
        return {**vars(self), "_timelines": {}}

    def with_window(self, window: int) -> Self:
        """The same GOP for another decoder. The two share their encodes."""
        other = copy(self)
        other.window, other._synthesis, other._timelines = window, {}, {}
        return other

    def costs(self, edges: Sequence[Edge]) -> list[Cost]:
        """r^c and d for each edge."""
        _fill(self._coding, edges, lambda edge: self._measure(edge)[0])
        states = [y for _, y in edges if y.span != SR and y not in self._synthesis]
        _fill(self._timelines, [state.qp for state in states], self._all_sr_timeline)
        _fill(self._synthesis, states, self._synthesis_error)
        coding = (self._coding[edge] for edge in edges)
        return [
            Cost(rate, error + self._synthesis.get(y, 0.0))
            for (_, y), (rate, error) in zip(edges, coding, strict=True)
        ]

    def exact_distortion(self, edge: Edge) -> float:
        """An MR or LR edge's distortion without the per-state shortcut, to check it against."""
        _fill(self._timelines, [edge[1].qp], self._all_sr_timeline)
        return self._output_error(edge[1], self._measure(edge)[1])

    def _measure(self, edge: Edge) -> tuple[Cost, Frame]:
        x, y = edge
        warm_up = _sr_frame_before(x) if x and self._warm else None
        pictures = self.encode(tuple(state for state in (warm_up, x, y) if state))
        luma = self._lumas(pictures)[-1]
        return self._coding_cost(y, pictures[-1], luma), luma

    def _all_sr_timeline(self, qp: int) -> Timeline:
        path = tuple(State(start, SR, qp) for start in range(len(self.gop.reference)))
        return self._timeline(path, self.encode(path))

    def _synthesis_error(self, state: State) -> float:
        coding, luma = self._measure((_sr_frame_before(state), state))
        return self._output_error(state, luma) - coding.distortion

    def _output_error(self, state: State, luma: Frame) -> float:
        output = self._timelines[state.qp].substitute(state.start, state.span, luma)
        return self.gop.error(state.start, output)


def _sr_frame_before(state: State) -> State | None:
    return State(state.start - 1, SR, state.qp) if state.start else None


def _fill(known: dict[Key, Value], keys: Iterable[Key], measure: Callable[[Key], Value]) -> None:
    missing = [key for key in dict.fromkeys(keys) if key not in known]
    if missing:
        known.update(zip(missing, ordered_map(measure, missing, in_flight=32), strict=True))
